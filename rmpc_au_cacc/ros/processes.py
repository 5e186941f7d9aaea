"""The processes of the simulation and of a replay, for the launch files and for `demo` alike.

`ros2 launch` may run under a Python that lacks this package's dependencies, so this needs the standard library only.
"""

import json
import os
import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import names
from ..errors import InputError
from ..formats.keys import write_key

PACKAGE = "rmpc_au_cacc"
PLATOON_SCENARIO = "forming"

CONTROLLERS = "what proposes the commands: rmpc-au, acc, ploeg, path, or your own as MODULE:NAME or FILE.py:NAME"

SIMULATION_ARGUMENTS = {
    "scenario": "NAME|FILE: what the front vehicle does (default: tour)",
    "trace": "FILE: a recorded speed trace or a bag, for the leader to drive. The scenario gives all else",
    "column": "NAME: the trace's speed column, by name, number or NAME*FACTOR; for a bag, TOPIC or TOPIC:PATH*FACTOR",
    "msg": "PATH: a .msg file or a folder of them, for a bag that lacks the definition of the trace's type",
    "time_column": "NAME: the trace's time column, by name or number",
    "slope_column": "NAME: the trace's slope column, to drive the road; a fraction, or % or deg if its name says so",
    "unit": "UNIT: of the trace's speeds; m/s, km/h, mph, cm/s, mm/s, ft/s or knots",
    "time_unit": "UNIT: of the trace's times; s, ms, us, ns, min, h, d or hhmmss",
    "where": "COLUMN=VALUE: use only these rows of the trace, as for one vehicle among several",
    "sheet": "NAME: the sheet with the trace, if a workbook has several tables",
    "sort_time": "put the trace's rows in order of time",
    "duration": "S: seconds to drive (default: the whole scenario or trace)",
    "seed": "N: seed of the errors and faults (default: 0)",
    "loss": "P: share of V2V messages lost, from 0 to 1",
    "delay": "S: V2V delay in seconds",
    "blackout": "START:END: seconds without V2V; several may be joined by commas",
    "rate": "X: simulated seconds per real second, for the paper profile (default: 1)",
}
"""The help for each option of a simulation: a flag of `demo`, a launch argument, and a parameter of its nodes."""


@dataclass(frozen=True)
class Process:
    """An executable of this package with its ROS parameters."""

    executable: str
    parameters: Mapping[str, Any]
    remappings: Mapping[str, str] = field(default_factory=dict)
    namespace: str = ""

    def within(self, namespace: str) -> str:
        """Its namespace, below that of the whole launch."""
        return posixpath.join(namespace, self.namespace) if self.namespace else namespace

    @property
    def arguments(self) -> list[str]:
        """Its command line. Values go as JSON, so that text stays text."""
        pairs = (f"{key}:={json.dumps(value, ensure_ascii=False)}" for key, value in self.parameters.items())
        parameters = [word for pair in pairs for word in ("-p", pair)]
        remappings = [word for old, new in self.remappings.items() for word in ("-r", f"{old}:={new}")]
        return ["--ros-args", *parameters, *remappings]


def simulation(profile: Mapping[str, Any], drive: Mapping[str, Any], controller: str = "") -> list[Process]:
    """The simulated pair's processes. `profile` has its name and overrides, and `drive` some SIMULATION_ARGUMENTS."""
    return [
        Process("ego_vehicle", {**profile, "simulated": True, "controller": controller}),
        Process("front_vehicle", {**profile, **drive}),
        Process("world", {**profile, **drive}),
    ]


def platoon(
    profiles: Sequence[str], overrides: Mapping[str, Any], drive: Mapping[str, Any], folder: Path, controller: str = ""
) -> list[Process]:
    """A `vehicle` for each profile, and their world. Their key is made in `folder`, which must be scratch."""
    write_key(key := folder / "platoon.key")
    member = {**overrides, "simulated": True, "key_file": str(key), "controller": controller}
    named = drive.keys() & {"scenario", "trace"}
    world = {**overrides, **drive, **({} if named else {"scenario": PLATOON_SCENARIO})}
    return [
        *(
            Process("vehicle", {**member, "profile": name}, namespace=names.member_name(i))
            for i, name in enumerate(profiles)
        ),
        Process("world", {**world, "profile": profiles[0], "members": list(profiles)}),
    ]


def replay(profile: str, player: Mapping[str, Any], controller: str = "") -> list[Process]:
    """The processes of a replay: a live controller fed by a bag. They share no topic outside their namespace."""
    private = {"/clock": names.CLOCK, "/diagnostics": "diagnostics"}
    ego = {"profile": profile, "simulated": True, "use_sim_time": True, "controller": controller}
    return [
        Process("ego_vehicle", ego, private),
        Process("bag_player", {"profile": profile, **player}),
    ]


def missing_package(type_name: str) -> str:
    """What to say of a message type that cannot be imported."""
    return f"the package {type_name.partition('/')[0]} is not installed or not sourced, and {type_name} is needed"


def split_names(words: Sequence[str]) -> list[str]:
    """The profiles' names in these words. A word is one name, or several that are joined by commas."""
    return [name.strip() for word in words for name in ([word] if os.path.exists(word) else word.split(","))]


def profile_names(words: Sequence[str], vehicles: int | None) -> list[str]:
    """The name of each member's profile, or one name for the pair if `vehicles` is None."""
    listed = split_names(words)
    if len(listed) not in (1, vehicles):
        wanted = f"one for each of the {vehicles} vehicles" if vehicles else "say how many vehicles there are"
        raise InputError(f"{len(listed)} profiles are given: give one, or {wanted}")
    return listed * (vehicles or 1) if len(listed) == 1 else listed


def split_assignments(assignments: list[str]) -> dict[str, Any]:
    """KEY=VALUE texts as a mapping. A value in square brackets is a list, and the rest stay text."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise InputError(f"set takes KEY=VALUE, not {assignment!r}")
        values[key] = [item.strip() for item in value.strip("[]").split(",")] if value.startswith("[") else value
    return values
