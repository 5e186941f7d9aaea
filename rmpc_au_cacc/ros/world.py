"""`world`: the simulated bodies of both vehicles, and the ego's sensors."""

import sys
from typing import Any

from ..cacc.settings import PaperProfile
from .clocked import ClockedWorld
from .lockstep import LockstepWorld
from .runtime import Task, run
from .simulation import read_simulation


def build(node: Any) -> Task:
    """The world that the node's parameters describe."""
    options, settings, scenario = read_simulation(node)
    if isinstance(settings, PaperProfile):
        return LockstepWorld(node, settings, scenario, options.rate)
    return ClockedWorld(node, settings, scenario, options.seed)


def main() -> int:
    """The executable. Its exit status is 1 after a violation."""
    return run("world", build)


if __name__ == "__main__":
    sys.exit(main())
