"""What the gap sensor's target is: nothing, the partner, a stranger, or a vehicle that it has lost."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.intervals import Interval, around
from ..gate.timing import LONG_AGO, since
from ..inputs import GuardInputs
from ..observer.odometry import Odometry
from ..observer.readings import Reading, Readings, witnesses
from ..observer.state import ANY_CLOSING, ANY_GAP, ANY_SPEED, AheadBounds, StateBounds

LEAVING_RANGE = 0.9
"""The share of the sensor's range beyond which a vehicle that vanishes has only driven out of it."""

RECKONING_LIMIT = 10.0
"""The uncertainty of dead reckoning, in m at full size, beyond which the partner cannot be known again."""

GHOSTLY = 0.5
"""The time, in s, for which a new target may be a ghost."""

NOWHERE = around(0.0, 1e4)
"""The place of a partner that cannot be known again."""


@dataclass(slots=True)
class Target:
    """What the gap sensor shows, after a step. Times are in seconds."""

    empty_road: bool = False
    gap: float | None = None
    """The last gap that was read by enough readings to outvote the outliers."""
    since_seen: float = 0.0
    """The time since the vehicle ahead vanished from the gap sensor."""
    since_heard: float = LONG_AGO
    """The time since V2V told of the vehicle ahead."""
    partner_gap: Interval | None = None
    """The gap to the partner by dead reckoning, or None while the partner is the vehicle ahead."""
    partner_scale: float = 0.0
    """The `Odometry.scale` that it is reckoned with."""
    frozen: bool = False
    """The gap's reading stays the same although the speeds say that it changes, so the sensor is set aside."""
    seen_for: float = LONG_AGO
    """The time for which the sensor has shown this vehicle."""
    former_gap: float | None = None
    """The gap to the vehicle that it showed before, while this one may still be a ghost."""

    @property
    def stranger(self) -> bool:
        return self.partner_gap is not None

    @property
    def lost(self) -> bool:
        """Whether the vehicle has vanished from the gap sensor, and is taken to be there still."""
        return self.since_seen > 0 and not self.empty_road

    def is_told_of(self, inputs: GuardInputs) -> bool:
        """Whether a stamped speed over V2V can stand in for the gap sensor at this step."""
        return self.since_heard == 0 and not inputs.v2v_unstamped

    def leaves_blind(self, inputs: GuardInputs) -> bool:
        """Whether the ego lacks its own speed, or any account of the gap."""
        return not (inputs.gap and inputs.velocity) or (self.frozen and not self.is_told_of(inputs))

    def was_a_ghost(self, assumed: Assumptions, inputs: GuardInputs) -> bool:
        """Whether the newest reading is of the former vehicle again, though too few yet to outvote this one's."""
        if self.former_gap is None or self.gap is None or inputs.gap is None:
            return False
        return abs(inputs.gap.value - self.former_gap) <= assumed.jump < abs(inputs.gap.value - self.gap)

    def long_lost(self, assumed: Assumptions) -> bool:
        """Whether the vehicle has been lost for longer than a radar usually loses one."""
        return self.lost and not self.frozen and self.since_seen > assumed.lost_target


class Detection(NamedTuple):
    """A step's readings, as far as they are of the vehicle ahead."""

    readings: Readings
    vanished: bool
    empty_road: bool
    frozen: bool = False


def detect(assumed: Assumptions, target: Target, prior: AheadBounds, inputs: GuardInputs) -> Detection:
    """Decide which of a step's readings are of the vehicle that the last step had for its `target`.

    A near vehicle that turns into "nothing", or into a gap beyond the sensor's range, is lost and not gone.
    """
    needed, gaps = witnesses(assumed.errors.outliers), inputs.recent("gap")
    if prior.odometry.frozen and sum(not prior.odometry.is_stuck(assumed, gap.value) for gap in gaps) < needed:
        heard = () if target.stranger else inputs.recent("front_velocity")
        return Detection(inputs.replacing(gap=(), gap_rate=(), front_velocity=heard), True, False, frozen=True)

    gaps, near = _gaps_in_range(assumed, target, prior, gaps)
    vanished, nothing = _has_vanished(target, gaps, needed), sum(gap.at_least for gap in gaps)
    readings = _with_usable_v2v(target, inputs, vanished)
    if nothing:
        rates = _rates_with_a_target(inputs.recent("gap_rate"), gaps)
        if near and _is_remembered(assumed, target, inputs.engaged):
            gaps, nothing = tuple(gap for gap in gaps if not gap.at_least), 0
            if vanished and target.lost:  # what little the sensor shows is of another vehicle
                gaps = rates = ()
        readings = readings.replacing(gap=gaps, gap_rate=rates)
    return Detection(readings, vanished, _is_empty(assumed, target, nothing, len(gaps) - nothing))


def _gaps_in_range(
    assumed: Assumptions, target: Target, prior: AheadBounds, gaps: tuple[Reading, ...]
) -> tuple[tuple[Reading, ...], bool]:
    """The gaps, with any that jump beyond the range read as "nothing"; and whether the target was well within range."""
    reach = next((gap.value for gap in gaps if gap.at_least), assumed.reach)
    near = target.gap is not None and max(target.gap, prior.gap.low) < LEAVING_RANGE * reach
    in_range = target.lost or prior.gap.high + assumed.errors.gap < assumed.reach
    if (near and in_range) or target.empty_road:
        gaps = tuple(Reading(reach, gap.time, gap.spread, True) if gap.value > assumed.reach else gap for gap in gaps)
    return gaps, near


def _has_vanished(target: Target, gaps: tuple[Reading, ...], needed: int) -> bool:
    """Whether enough readings in a row show nothing, or too few show a vehicle that was lost."""
    if len(gaps) >= needed and all(gap.at_least for gap in gaps[:needed]):
        return True
    return target.lost and sum(not gap.at_least for gap in gaps) < needed


def _with_usable_v2v(target: Target, inputs: GuardInputs, vanished: bool) -> Readings:
    """The readings, without V2V behind a stranger. A speed less precise than assumed serves only a lost target."""
    usable = not target.stranger and (inputs.ahead.precise or vanished)
    return inputs if usable else replace(inputs, front_velocity=None)


def _rates_with_a_target(rates: tuple[Reading, ...], gaps: tuple[Reading, ...]) -> tuple[Reading, ...]:
    """The gap rates from moments when the radar had a target. Without one it has no rate, whatever it sends."""
    return tuple(rate for rate in rates if not min(gaps, key=lambda gap: abs(gap.time - rate.time)).at_least)


def _is_remembered(assumed: Assumptions, target: Target, engaged: bool) -> bool:
    """Whether a vanished vehicle still counts as ahead: for `lost_target` after it was last heard or seen.

    It may have been a false target, so a sighting is remembered for no longer than it lasted.
    """
    lately_seen = target.since_seen < min(assumed.lost_target, target.seen_for)
    return lately_seen or (engaged and target.since_heard < assumed.lost_target)


def _is_empty(assumed: Assumptions, target: Target, nothing: int, something: int) -> bool:
    """Whether the road is empty, by the counts of the readings that show nothing and that show a vehicle."""
    outliers, knows_the_road = assumed.errors.outliers, target.gap is not None or target.empty_road
    enough = witnesses(outliers) if knows_the_road else outliers + 1
    return nothing >= enough or (target.empty_road and something < enough)


def is_found_again(assumed: Assumptions, target: Target, detection: Detection) -> bool:
    """Whether the sensor shows a vehicle after a long loss, so that it may be any vehicle."""
    return target.long_lost(assumed) and not detection.vanished


def prior_for(
    assumed: Assumptions, target: Target, prior: StateBounds, detection: Detection
) -> tuple[StateBounds, Readings]:
    """The predicted intervals without what may be of another vehicle or of a frozen sensor; and the readings to use."""
    if detection.frozen and not target.frozen:  # the readings since it froze have misled the intervals
        gap = prior.ahead.gap.hull(prior.ahead.gap.plus(around(prior.ahead.odometry.change)))
        prior = prior.with_ahead(gap=gap, speed=ANY_SPEED, closing=ANY_CLOSING, past_gaps=())
    if detection.empty_road or target.empty_road or is_found_again(assumed, target, detection):
        return _out_of_sight(assumed, target, prior, detection)
    if target.stranger and prior.ahead.scale_ratio:  # the next speed over V2V may come from another partner
        prior = prior.with_ahead(scale_ratio=None)
    return prior, detection.readings


def _out_of_sight(
    assumed: Assumptions, target: Target, prior: StateBounds, detection: Detection
) -> tuple[StateBounds, Readings]:
    """The prior and readings on or after an empty road, where anything may stand just out of range.

    A radar's rates count only from when it has a target again.
    """
    gap = Interval(prior.ahead.gap.low if target.empty_road else 0.0, ANY_GAP.high)
    sightings = [gap.time for gap in detection.readings.recent("gap") if not gap.at_least]
    sightings = [] if detection.empty_road else sightings[: witnesses(assumed.errors.outliers)]
    prior = prior.behind_another(assumed, sightings[-1] if sightings else prior.ahead.since, gap)
    rate = None if detection.empty_road or target.empty_road else detection.readings.gap_rate
    return prior, replace(detection.readings, gap_rate=rate, front_velocity=None)


class Change(NamedTuple):
    """What has happened since the last step."""

    elapsed: float
    ego_accel: float
    expected: AheadBounds
    """Where the last step's vehicle would be by now."""
    new_vehicle: bool


def identify(assumed: Assumptions, last: Target, inputs: GuardInputs, detection: Detection, change: Change) -> Target:
    """The target after a step's readings."""
    seen, elapsed = detection.readings.sound("gap", assumed.errors.outliers), change.elapsed
    gap = seen.value if seen and not seen.at_least else last.gap
    scale = last.partner_scale if last.stranger else change.expected.odometry.scale
    if inputs.ahead.takes_leases:
        partner_gap = _partner_by_dead_reckoning(assumed, last, inputs, detection, change, scale)
    else:  # a member's match says who is ahead
        is_partner = inputs.ahead.has_promised and not (change.new_vehicle or detection.empty_road)
        partner_gap = None if is_partner else NOWHERE
    seen_for = since(last.seen_for, 0.0 if detection.vanished else elapsed, change.new_vehicle or last.empty_road)
    return Target(
        empty_road=detection.empty_road,
        gap=None if detection.empty_road else gap,
        since_seen=since(last.since_seen, elapsed, not detection.vanished),
        since_heard=since(last.since_heard, elapsed, inputs.front_velocity is not None and partner_gap is None),
        partner_gap=partner_gap,
        partner_scale=scale,
        frozen=detection.frozen,
        seen_for=seen_for or elapsed,
        former_gap=last.gap if change.new_vehicle else last.former_gap if seen_for < GHOSTLY else None,
    )


def _partner_by_dead_reckoning(
    assumed: Assumptions, last: Target, inputs: GuardInputs, detection: Detection, change: Change, scale: float
) -> Interval | None:
    """The likely gap to the pair's partner, or None if that is the vehicle ahead."""
    if not (inputs.engaged or detection.empty_road):  # to engage is to say that it is the partner
        return None
    if not (last.stranger or change.new_vehicle or detection.empty_road):
        return None
    opening = Odometry(scale).opening(assumed, inputs, change.ego_accel) if inputs.stamped_v2v else None
    place = _reckoned(assumed, last, change, opening)
    could_be_back = change.new_vehicle and (last.stranger or last.lost)
    return None if could_be_back and _is_seen_at(assumed, place, detection) else place


def _is_seen_at(assumed: Assumptions, place: Interval, detection: Detection) -> bool:
    read = detection.readings.typical("gap")
    if read is None or detection.empty_road or place.high - place.low > 2 * RECKONING_LIMIT * assumed.size:
        return False
    return place.low <= read <= place.high


def _reckoned(assumed: Assumptions, last: Target, change: Change, opening: float | None) -> Interval:
    """Where the partner is likely to be by now, while the sensor does not show it."""
    if last.partner_gap is None:
        return (change.expected.gap if change.new_vehicle else NOWHERE).plus(around(0.0, assumed.jump))
    error = (assumed.errors.velocity + assumed.errors.front_velocity) * 5 / 3
    rate = around(0.0, 2 * assumed.size) if opening is None else around(opening, error)
    return last.partner_gap.plus(rate.times(around(change.elapsed)))


def odometry_after(assumed: Assumptions, last: Odometry, now: float, detection: Detection, change: Change) -> Odometry:
    """The odometry after a step. It pauses while the sensor is frozen or shows nothing, and then begins afresh."""
    if detection.frozen or detection.empty_road:
        return last
    if last.frozen:
        last = last._replace(last_gap=None, stuck_at=None, change=0.0, frozen=False)
    return last.after(assumed, now, change.elapsed, detection.readings, change.ego_accel)
