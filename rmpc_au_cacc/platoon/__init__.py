"""One member of a platoon: the beacon and the match, around a follower and its agreements. See docs/platoon.md."""

from ..formats.keys import read_key
from .member import Member

__all__ = ["Member", "read_key"]
