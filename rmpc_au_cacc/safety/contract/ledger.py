"""What a member must remember through a restart. It tells only what is stored, and relies only on what surely is."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .agreement import ClaimState, Promise


class LedgerEntry(NamedTuple):
    """Both of a member's agreements at one moment."""

    wanted: str | None = None
    """The vehicle that it has been told to follow."""
    ahead: ClaimState | None = None
    behind: Promise | None = None
    matched: bool = False
    """The gap sensor's target is taken for the vehicle of `ahead`."""
    clear: bool = False
    """The member needs no promise but that of `ahead`. With nothing stored, it cannot know that at first."""
    stranger_braking: float = 0.0
    tracking: bool = False
    """The vehicle of `ahead` tracks a reference, so its limit is not about its true braking."""
    front_impulse: float = 0.0


class Ledger:
    """The stored entry. `store` returns whether it has kept one. If not, a restart may find that or the one before."""

    def __init__(self, found: LedgerEntry | None, store: Callable[[LedgerEntry], bool]) -> None:
        self._store, self._sure = store, True
        self.stored = found or LedgerEntry()
        self.least_limit = _limit(self.stored)
        """The lowest promise that a restart may find."""
        self.least_braking = None if found is None else _braking(found)
        """The minimum braking that a restart may allow a stranger. See `VehicleAhead.stored_braking`."""

    def told(self, entry: LedgerEntry) -> LedgerEntry:
        """What a beacon may tell: this entry once it is stored. While storing fails, the agreements stand still."""
        if entry != self.stored or not self._sure:
            self._sure = self._store(entry)
            if self._sure:
                self.stored, self.least_limit, self.least_braking = entry, _limit(entry), _braking(entry)
            else:
                self.least_limit = min(self.least_limit, _limit(entry))
                self.least_braking = min(self.least_braking or 0.0, _braking(entry))
        return self.stored

    def backs(self, ahead: ClaimState) -> bool:
        """Whether a restart would know that the member follows closely under this claim."""
        stored = self.stored.ahead
        return self.stored.matched and stored is not None and stored.claim.nonce == ahead.claim.nonce


def _limit(entry: LedgerEntry) -> float:
    return entry.behind.limit if entry.behind else math.inf


def _braking(entry: LedgerEntry) -> float:
    return 0.0 if entry.matched else entry.stranger_braking
