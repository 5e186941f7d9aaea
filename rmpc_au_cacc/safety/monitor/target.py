"""What the gap sensor's target is: nothing, the partner, a stranger, or a vehicle that it has lost."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.intervals import Interval, around
from ..gate.timing import LONG_AGO, since
from ..inputs import GuardInputs
from ..observer.odometry import Odometry
from ..observer.readings import Reading, Readings, witnesses
from ..observer.state import ANY_GAP, AheadBounds, StateBounds

LEAVING_RANGE = 0.9
"""A vehicle that vanishes beyond this share of the sensor's range has only driven out of it."""

RECKONING_LIMIT = 10.0
"""The partner is known again only while dead reckoning places it within this many metres, at full size."""

NOWHERE = around(0.0, 1e4)
"""The place of a partner that cannot be known again."""


@dataclass(slots=True)
class Target:
    """After a step. Each `since_` is in seconds."""

    empty_road: bool = False
    gap: float | None = None
    """As last read by enough readings to outvote the outliers."""
    since_seen: float = 0.0
    """Since the vehicle ahead vanished from the gap sensor."""
    since_heard: float = LONG_AGO
    """Since V2V told of the vehicle ahead."""
    partner_gap: Interval | None = None
    """By dead reckoning. None while the partner is the vehicle ahead."""
    partner_scale: float = 0.0
    """The `Odometry.scale` that it is reckoned with."""
    frozen: bool = False
    """The gap stands although the speeds say that it moves, so the sensor is set aside until it does."""
    seen_for: float = LONG_AGO
    """For how long the sensor has shown this vehicle."""

    @property
    def stranger(self) -> bool:
        """Whether the vehicle ahead is not the partner."""
        return self.partner_gap is not None

    @property
    def lost(self) -> bool:
        """Whether it has vanished from the gap sensor, and is taken to be there still."""
        return self.since_seen > 0 and not self.empty_road

    def is_told_of(self, facts: GuardInputs) -> bool:
        """Whether a stamped speed over V2V can stand in for the gap sensor at this step."""
        return self.since_heard == 0 and not facts.v2v_unstamped

    def leaves_blind(self, facts: GuardInputs) -> bool:
        """Whether the ego lacks its own speed, or any account of the gap."""
        return not (facts.gap and facts.velocity) or (self.frozen and not self.is_told_of(facts))

    def long_lost(self, assumed: Assumptions) -> bool:
        """Whether the sensor has said so for longer than a radar usually loses a vehicle."""
        return self.lost and not self.frozen and self.since_seen > assumed.lost_target


class Detection(NamedTuple):
    """A step's readings, as far as they are of the vehicle ahead."""

    readings: Readings
    vanished: bool
    empty_road: bool
    frozen: bool = False


def look(assumed: Assumptions, target: Target, prior: StateBounds, facts: GuardInputs) -> Detection:
    """A near vehicle that turns into "nothing", or into a gap beyond the sensor's range, is lost and not gone.

    It is still ahead for `lost_target` seconds after it was last heard, or seen. It may have been a ghost, so having
    been seen counts for no longer than it was.
    """
    needed, gaps, rates = witnesses(assumed.errors.outliers), facts.recent("gap"), facts.recent("gap_rate")
    reach = next((gap.value for gap in gaps if gap.at_least), assumed.reach)
    readings: Readings = facts
    odometry = prior.ahead.odometry
    if odometry.frozen and sum(not odometry.stands(assumed, gap.value) for gap in gaps) < needed:
        heard = () if target.stranger else facts.recent("front_velocity")
        return Detection(facts.replacing(gap=(), gap_rate=(), front_velocity=heard), True, False, frozen=True)
    near = target.gap is not None and max(target.gap, prior.ahead.gap.low) < LEAVING_RANGE * reach
    in_range = target.lost or prior.ahead.gap.high + assumed.errors.gap < assumed.reach
    if (near and in_range) or target.empty_road:
        gaps = tuple(Reading(reach, gap.time, gap.spread, True) if gap.value > assumed.reach else gap for gap in gaps)
    nothing = sum(gap.at_least for gap in gaps)
    vanished = len(gaps) >= needed and all(gap.at_least for gap in gaps[:needed])
    vanished = vanished or (target.lost and len(gaps) - nothing < needed)

    partner = facts.link.partner if facts.link else None
    if target.stranger or (partner and not (partner.precise or vanished)):
        readings = replace(readings, front_velocity=None)
    if nothing:  # a radar without a target has no rate either, whatever it sends
        rates = tuple(rate for rate in rates if not min(gaps, key=lambda gap: abs(gap.time - rate.time)).at_least)
        unheard = target.since_heard if facts.engaged else LONG_AGO
        if near and (target.since_seen < min(assumed.lost_target, target.seen_for) or unheard < assumed.lost_target):
            gaps, nothing = () if vanished and target.lost else tuple(gap for gap in gaps if not gap.at_least), 0
            rates = () if vanished and target.lost else rates  # any are of another vehicle
        readings = readings.replacing(gap=gaps, gap_rate=rates)
    enough = needed if target.gap is not None or target.empty_road else assumed.errors.outliers + 1
    return Detection(readings, vanished, nothing >= enough or (target.empty_road and len(gaps) - nothing < enough))


def out_of_sight(
    assumed: Assumptions, target: Target, prior: StateBounds, sight: Detection
) -> tuple[StateBounds, Readings]:
    """On an empty road, and when the sensor shows a vehicle after that or after a long loss: it may be any vehicle.

    Anything may stand just out of range. A radar's rates count only from when it has a target again.
    """
    gap = Interval(prior.ahead.gap.low if target.empty_road else 0.0, ANY_GAP.high)
    sightings = [gap.time for gap in sight.readings.recent("gap") if not gap.at_least]
    sightings = [] if sight.empty_road else sightings[: witnesses(assumed.errors.outliers)]
    prior = prior.behind_another(assumed, sightings[-1] if sightings else prior.ahead.since, gap)
    rate = None if sight.empty_road or target.empty_road else sight.readings.gap_rate
    return prior, replace(sight.readings, gap_rate=rate, front_velocity=None)


def identify(
    assumed: Assumptions,
    target: Target,
    elapsed: float,
    facts: GuardInputs,
    sight: Detection,
    accel: float,
    expected: AheadBounds,
    changed: bool,
) -> Target:
    """`expected` is where the last step's vehicle would be, which may have `changed`. `accel` is the ego's."""
    seen = sight.readings.sound("gap", assumed.errors.outliers)
    gap = seen.value if seen and not seen.at_least else target.gap
    scale = target.partner_scale if target.stranger else expected.odometry.scale
    if facts.link:  # a member says who is ahead
        partner_gap = None if facts.link.partner and not (changed or sight.empty_road) else NOWHERE
    elif not (facts.engaged or sight.empty_road):  # to engage is to say that it is the partner
        partner_gap = None
    elif target.stranger or changed or sight.empty_road:
        opening = Odometry(scale).opening(assumed, facts, accel) if facts.stamped_v2v else None
        partner_gap = _reckoned(assumed, target, elapsed, opening, expected.gap if changed else NOWHERE)
        close_enough = partner_gap.high - partner_gap.low <= 2 * RECKONING_LIMIT * assumed.size
        read = sight.readings.typical("gap")
        there = read is not None and partner_gap.low <= read <= partner_gap.high and not sight.empty_road
        partner_gap = None if changed and (target.stranger or target.lost) and there and close_enough else partner_gap
    else:
        partner_gap = None

    return Target(
        sight.empty_road,
        None if sight.empty_road else gap,
        since(target.since_seen, elapsed, not sight.vanished),
        since(target.since_heard, elapsed, facts.front_velocity is not None and partner_gap is None),
        partner_gap,
        scale,
        sight.frozen,
        since(target.seen_for, elapsed * (not sight.vanished), changed or target.empty_road) or elapsed,
    )


def odometry_after(
    assumed: Assumptions, odometry: Odometry, now: float, elapsed: float, sight: Detection, accel: float
) -> Odometry:
    """It stands still while the sensor is set aside or shows nothing. One that has thawed starts with no suspicion."""
    if sight.frozen or sight.empty_road:
        return odometry
    odometry = (
        odometry._replace(last_gap=None, stands_at=None, change=0.0, frozen=False) if odometry.frozen else odometry
    )
    return odometry.after(assumed, now, elapsed, sight.readings, accel)


def _reckoned(assumed: Assumptions, target: Target, elapsed: float, opening: float | None, last: Interval) -> Interval:
    """Where the partner is likely to be, while the sensor does not show it."""
    if target.partner_gap is None:
        return last.plus(around(0.0, assumed.jump))
    error = (assumed.errors.velocity + assumed.errors.front_velocity) * 5 / 3
    rate = around(0.0, 2 * assumed.size) if opening is None else around(opening, error)
    return target.partner_gap.plus(rate.times(around(elapsed)))
