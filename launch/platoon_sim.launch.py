"""A simulated platoon, which looks for peers on this machine only. The launch ends with the drive."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

from rmpc_au_cacc import names
from rmpc_au_cacc.ros import launching, processes

ARGUMENTS = {
    "vehicles": "N: how many (default: 4)",
    "profile": "NAME|FILE: the profile, or one for each vehicle, joined by commas (default: car)",
    **launching.CONTROLLER,
    **processes.SIMULATION_ARGUMENTS,
    "scenario": f"NAME|FILE: what happens (default: {processes.PLATOON_SCENARIO})",
}


def actions(given: launching.Values) -> list[Any]:
    """The same processes as `rmpc-cacc demo --vehicles N`."""
    if not (count := given.get("vehicles", "4")).isdigit() or not 2 <= int(count) <= 256:
        raise ValueError(f"vehicles must be a whole number from 2 to 256, not {count!r}")
    folder = tempfile.mkdtemp(prefix="rmpc-cacc-")
    atexit.register(shutil.rmtree, folder)
    overrides = launching.profile_parameters(given)
    profiles = processes.profile_names([overrides.pop("profile", "car")], int(count))
    drive = launching.pick(given, processes.SIMULATION_ARGUMENTS)
    nodes = processes.platoon(profiles, overrides, drive, Path(folder), given.get("controller", ""))
    namespace, members = given.get("namespace", ""), map(names.member_name, range(len(profiles)))
    topics = [f"{member}/{topic}" for member in members for topic in (*names.RECORDED, *names.RECORDED_OF_A_MEMBER)]
    return [*launching.recorder(given, namespace, topics), *(launching.node(process, namespace) for process in nodes)]


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return launching.describe(ARGUMENTS, actions, local=True)
