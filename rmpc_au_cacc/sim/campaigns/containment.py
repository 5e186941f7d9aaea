"""Whether the intervals of a guaranteed step held the true state, as step 1 of the proof says that they do."""

from ...analysis.truth import NOBODY, Truth
from ...cacc.step import Step
from ...names import member_name
from ...safety.estimation import StateEstimate
from ..scenario import Scenario

ROUND_OFF = 1e-3
"""In m, in m/s and as a ratio. A beacon's speed keeps seven digits, and the bodies move in strides."""
ANY_ACCEL = 15.0
"""In m/s². A late step's true state is of a slightly later moment than its intervals."""


def missed(scenario: Scenario, step: Step, estimate: StateEstimate, truth: Truth) -> list[str]:
    """The quantities whose true values lay outside the intervals that this step made."""
    bounds, ahead, later = estimate.bounds, estimate.bounds.ahead, estimate.timing.now - truth.time
    closing, change = truth.ego_speed - truth.front_speed, ANY_ACCEL * abs(later)
    checks = {"speed": (bounds.ego_speed, truth.ego_speed, change)}
    if truth.gap < NOBODY:
        checks["gap"] = ahead.gap, truth.gap - closing * later, change * abs(later)
        checks["speed ahead"] = ahead.speed, truth.front_speed, change
        checks["closing speed"] = ahead.closing, closing, 2 * change
    wrong = [
        name
        for name, ((low, high), true, slack) in checks.items()
        if not low - slack - ROUND_OFF <= true <= high + slack + ROUND_OFF
    ]
    ratio = _true_ratio(scenario, step)
    if ratio and ahead.scale_ratio and ahead.scale_ratio + ROUND_OFF < ratio:
        wrong.append("ratio of the speedometers")
    return wrong


def _true_ratio(scenario: Scenario, step: Step) -> float | None:
    """The partner's speed as it reads over the member's own, if the scenario says what both are."""
    scales = {member_name(number - 1): scale for number, scale in scenario.platoon.speed_scales}
    member = step.member
    if not (member and member.partner in scales and member.name in scales):
        return None
    return scales[member.partner] / scales[member.name]
