"""Whether V2V can be believed, and whether the vehicle ahead is the one that agreed to the bound."""

from ..safety.intervals import Interval, around
from ..safety.observer import Findings
from .inputs import Inputs
from .memory import LONG_AGO, Trust

DISTRUST_TIME = 2.0
"""Seconds for which a contradiction withdraws the guarantee, and V2V if it was at fault."""

RECKONING_START, RECKONING_LIMIT = 1.0, 10.0
RECKONING_DRIFT, RECKONING_DRIFT_UNHEARD = 0.1, 2.0
"""The partner is known again only while dead reckoning places it within the limit. Metres, and m/s."""


def believes_v2v(trust: Trust) -> bool:
    """Whether V2V speaks for the vehicle ahead."""
    return not trust.stranger and trust.since_disagreement >= DISTRUST_TIME


def broken_assumption(trust: Trust) -> str:
    """The assumption that a reading has recently contradicted, in words, or nothing."""
    if trust.since_mismatch < DISTRUST_TIME:
        return "the ego does not move as its profile says"
    return "V2V, the gap and its rate disagree" if trust.since_disagreement < DISTRUST_TIME else ""


def next_trust(trust: Trust, elapsed: float, inputs: Inputs, found: Findings, breach: bool, last_gap: float) -> Trust:
    """The trust after this step's findings. `last_gap` is the gap before any new vehicle."""

    def since(time: float, now: bool) -> float:
        return 0.0 if now else min(round(time + elapsed, 6), LONG_AGO)

    partner_gap = _partner_gap(trust.partner_gap, elapsed, inputs, found.new_vehicle, last_gap)
    since_disagreement = since(trust.since_disagreement, found.sensors_disagree and not (breach or found.new_vehicle))
    heard = inputs.front_velocity is not None and since_disagreement >= DISTRUST_TIME and partner_gap is None
    return Trust(
        since_breach=since(trust.since_breach, breach),
        since_blind=since(trust.since_blind, not (inputs.gap and inputs.velocity)),
        since_disagreement=since_disagreement,
        since_mismatch=since(trust.since_mismatch, found.model_mismatch and inputs.engaged),
        since_unheard=since(trust.since_unheard, not heard),
        since_heard=since(trust.since_heard, heard),
        partner_gap=partner_gap,
    )


def _partner_gap(gap: Interval | None, elapsed: float, inputs: Inputs, new: bool, last_gap: float) -> Interval | None:
    if not inputs.engaged:  # to engage is to say that the vehicle ahead is the partner
        return None
    if gap is None:
        return around(last_gap, RECKONING_START) if new else None
    rate = around(0.0, RECKONING_DRIFT_UNHEARD)
    if inputs.front_velocity and inputs.velocity:
        rate = around(inputs.front_velocity.value - inputs.velocity.value, RECKONING_DRIFT)
    gap = gap.plus(rate.times(around(elapsed)))
    back = new and inputs.gap is not None and gap.low <= inputs.gap.value <= gap.high <= gap.low + 2 * RECKONING_LIMIT
    return None if back else gap
