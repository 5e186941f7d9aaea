"""The rule that keeps the ego from rolling back on a hill (A1): at a crawl it either brakes or drives firmly.

With a command between the two it could stop and roll back. A wheel speed has no sign, so that would look like driving
on, and be answered with less drive still.
"""

from .assumptions import Assumptions

ALMOST_STOPPED = 0.2
"""The share of `Assumptions.crawl` below which an ego that is only slowing may have stopped."""


def crawls(assumed: Assumptions, speed: float, last_command: float) -> bool:
    """Whether an ego with this likely speed may have come to rest, on a road that may have a slope.

    It may then roll back a little while its brakes and its drive change over. So a firm command is followed by another
    for as long as the speed could be that of rolling back.
    """
    firm = last_command <= -assumed.holding or last_command >= assumed.launch
    return speed < assumed.crawl * (1.0 if firm else ALMOST_STOPPED)


def must_hold(assumed: Assumptions, min_speed: float, last_command: float, command: float) -> bool:
    """Whether holding the brakes replaces a command at a crawl. Once on, they stop the ego before it moves off."""
    stopping = last_command <= -assumed.holding and min_speed > 0
    return command > -assumed.holding and (stopping or command < assumed.launch)
