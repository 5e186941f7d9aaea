"""The follower: profile, model, estimate, grants and modes. It knows no ROS and has no clock. See docs/library.md."""

from ..safety.contract.limiter import BoundLimiter
from ..safety.gate.envelope import Grant
from .follower import Follower
from .inputs import Inbox
from .modes import Mode
from .planners.laws import ACC, PATH, Ploeg, Seen
from .profile import load_profile
from .step import Decision

__all__ = [
    "ACC",
    "PATH",
    "BoundLimiter",
    "Decision",
    "Follower",
    "Grant",
    "Inbox",
    "Mode",
    "Ploeg",
    "Seen",
    "load_profile",
]
