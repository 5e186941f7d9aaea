"""One member of a platoon: the agreements and the beacon, around a follower and a limiter. See docs/platoon.md."""

from ..formats.keys import read_key
from .member import Member

__all__ = ["Member", "read_key"]
