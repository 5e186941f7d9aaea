"""Which assumptions are believed, and whether the vehicle ahead is the one that agreed to the bound."""

from ..safety.correction import Findings, jump
from ..safety.intervals import Interval, around
from .inputs import Inputs
from .memory import LONG_AGO, Memory, Track, Trust
from .settings import VehicleProfile
from .tracker import OFFSET_TIME

DISTRUST_TIME = 2.0
"""Seconds for which a contradiction withdraws the guarantee, and V2V if it was at fault."""

STILL_SUSPECT = 10.0
"""For this many seconds after the ego left its model, the tracker's drift may show that it still does."""

CALM = 0.5
"""The accelerations, in m/s², that the tracker may overlook."""

HARD_BRAKING = 0.25
"""Above this share of the brakes, an ego that is too fast has weak brakes. Gentle driving cannot show them mended."""

RECKONING_LIMIT = 10.0
"""The partner is known again only while dead reckoning places it within this many metres, at full size."""

NOWHERE = around(0.0, 1e4)
"""The place of a partner that cannot be known again."""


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
        self._blur = (
            settings.bound.clock_skew + settings.delay.sensing + settings.errors.outliers * settings.sensing.period
        )
        """Seconds by which the two speeds and the gap may be out of step."""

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
        mismatch = bool(found.model_mismatch) or (trust.since_mismatch < STILL_SUSPECT and self._drifts(memory.track))
        since_mismatch = since(trust.since_mismatch, mismatch and inputs.engaged)
        link = inputs.link
        heard = bool(link.partner and link.partner.ride if link else inputs.front_velocity)
        heard = heard and since_disagreement >= DISTRUST_TIME and partner_gap is None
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

    def _drifts(self, track: Track | None) -> bool:
        """Whether the ego is pushed by more than its profile allows. The intervals show that only at times."""
        if track is None:
            return False
        settings = self._settings
        allowed = settings.disturbance + settings.errors.gain * abs(track.actuator)
        return not -allowed - settings.road.drag <= track.drift <= allowed

    def _speeds_drift_apart(self, track: Track | None) -> bool:
        """Whether the two speeds have long said otherwise than the gap, by more than their errors and ages explain."""
        if track is None:
            return False
        errors = self._settings.errors
        scales = errors.velocity_scale * track.ego_speed + errors.front_velocity_scale * track.front_speed
        # The offset is carried along with the ego's speed, so it lags when the other speed moves away from that.
        scales += errors.front_velocity_scale * abs(track.front_speed - track.ego_speed)
        allowed = errors.velocity + errors.front_velocity + scales + errors.gap / OFFSET_TIME
        return abs(track.v2v_offset) > allowed + self._blur * max(track.unrest, CALM)

    def _weak_brakes_at(self, memory: Memory, found: Findings, since_mismatch: float) -> float | None:
        known, actuator = memory.trust.weak_brakes_at, memory.bounds.actuator.low
        if known is None and not found.model_mismatch:
            return None
        braking_hard = max(actuator, memory.command.high) < HARD_BRAKING * self._settings.limits.min_command
        if found.model_mismatch > 0 and braking_hard:
            return min(known or 0.0, memory.bounds.actuator.high, memory.command.high * 0.9)
        mended = known and since_mismatch >= DISTRUST_TIME and memory.bounds.actuator.high <= known
        return None if mended and memory.bounds.ego_speed.low > 0 else known

    def _partner_gap(self, memory: Memory, elapsed: float, inputs: Inputs, new: bool, empty: bool) -> Interval | None:
        gap, track, errors = memory.trust.partner_gap, memory.track, self._settings.errors
        # A member says who is ahead. Otherwise, to engage is to say that it is the partner.
        vouched = bool(inputs.link.partner) and not new if inputs.link else not inputs.engaged
        if vouched and not empty:
            return None
        if gap is None:
            if not (new or empty or inputs.link):
                return None
            known = around(track.gap, 1.5 * self._jump) if track else memory.bounds.gap
            gap = known if new else NOWHERE  # nobody was ahead, so nobody can be known again
        rate = around(0.0, 2 * self._settings.size)
        if (front := inputs.typical("front_velocity")) is not None and (own := inputs.typical("velocity")) is not None:
            offset = track.v2v_offset if track and self._settings.on_a_road else 0.0
            rate = around(front - own - offset, (errors.velocity + errors.front_velocity) * 5 / 3)
        gap, seen = gap.plus(rate.times(around(elapsed))), inputs.typical("gap")
        back = new and memory.trust.stranger and not (empty or inputs.link)
        back = back and seen is not None and gap.low <= seen <= gap.high
        return None if back and gap.high - gap.low <= 2 * RECKONING_LIMIT * self._settings.size else gap
