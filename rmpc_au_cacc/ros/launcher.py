"""Whether the program that started a node is still there.

SIGTERM ends `ros2 launch` and `ros2 run` without ending their nodes, so each node watches for itself.
"""

import os
from collections.abc import Iterator
from pathlib import Path

VARIABLE = "RMPC_CACC_PARENT"
"""The environment variable in which our launch files and `demo` put their process id."""


class Launcher:
    """The process that VARIABLE names, or else a `ros2 launch` or `ros2 run` above this one. A shell is none."""

    def __init__(self) -> None:
        named = os.environ.get(VARIABLE, "")
        self._pid = int(named) if named.isdigit() else next(filter(_is_ros2, _ancestors()), None)

    @property
    def gone(self) -> bool:
        """Whether the launcher has ended. It is then no ancestor any more, even before it is reaped."""
        return self._pid is not None and self._pid not in _ancestors()


def _ancestors() -> Iterator[int]:
    pid = os.getppid()
    while pid > 0:
        yield pid
        pid = int((_proc_file(pid, "stat").rpartition(")")[2].split() or ["", "0"])[1])


def _is_ros2(pid: int) -> bool:
    words = [os.path.basename(word) for word in _proc_file(pid, "cmdline").split("\0")[:3]]
    return any(words[at : at + 2] in (["ros2", "launch"], ["ros2", "run"]) for at in (0, 1))


def _proc_file(pid: int, name: str) -> str:
    try:
        return Path(f"/proc/{pid}/{name}").read_text(errors="replace")
    except OSError:
        return ""
