"""Random worst cases, for the property tests."""

from dataclasses import replace

from rmpc_au_cacc.cacc import load_profile
from rmpc_au_cacc.cacc.profile.terminal import assumptions_of, read_set, set_path
from rmpc_au_cacc.safety.gate.envelope import Envelope, lease_of
from rmpc_au_cacc.safety.gate.intervals import Interval, around
from rmpc_au_cacc.safety.gate.timing import Timing
from rmpc_au_cacc.safety.gate.worst_case import WorstCase
from rmpc_au_cacc.safety.observer.state import AheadBounds, StateBounds

CAR, ROAD = (load_profile(name).settings.assumptions for name in ("car", "road_car"))
HIGHWAY = assumptions_of((_profile := load_profile("highway_car")).settings, read_set(set_path(_profile)))


def any_vehicle(rng, like):
    period, lag = rng.choice([0.1, 0.2, 0.4]), like.lag.times(around(rng.uniform(0.4, 2)))
    return replace(like, period=period, actuation=period * rng.choice([0.5, 1]), lag=lag)


class Case:
    """Any braking b ahead and any limit c, moving or nearly at rest. Grants are (braking, time issued)."""

    def __init__(self, rng, assumed):
        self.assumed, self.standing = assumed, rng.choice([assumed.standing_braking, rng.uniform(0, 10)])
        self.grants = [(rng.uniform(0, assumed.widest_braking), -k * assumed.period) for k in rng.integers(1, 8, 2)]
        self.limit = rng.choice([assumed.brakes, rng.uniform(3, assumed.brakes)])
        self.timing = Timing(rng.choice([0, assumed.deadline]), 0.0)
        speed = rng.choice([0, 1, 30]) * rng.random()
        self.ego_speed = Interval(speed, speed + rng.uniform(0, 1))
        speed = max(speed + rng.normal(0, 2), 0)
        self.front_speed = Interval(speed, speed + rng.uniform(0.5, 1.5))
        low, high = self.ego_speed.minus(self.front_speed)
        self.closing = Interval(low, high - rng.choice([0, 1]) * min(self.ego_speed.high - self.ego_speed.low, 0.5))
        self.actuator = Interval(*sorted(rng.uniform(*assumed.actuator, 2)))
        self.pull = Interval(-assumed.road.pull, rng.uniform(-1, 1) * assumed.road.pull)
        self.push = Interval(assumed.road.push.low, self.pull.high - rng.uniform(0, assumed.road.drag))
        self.last_command, self.command = rng.uniform(-self.limit, assumed.commands.high, 2)

    def bounds(self, gap):
        ahead = AheadBounds(Interval(gap, gap + 0.2), self.front_speed, self.closing)
        return StateBounds(self.actuator, self.ego_speed, ahead, self.pull, self.push)

    def worst(self, gap):
        envelope = Envelope(self.standing)
        for grant in self.grants:
            envelope = envelope.with_lease(lease_of(*grant, self.assumed))
        return WorstCase(self.assumed, self.timing, self.bounds(gap).extremes, self.last_command, envelope, self.limit)

    def at_the_edge(self):
        """The worst case at the least gap at which the command is safe."""
        return self.worst(1e-9 - self.worst(0.0).clearance(self.command))
