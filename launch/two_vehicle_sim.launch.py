"""Two simulated vehicles, which look for peers on this machine only. The launch ends with the drive."""

from typing import Any

from rmpc_au_cacc.ros import launching, processes


def actions(given: launching.Values) -> list[Any]:
    """The same processes as `rmpc-cacc demo`."""
    namespace, drive = given.get("namespace", ""), launching.pick(given, processes.SIMULATION_ARGUMENTS)
    nodes = processes.simulation(launching.profile_parameters(given), drive, given.get("controller", ""))
    return [*launching.recorder(given, namespace), *(launching.node(process, namespace) for process in nodes)]


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return launching.describe(launching.CONTROLLER | processes.SIMULATION_ARGUMENTS, actions, local=True)
