"""`world`: the simulated bodies and their sensors, of the pair or of a platoon."""

from typing import Any

from ...cacc.profile import load_profile
from ...cacc.profile.settings import PaperProfile
from ..vehicle.runtime import Task
from .lockstep import LockstepWorld
from .pair_world import PairWorld
from .platoon_world import PlatoonWorld
from .simulation import read_simulation


def build(node: Any) -> Task:
    """The world that the node's parameters describe."""
    options, profile, scenario = read_simulation(node)
    if options.members:
        members = [load_profile(name, profile.overrides) for name in options.members]
        return PlatoonWorld(node, members, scenario, options.seed)
    if isinstance(settings := profile.settings, PaperProfile):
        return LockstepWorld(node, settings, scenario, options.rate)
    return PairWorld(node, settings, scenario, options.seed)
