"""Whether V2V can be believed, and whether the vehicle ahead is the one that agreed to the bound."""

from ..safety.observer import Findings
from .inputs import Inputs
from .memory import LONG_AGO, Interval, Trust

DOUBT_TIME = 2.0
"""Seconds for which a contradiction withdraws the guarantee, and V2V if it was at fault."""

RECKONING_START, RECKONING_LIMIT = 1.0, 10.0
RECKONING_DRIFT, RECKONING_DRIFT_UNHEARD = 0.1, 2.0
"""The partner is known again only while dead reckoning places it within the limit. Metres, and m/s."""


def believes_v2v(trust: Trust) -> bool:
    """Whether V2V speaks for the vehicle ahead."""
    return trust.partner is None and trust.since_odds >= DOUBT_TIME


def doubt(trust: Trust) -> str:
    """Why the assumptions are not believed at present, or nothing if they are."""
    if trust.partner is not None:
        return "the vehicle ahead has agreed to no bound"
    if trust.since_mismatch < DOUBT_TIME:
        return "the ego does not move as its profile says"
    return "V2V, the gap and its rate are at odds" if trust.since_odds < DOUBT_TIME else ""


def next_trust(trust: Trust, elapsed: float, inputs: Inputs, found: Findings, breach: bool, last_gap: float) -> Trust:
    """The trust after this step's findings. `last_gap` is the gap before any jump."""

    def since(time: float, now: bool) -> float:
        return 0.0 if now else min(round(time + elapsed, 6), LONG_AGO)

    partner = _partner(trust.partner, elapsed, inputs, found.jump, last_gap) if inputs.engaged else None
    since_odds = since(trust.since_odds, found.odds and partner is None and not breach)
    heard = inputs.front_velocity is not None and since_odds >= DOUBT_TIME and partner is None
    return Trust(
        since_breach=since(trust.since_breach, breach),
        since_blind=since(trust.since_blind, not (inputs.gap and inputs.velocity)),
        since_odds=since_odds,
        since_mismatch=since(trust.since_mismatch, found.mismatch and inputs.engaged),
        since_unheard=since(trust.since_unheard, not heard),
        since_heard=since(trust.since_heard, heard),
        partner=partner,
    )


def _partner(partner: Interval | None, elapsed: float, inputs: Inputs, jump: bool, last_gap: float) -> Interval | None:
    if partner is None:
        return (last_gap - RECKONING_START, last_gap + RECKONING_START) if jump else None
    moved, drift = 0.0, RECKONING_DRIFT_UNHEARD
    if inputs.front_velocity and inputs.velocity:
        moved, drift = inputs.front_velocity.value - inputs.velocity.value, RECKONING_DRIFT
    low, high = partner[0] + (moved - drift) * elapsed, partner[1] + (moved + drift) * elapsed
    back = jump and inputs.gap is not None and low <= inputs.gap.value <= high <= low + 2 * RECKONING_LIMIT
    return None if back else (low, high)
