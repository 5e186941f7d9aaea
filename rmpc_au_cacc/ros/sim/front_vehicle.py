"""`front_vehicle`: a simulated driver held to the bound, and the radio link to the ego."""

from typing import Any

from ...cacc.profile.settings import PaperProfile
from ..vehicle.runtime import Task
from .lockstep import LockstepFrontVehicle
from .pair_world import ClockedFrontVehicle
from .simulation import read_simulation


def build(node: Any) -> Task:
    """The front vehicle that the node's parameters describe."""
    options, profile, scenario = read_simulation(node)
    if isinstance(settings := profile.settings, PaperProfile):
        return LockstepFrontVehicle(node, settings, scenario, options.seed)
    return ClockedFrontVehicle(node, settings, scenario, options.seed)
