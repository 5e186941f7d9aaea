"""A bag's inputs into the live controller, on simulated time.

Everything is under /replay, the clock and the diagnostics included, and discovery is limited to this machine.
Recorded commands are never played.
"""

import atexit
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix

from rmpc_au_cacc import names
from rmpc_au_cacc.ros import launching, processes

TOPICS = {
    f"{name}_topic": f"TOPIC[:PATH*FACTOR]: another stack's {topic}" for name, topic in names.INPUT_TOPICS.items()
}
ARGUMENTS = {
    "bag": "BAG: the recording to play (required)",
    "profile": "NAME|FILE: the profile (default: the recorded one, else car)",
    "namespace": "A namespace below /replay",
    "source": "The follower's namespace in the bag, if it holds several",
    "msg": "PATH: a .msg file or a folder of them, for a type that the bag does not define",
    "rate": "X: recorded seconds per real second, up to 10 (default: 1)",
    "passes": "N: how many times to play it (default: 1)",
    **launching.CONTROLLER,
    **TOPICS,
}


def saved_profile(given: launching.Values) -> str:
    """The profile to replay with, as a file. This Python may not be able to read a bag, so the command does it."""
    folder = tempfile.mkdtemp(prefix="rmpc-cacc-")
    atexit.register(shutil.rmtree, folder)
    path = Path(folder) / "replay.yaml"
    flags = launching.pick(given, ["profile", "source", "msg", *TOPICS])
    words = [f"--{name.replace('source', 'namespace').replace('_', '-')}={value}" for name, value in flags.items()]
    words += [f"--set={assignment}" for assignment in shlex.split(given.get("set", ""))]
    program = Path(get_package_prefix(processes.PACKAGE)) / "lib" / processes.PACKAGE / "rmpc-cacc"
    command = [str(program), "replay", *words, f"--save-profile={path}", "--", given["bag"]]
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise ValueError(result.stderr.strip())
    return str(path)


def actions(given: launching.Values) -> list[Any]:
    """The player and the controller."""
    if "bag" not in given:
        raise ValueError("name the recording with bag:=BAG")
    namespace = f"/replay/{given.get('namespace', '').strip('/')}".rstrip("/")
    topics = ",".join(f"{name.removesuffix('_topic')}={topic}" for name, topic in launching.pick(given, TOPICS).items())
    player = launching.pick(given, ["bag", "source", "msg", "rate", "passes"]) | {"topics": topics}
    nodes = processes.replay(saved_profile(given), player, given.get("controller", ""))
    return [*launching.recorder(given, namespace), *(launching.node(process, namespace) for process in nodes)]


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return launching.describe(ARGUMENTS, actions, local=True)
