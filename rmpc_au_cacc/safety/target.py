"""What the gap sensor's target is: nothing, the partner, a stranger, or a vehicle that it has lost."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from .assumptions import Assumptions
from .correction import jump
from .facts import Facts
from .intervals import Interval, around
from .readings import Reading, Readings, witnesses
from .state import ANY_CLOSING, ANY_GAP, ANY_SPEED, StateBounds
from .timing import LONG_AGO, since

LEAVING_RANGE = 0.9
"""A vehicle that vanishes beyond this share of the sensor's range has only driven out of it."""

RECKONING_LIMIT = 10.0
"""The partner is known again only while dead reckoning places it within this many metres, at full size."""

OFFSET_TIME = 4.0
"""The time constant, in s, with which dead reckoning learns by how much the two speeds read differently."""

NOWHERE = around(0.0, 1e4)
"""The place of a partner that cannot be known again."""


@dataclass(slots=True)
class Target:
    """After a step. Each `since_` is in seconds."""

    empty_road: bool = False
    gap: float | None = None
    """As last read."""
    since_seen: float = 0.0
    """Since the vehicle ahead vanished from the gap sensor."""
    since_heard: float = LONG_AGO
    """Since V2V told of the vehicle ahead."""
    partner_gap: Interval | None = None
    """By dead reckoning. None while the partner is the vehicle ahead."""
    offset: float = 0.0
    """By how much the speed over V2V less the ego's exceeds the rate at which the partner's gap grows."""

    @property
    def stranger(self) -> bool:
        """Whether the vehicle ahead is not the partner."""
        return self.partner_gap is not None

    @property
    def lost(self) -> bool:
        """Whether it has vanished from the gap sensor, and is taken to be there still."""
        return self.since_seen > 0 and not self.empty_road


class Sight(NamedTuple):
    """A step's readings, as far as they are of the vehicle ahead."""

    readings: Readings
    vanished: bool
    empty_road: bool


def look(assumed: Assumptions, target: Target, was: StateBounds, facts: Facts) -> Sight:
    """A near vehicle that turns into "nothing", or into a gap beyond the sensor's range, is lost and not gone.

    It is still ahead for `lost_target` seconds after it was last seen or heard.
    """
    needed, gaps, rates = witnesses(assumed.errors.outliers), facts.recent("gap"), facts.recent("gap_rate")
    reach = next((gap.value for gap in gaps if gap.at_least), assumed.reach)
    near = target.gap is not None and max(target.gap, was.gap.low) < LEAVING_RANGE * reach
    beyond = [gap.value > assumed.reach and (near or target.empty_road) for gap in gaps]
    if target.empty_road or target.lost or sum(beyond) >= needed:  # fewer are outliers, for `weigh` to outvote
        gaps = tuple(Reading(reach, g.time, g.spread, True) if far else g for g, far in zip(gaps, beyond, strict=True))
    nothing = sum(gap.at_least for gap in gaps)
    vanished = len(gaps) >= needed and all(gap.at_least for gap in gaps[:needed])
    vanished = vanished or (target.lost and len(gaps) - nothing < needed)

    readings: Readings = facts
    partner = facts.link.partner if facts.link else None
    if target.stranger or (partner and not (partner.precise or vanished)):
        readings = replace(readings, front_velocity=None)
    if nothing:  # a radar without a target has no rate either, whatever it sends
        rates = tuple(rate for rate in rates if not min(gaps, key=lambda gap: abs(gap.time - rate.time)).at_least)
        unheard = target.since_heard if facts.engaged else LONG_AGO
        if near and min(target.since_seen, unheard) < assumed.lost_target:
            gaps, nothing = () if vanished and target.lost else tuple(gap for gap in gaps if not gap.at_least), 0
        readings = readings.replacing(gap=gaps, gap_rate=rates)
    enough = needed if target.gap is not None or target.empty_road else 1
    return Sight(readings, vanished, nothing >= enough or (target.empty_road and len(gaps) - nothing < enough))


def beyond_the_range(
    assumed: Assumptions, target: Target, prior: StateBounds, sight: Sight
) -> tuple[StateBounds, Readings]:
    """Anything may stand just out of range. A radar's rates count only from when it has a target again."""
    gap = Interval(prior.gap.low if target.empty_road else 0.0, ANY_GAP.high)
    sightings = [gap.time for gap in sight.readings.recent("gap") if not gap.at_least]
    sightings = [] if sight.empty_road else sightings[: witnesses(assumed.errors.outliers)]
    seen_from = sightings[-1] if sightings else prior.ahead_since
    prior = replace(prior, gap=gap, front_speed=ANY_SPEED, closing=ANY_CLOSING, past_gaps=(), ahead_since=seen_from)
    return prior, replace(sight.readings, gap_rate=None, front_velocity=None)


def identify(
    assumed: Assumptions, target: Target, elapsed: float, facts: Facts, sight: Sight, prior: Interval, changed: bool
) -> Target:
    """`changed` says that the sensor may be showing another vehicle. `prior` is where the last one would be."""
    front, own, gap = facts.typical("front_velocity"), facts.typical("velocity"), sight.readings.typical("gap")
    opening, offset = None if front is None or own is None else front - own, target.offset
    if facts.link:  # a member says who is ahead
        partner_gap = None if facts.link.partner and not (changed or sight.empty_road) else NOWHERE
    elif not (facts.engaged or sight.empty_road):  # to engage is to say that it is the partner
        partner_gap = None
    elif target.stranger or changed or sight.empty_road:
        partner_gap = _reckoned(assumed, target, elapsed, opening, prior if changed else NOWHERE)
        close_enough = partner_gap.high - partner_gap.low <= 2 * RECKONING_LIMIT * assumed.size
        there = gap is not None and partner_gap.low <= gap <= partner_gap.high and not sight.empty_road
        partner_gap = None if changed and (target.stranger or target.lost) and there and close_enough else partner_gap
    else:
        partner_gap = None
        scaled = assumed.errors.velocity_scale or assumed.errors.front_velocity_scale
        if scaled and opening is not None and gap is not None and target.gap is not None and not target.lost:
            offset += ((opening - offset) * elapsed - (gap - target.gap)) / OFFSET_TIME
    return Target(
        sight.empty_road,
        None if sight.empty_road else target.gap if gap is None else gap,
        since(target.since_seen, elapsed, not sight.vanished),
        since(target.since_heard, elapsed, front is not None and partner_gap is None),
        partner_gap,
        offset,
    )


def _reckoned(assumed: Assumptions, target: Target, elapsed: float, opening: float | None, last: Interval) -> Interval:
    """Where the partner is likely to be, while the sensor does not show it."""
    if target.partner_gap is None:
        return last.plus(around(0.0, jump(assumed)))
    error = (assumed.errors.velocity + assumed.errors.front_velocity) * 5 / 3
    rate = around(0.0, 2 * assumed.size) if opening is None else around(opening - target.offset, error)
    return target.partner_gap.plus(rate.times(around(elapsed)))
