"""The assumptions that readings have contradicted, until they are seen to hold again."""

from dataclasses import dataclass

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
"""Above this share of the brakes, an ego that is too fast has weak brakes. Gentle driving cannot show them mended."""

SIGHT_HOLD = 0.3
"""Seconds for which the ego's own sensors must be back before they are relied on."""

HELD_BACK = 0.15
"""An ego that loses speed by this share of its brakes more than it should is being braked by someone else."""

WEAK_BRAKES = 0.7
"""Brakes that were seen to be weak are counted on for only this share of what the profile says."""

BREACH = "the front vehicle has left its bound"
MISMATCH = "the ego does not move as its profile says"
DISAGREEMENT = "V2V, the gap and its rate disagree"


@dataclass(slots=True)
class Doubts:
    """Each `since_` is in seconds, and 0 while its cause lasts."""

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
        """What else is seen to be broken, in words, or nothing."""
        if self.since_mismatch < DISTRUST_TIME:
            return MISMATCH
        if self.weak_brakes_at is not None:
            return "the brakes were weaker than the profile says"
        return DISAGREEMENT if self.since_disagreement < DISTRUST_TIME else ""

    def after(
        self,
        assumed: Assumptions,
        elapsed: float,
        facts: GuardInputs,
        found: Contradictions,
        was: StateBounds,
        command: Interval,
        blind: bool,
        shortfall: float,
    ) -> "Doubts":
        """With a step's findings. `was` and `command` are the last step's.

        The ego is slower than its profile allows by `shortfall`, in m/s.
        """
        breach = found.braking_breach or facts.front_emergency
        since_mismatch = since(self.since_mismatch, elapsed, bool(found.model_mismatch) and facts.engaged)
        weak = self.weak_brakes_at
        # A wheel that locks reads too slow. If it is the partner's, the road is as slippery for the ego.
        locked = (found.model_mismatch < 0 or found.sensors_disagree) and assumed.drivetrain.slip > 0
        if (found.model_mismatch > 0 or locked) and max(
            was.actuator.low, command.high
        ) < HARD_BRAKING * assumed.commands.low:
            weak = min(weak or 0.0, was.actuator.high, command.high * 0.9)
        elif weak and since_mismatch >= DISTRUST_TIME and was.actuator.high <= weak and was.ego_speed.low > 0:
            weak = None
        return Doubts(
            since(self.since_breach, elapsed, breach),
            since(self.since_disagreement, elapsed, found.sensors_disagree and not breach),
            since_mismatch,
            weak if facts.engaged else None,
            since(self.since_blind, elapsed, blind),
            since(self.since_held_back, elapsed, facts.engaged and shortfall > HELD_BACK * assumed.brakes * elapsed),
        )
