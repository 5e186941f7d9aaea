"""A1 says that the ego does not reverse. On a hill that takes care, so at a crawl it either brakes or drives firmly.

With a command between the two it could stop and roll back. A wheel speed has no sign, so that would look like driving
on, and be answered with less drive still.
"""

from .assumptions import Assumptions
from .estimation import Estimate

IN_DOUBT = 5
"""While the readings contradict each other, a speed of up to so many times a crawl may be backwards."""


def crawls(assumed: Assumptions, known: Estimate, last_command: float) -> bool:
    """Whether the ego is that slow, on a road that may have a slope.

    It may roll back a little while its brakes give way to its drive, so moving off lasts until twice that speed. If
    it rolls back faster, the other readings soon contradict its own speed.
    """
    speed = known.tracked.reference.real_speed if known.tracked else known.bounds.speed_as_read.middle
    multiple = IN_DOUBT if known.contradicted else 2 if last_command >= assumed.launch else 1
    return bool(speed < assumed.crawl * multiple)


def must_hold(assumed: Assumptions, known: Estimate, last_command: float, command: float) -> bool:
    """Whether the brakes take the place of this command. Once they have, they stop the ego before it moves off."""
    if not crawls(assumed, known, last_command) or command <= -assumed.holding:
        return False
    stopping = last_command <= -assumed.holding and known.bounds.ego_speed.low > 0
    return stopping or command < assumed.launch
