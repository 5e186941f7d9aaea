"""What to make of a gap sensor that says that nothing is ahead: an empty road, or a vehicle lost for a moment."""

from dataclasses import replace
from operator import attrgetter

from ..safety.intervals import Interval
from ..safety.readings import Readings, witnesses
from ..safety.state import ANY_CLOSING, ANY_GAP, ANY_SPEED, StateBounds
from .inputs import Inputs
from .memory import Memory
from .settings import VehicleProfile

_SAYS_EMPTY = attrgetter("at_least")

LEAVING_RANGE = 0.9
"""A vehicle that vanishes beyond this share of the sensor's range has only driven out of it."""


class Sight:
    """Keeps no state."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._lost_target, self._witnesses = settings.sensing.lost_target, witnesses(settings.errors.outliers)

    def readings(self, memory: Memory, inputs: Inputs) -> tuple[Readings, bool]:
        """The readings to believe, and whether the vehicle ahead is lost. Radars do lose a vehicle for a moment."""
        readings: Readings = inputs
        if memory.trust.stranger:  # its speed is not what V2V says, so that is not even checked
            readings = replace(readings, front_velocity=None)
        gaps = inputs.recent("gap")
        if not any(map(_SAYS_EMPTY, gaps)):
            return readings, False
        needed = self._witnesses
        lost = all(reading.at_least for reading in gaps[:needed]) and len(gaps) >= needed
        reach = next(reading.value for reading in gaps if reading.at_least)
        near = memory.track is not None and not memory.empty_road and memory.track.gap < LEAVING_RANGE * reach
        # A radar without a target has no rate either, whatever it sends.
        rates = [r for r in inputs.recent("gap_rate") if not min(gaps, key=lambda gap: abs(gap.time - r.time)).at_least]
        if near and memory.trust.since_seen < self._lost_target:
            gaps = tuple(reading for reading in gaps if not reading.at_least)
        earlier = inputs.earlier | {"gap": gaps[1:], "gap_rate": tuple(rates[1:])}
        return replace(
            readings, gap=gaps[0] if gaps else None, gap_rate=rates[0] if rates else None, earlier=earlier
        ), lost

    def beyond_the_range(
        self, memory: Memory, prior: StateBounds, readings: Readings, empty: bool
    ) -> tuple[StateBounds, Readings]:
        """Anything may stand just out of range. A radar's rates count only from when it has a target again."""
        gap = Interval(prior.gap.low if memory.empty_road else 0.0, ANY_GAP.high)
        sightings = [reading.time for reading in readings.recent("gap") if not reading.at_least]
        since = prior.ahead_since if empty or not sightings else sightings[: self._witnesses][-1]
        prior = replace(prior, gap=gap, front_speed=ANY_SPEED, closing=ANY_CLOSING, past_gaps=(), ahead_since=since)
        return prior, replace(readings, gap_rate=None, front_velocity=None)

    def is_empty(self, memory: Memory, readings: Readings) -> bool:
        """By most of the recent gap readings. Too few to tell leave it as it was."""
        gaps = readings.recent("gap")
        nothing = sum(map(_SAYS_EMPTY, gaps))
        if not (nothing or memory.empty_road):
            return False
        needed = self._witnesses if memory.bounds.gap.high < ANY_GAP.high or memory.track else 1
        return nothing >= needed or (memory.empty_road and len(gaps) - nothing < needed)
