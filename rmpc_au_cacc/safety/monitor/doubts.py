"""The assumptions that readings have contradicted, until they are seen to hold again."""

from dataclasses import dataclass
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.intervals import Interval
from ..gate.timing import LONG_AGO, since
from ..inputs import GuardInputs
from ..observer.correction import Contradictions
from ..observer.state import StateBounds

DISTRUST_TIME = 2.0
"""Seconds for which a contradiction withdraws the guarantee."""

EMERGENCY_HOLD = 0.6
"""Seconds after a breach for which the vehicle ahead may brake as a stranger does."""

HARD_BRAKING = 0.25
"""The share of the brakes above which an ego that is too fast has weak brakes."""

SIGHT_HOLD = 0.3
"""Seconds for which the ego's own sensors must be back before they are relied on."""

HELD_BACK = 0.15
"""The share of its brakes by which the ego must slow more than it should, to count as braked by someone else."""

WEAK_BRAKES = 0.7
"""The share of the profile's braking that is counted on, once the brakes were seen to be weak."""

BREACH = "the front vehicle has left its bound"
MISMATCH = "the ego does not move as its profile says"
DISAGREEMENT = "V2V, the gap and its rate disagree"


class Signs(NamedTuple):
    """What one step has shown about the assumptions."""

    elapsed: float
    found: Contradictions
    blind: bool
    """The gap or the ego's speed is missing."""
    shortfall: float
    """By how much the ego is slower than its profile allows, in m/s."""
    last_bounds: StateBounds
    last_command: Interval


@dataclass(slots=True)
class Doubts:
    """The time since each kind of contradiction was last seen, in s. It is 0 while the cause lasts."""

    since_breach: float = LONG_AGO
    since_disagreement: float = LONG_AGO
    since_mismatch: float = LONG_AGO
    weak_brakes_at: float | None = None
    """The hardest braking that the brakes were seen not to give, until they are seen to give it."""
    since_blind: float = LONG_AGO
    since_held_back: float = LONG_AGO

    @property
    def blind(self) -> bool:
        """Whether the gap or the ego's speed is missing, or was just now."""
        return self.since_blind <= SIGHT_HOLD

    @property
    def held_back(self) -> bool:
        """Whether the ego is far slower than any slope explains, as when its driver brakes."""
        return self.since_held_back < EMERGENCY_HOLD

    def least_gain(self, assumed: Assumptions) -> float:
        """The share of a braking command that is counted on."""
        return assumed.gain.low * (1.0 if self.weak_brakes_at is None else WEAK_BRAKES)

    @property
    def emergency(self) -> bool:
        """Whether the vehicle ahead has just broken its bound."""
        return self.since_breach < EMERGENCY_HOLD

    @property
    def broken(self) -> str:
        """Any other assumption that is seen to be broken, in words; or empty."""
        if self.since_mismatch < DISTRUST_TIME:
            return MISMATCH
        if self.weak_brakes_at is not None:
            return "the brakes were weaker than the profile says"
        return DISAGREEMENT if self.since_disagreement < DISTRUST_TIME else ""

    def after(self, assumed: Assumptions, inputs: GuardInputs, signs: Signs) -> "Doubts":
        """The doubts after a step."""
        found, elapsed, engaged = signs.found, signs.elapsed, inputs.engaged
        breach = found.braking_breach or inputs.front_emergency
        since_mismatch = since(self.since_mismatch, elapsed, bool(found.model_mismatch) and engaged)
        held_back = engaged and signs.shortfall > HELD_BACK * assumed.brakes * elapsed
        return Doubts(
            since_breach=since(self.since_breach, elapsed, breach),
            since_disagreement=since(self.since_disagreement, elapsed, found.sensors_disagree and not breach),
            since_mismatch=since_mismatch,
            weak_brakes_at=self._weak_brakes(assumed, signs, since_mismatch) if engaged else None,
            since_blind=since(self.since_blind, elapsed, signs.blind),
            since_held_back=since(self.since_held_back, elapsed, held_back),
        )

    def _weak_brakes(self, assumed: Assumptions, signs: Signs, since_mismatch: float) -> float | None:
        found, before, command, weak_at = signs.found, signs.last_bounds, signs.last_command.high, self.weak_brakes_at
        # A wheel that locks reads too slow. If it is the partner's, the road is as slippery for the ego.
        locked = (found.model_mismatch < 0 or found.sensors_disagree) and assumed.drivetrain.slip > 0
        braked_hard = max(before.actuator.low, command) < HARD_BRAKING * assumed.commands.low
        if (found.model_mismatch > 0 or locked) and braked_hard:
            return min(weak_at or 0.0, before.actuator.high, command * 0.9)
        proved = weak_at and before.actuator.high <= weak_at and before.ego_speed.low > 0
        return None if proved and since_mismatch >= DISTRUST_TIME else weak_at
