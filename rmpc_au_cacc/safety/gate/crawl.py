"""A1 says that the ego does not reverse. On a hill that takes care, so at a crawl it either brakes or drives firmly.

With a command between the two it could stop and roll back. A wheel speed has no sign, so that would look like driving
on, and be answered with less drive still.
"""

from ..estimation import StateEstimate
from .assumptions import Assumptions

ALMOST_STANDING = 0.2
"""As a share of `Assumptions.crawl`."""


def crawls(assumed: Assumptions, known: StateEstimate, last_command: float) -> bool:
    """Whether the ego may have come to rest, on a road that may have a slope.

    It may then roll back a little while its brakes and its drive change over. So a firm command is followed by another
    for as long as the speed could be that.
    """
    speed = known.tracked.reference.real_speed if known.tracked else known.bounds.speed_as_read.middle
    firm = last_command <= -assumed.holding or last_command >= assumed.launch
    return bool(speed < assumed.crawl * (1.0 if firm else ALMOST_STANDING))


def must_hold(assumed: Assumptions, known: StateEstimate, last_command: float, command: float) -> bool:
    """Whether the brakes take the place of this command. Once they have, they stop the ego before it moves off."""
    if not crawls(assumed, known, last_command) or command <= -assumed.holding:
        return False
    stopping = last_command <= -assumed.holding and known.bounds.ego_speed.low > 0
    return stopping or command < assumed.launch
