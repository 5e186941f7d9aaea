"""Random worst cases, for the property tests."""

from dataclasses import replace

from rmpc_au_cacc.cacc.settings import VehicleProfile
from rmpc_au_cacc.safety.intervals import Interval
from rmpc_au_cacc.safety.lease import Envelope, lease_of
from rmpc_au_cacc.safety.state import StateBounds
from rmpc_au_cacc.safety.timing import Timing
from rmpc_au_cacc.safety.worst_case import WorstCase

CAR = VehicleProfile().assumptions


def any_vehicle(rng):
    period = rng.choice([0.1, 0.2, 0.4])
    return replace(CAR, period=period, actuation=period * rng.choice([0.5, 1]), lag=rng.uniform(0.1, 0.6))


class Case:
    """Any braking b ahead and any limit c, moving or nearly at rest. Grants are (braking, time issued)."""

    def __init__(self, rng, assumed):
        self.assumed, self.standing = assumed, rng.choice([assumed.standing_braking, rng.uniform(0, 10)])
        self.grants = [(rng.uniform(0, assumed.widest_braking), -k * assumed.period) for k in rng.integers(1, 8, 2)]
        self.limit = rng.choice([assumed.brakes, rng.uniform(2, assumed.brakes)])
        self.timing = Timing(rng.choice([0, assumed.deadline]), 0.0)
        speed = rng.choice([0, 1, 30]) * rng.random()
        self.ego_speed = Interval(speed, speed + rng.uniform(0, 0.3))
        speed = max(speed + rng.normal(0, 2), 0)
        self.front_speed = Interval(speed, speed + rng.uniform(0, 0.5))
        self.actuator = Interval(*sorted(rng.uniform(*assumed.commands, 2)))
        self.last_command, self.command = rng.uniform(-self.limit, assumed.commands.high, 2)

    def worst(self, gap):
        envelope = Envelope(self.standing)
        for grant in self.grants:
            envelope = envelope.with_lease(lease_of(*grant, self.assumed))
        bounds = StateBounds(self.actuator, Interval(gap, gap + 0.2), self.front_speed, self.ego_speed)
        return WorstCase(self.assumed, self.timing, bounds, self.last_command, envelope, self.limit)

    def at_the_edge(self):
        """The worst case at the least gap at which the command is safe."""
        return self.worst(1e-9 - self.worst(0.0).clearance(self.command))
