"""Which assumptions are believed, and whether the vehicle ahead is the one that agreed to the bound."""

from ..safety.correction import Findings, jump
from ..safety.intervals import Interval, around
from .inputs import Inputs
from .memory import LONG_AGO, Memory, Track, Trust
from .settings import VehicleProfile

DISTRUST_TIME = 2.0
"""Seconds for which a contradiction withdraws the guarantee, and V2V if it was at fault."""

HARD_BRAKING = 0.25
"""Above this share of the brakes, an ego that is too fast has weak brakes. Gentle driving cannot show them mended."""

RECKONING_START, RECKONING_LIMIT = 2.0, 20.0
"""The partner is known again only while dead reckoning places it within the limit. Both are multiples of `jump`."""


def believes_v2v(trust: Trust) -> bool:
    """Whether V2V speaks for the vehicle ahead."""
    return not trust.stranger and trust.since_disagreement >= DISTRUST_TIME


def broken_assumption(trust: Trust) -> str:
    """The assumption that readings have contradicted and that is not yet seen to hold again, in words, or nothing."""
    if trust.since_mismatch < DISTRUST_TIME:
        return "the ego does not move as its profile says"
    if trust.weak_brakes_at is not None:
        return "the brakes were weaker than the profile says"
    return "V2V, the gap and its rate disagree" if trust.since_disagreement < DISTRUST_TIME else ""


class Judge:
    """Keeps no state: a `Trust` goes in and comes out."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._jump = settings, jump(settings.assumptions)

    def update(
        self, memory: Memory, elapsed: float, inputs: Inputs, found: Findings, *, breach: bool, lost: bool, empty: bool
    ) -> Trust:
        """`lost` says that the vehicle ahead has vanished from the gap sensor, and `empty` that nothing is ahead."""

        def since(time: float, now: bool) -> float:
            return 0.0 if now else time if time == LONG_AGO else min(round(time + elapsed, 6), LONG_AGO)

        trust = memory.trust
        partner_gap = self._partner_gap(memory, elapsed, inputs, found.new_vehicle, empty)
        disagree = found.sensors_disagree and not breach
        disagree = disagree or (partner_gap is None and self._speeds_drift_apart(memory.track))
        since_disagreement = since(trust.since_disagreement, disagree)
        since_mismatch = since(trust.since_mismatch, bool(found.model_mismatch) and inputs.engaged)
        heard = inputs.front_velocity is not None and since_disagreement >= DISTRUST_TIME and partner_gap is None
        return Trust(
            since_breach=since(trust.since_breach, breach),
            since_blind=since(trust.since_blind, not (inputs.gap and inputs.velocity)),
            since_disagreement=since_disagreement,
            since_mismatch=since_mismatch,
            since_unheard=since(trust.since_unheard, not heard),
            since_heard=since(trust.since_heard, heard),
            partner_gap=partner_gap,
            since_seen=since(trust.since_seen, not lost),
            weak_brakes_at=self._weak_brakes_at(memory, found, since_mismatch) if inputs.engaged else None,
        )

    def _speeds_drift_apart(self, track: Track | None) -> bool:
        """Whether the two speeds have long said otherwise than the gap, by more than their errors and ages explain."""
        if track is None:
            return False
        settings, errors = self._settings, self._settings.errors
        scales = errors.velocity_scale * track.ego_speed + errors.front_velocity_scale * track.front_speed
        allowed = errors.velocity + errors.front_velocity + 1.1 * scales + errors.gap
        return abs(track.v2v_offset) > allowed + settings.bound.clock_skew * settings.terminal.bound_cap

    def _weak_brakes_at(self, memory: Memory, found: Findings, since_mismatch: float) -> float | None:
        known, actuator = memory.trust.weak_brakes_at, memory.bounds.actuator.low
        if known is None and not found.model_mismatch:
            return None
        braking_hard = max(actuator, memory.command.high) < HARD_BRAKING * self._settings.limits.min_command
        if known is None:
            return memory.command.high if found.model_mismatch > 0 and braking_hard else None
        mended = since_mismatch >= DISTRUST_TIME and memory.bounds.actuator.high <= 0.8 * known
        return None if mended and memory.bounds.ego_speed.low > 0 else known

    def _partner_gap(self, memory: Memory, elapsed: float, inputs: Inputs, new: bool, empty: bool) -> Interval | None:
        gap, track, errors = memory.trust.partner_gap, memory.track, self._settings.errors
        if not inputs.engaged and not empty:  # to engage is to say that the vehicle ahead is the partner
            return None
        if gap is None:
            if not (new or empty):
                return None
            known = around(track.gap, RECKONING_START * self._jump) if track else memory.bounds.gap
            gap = known if new else around(0.0, 1e4)  # nobody was ahead, so nobody can be known again
        rate = around(0.0, 2 * self._settings.size)
        if (front := inputs.typical("front_velocity")) is not None and (own := inputs.typical("velocity")) is not None:
            offset = track.v2v_offset if track and self._settings.on_a_road else 0.0
            rate = around(front - own - offset, (errors.velocity + errors.front_velocity) * 5 / 3)
        gap, seen = gap.plus(rate.times(around(elapsed))), inputs.typical("gap")
        back = new and memory.trust.stranger and not empty and seen is not None and gap.low <= seen <= gap.high
        return None if back and gap.high - gap.low <= 2 * RECKONING_LIMIT * self._jump else gap
