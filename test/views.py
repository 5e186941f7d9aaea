"""A state of one side of an agreement, in z3's numbers."""

from dataclasses import dataclass, replace

from symbolic import integer, one_of, real, truth

from rmpc_au_cacc.safety.contract.agreement import Claim, ClaimState, Promise


@dataclass
class View:
    """One state of either side, or a beacon that tells it. A leader's `epoch` is that of the last beacon it took."""

    epoch: object
    has: object
    nonce: object
    serial: object
    limit: object
    counted: object
    agreed: object
    there: object = True

    @classmethod
    def any(cls, name, there=True):
        epoch, nonce, serial = (integer(f"{name} {field}") for field in ("epoch", "nonce", "serial"))
        limits = real(f"{name} limit"), real(f"{name} counted")
        return cls(epoch, truth(f"{name} has"), nonce, serial, *limits, truth(f"{name} agreed"), there)

    @property
    def claim(self):
        return Claim("a", self.epoch, self.serial, self.limit) if self.has else None

    @property
    def ahead(self):
        return ClaimState(self.claim, self.counted, self.agreed) if self.has else None

    def promise(self, name):
        """With none to this follower, there may be one to another."""
        if self.has:
            return Promise("b", self.nonce, self.serial, self.limit)
        return one_of(name, None, Promise("c", self.nonce, self.serial, self.limit))

    def following(self, ahead):
        return replace(
            self, serial=ahead.claim.serial, limit=ahead.claim.limit, counted=ahead.counted, agreed=ahead.agreed
        )

    def leading(self, promise):
        if promise is None or promise.follower != "b":
            return replace(self, has=False)
        return replace(self, has=True, nonce=promise.nonce, serial=promise.serial, limit=promise.limit)
