"""`world`: the simulated bodies of both vehicles, and the ego's sensors."""

from typing import Any

from ...cacc.settings import PaperProfile
from ..vehicle.runtime import Task
from .clocked import ClockedWorld
from .lockstep import LockstepWorld
from .simulation import read_simulation


def build(node: Any) -> Task:
    """The world that the node's parameters describe."""
    options, settings, scenario = read_simulation(node)
    if isinstance(settings, PaperProfile):
        return LockstepWorld(node, settings, scenario, options.rate)
    return ClockedWorld(node, settings, scenario, options.seed)
