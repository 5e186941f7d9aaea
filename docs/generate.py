"""Writes parameters.md from the declarations. A test checks that the page is current."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from rmpc_au_cacc.cacc.profile.model import model_of
from rmpc_au_cacc.cacc.profile.settings import PaperProfile, VehicleProfile
from rmpc_au_cacc.formats.documents import leaves, limits_of
from rmpc_au_cacc.formats.files import config_directory, write_text
from rmpc_au_cacc.ros.stacks.autoware_lead import LeadOptions
from rmpc_au_cacc.ros.stacks.f1tenth import F1tenthOptions
from rmpc_au_cacc.ros.vehicle.bound_limiter import LimiterOptions
from rmpc_au_cacc.ros.vehicle.ego_vehicle import EgoOptions, FollowerOptions
from rmpc_au_cacc.ros.vehicle.radio import RadioOptions
from rmpc_au_cacc.ros.vehicle.vehicle import VehicleOptions
from rmpc_au_cacc.sim.scenario import Scenario, load_scenario

PAGE = Path(__file__).with_name("parameters.md")

TEXT = """# Parameters

`python docs/generate.py` makes this page from the declarations in the code.

A profile is a ROS 2 parameter file, usually keyed `/**`. A key that is left out takes its default, and an unknown key
in a profile is refused. Change a key with `--set KEY=VALUE`, the launch argument `set:='KEY=VALUE ...'`, or a ROS
parameter of that name.
Only `bound_weight`, `comfort.set_speed`, `comfort.time_gap` and a member's `ahead` can change while a node runs.
The terminal set depends on the keys marked †: after changing one,
[build it again](calibration.md#editing-a-profile).

## A vehicle

The defaults are those of `car`.

{vehicle}

## The paper's model

It also has `step` †, `horizon`, `deadline`, `stop_deceleration` and `inputs`, as above.

{paper}

## `ego_vehicle`

{node}

## `vehicle`

It also has the parameters of `ego_vehicle`, but for those of the `v2v/` topics.
An input whose `inputs.NAME_type` is not given is
[stamped](topics.md#inputs).

{member}

## `f1tenth`, `autoware_lead` and `bound_limiter`

Each also takes a profile and its keys, as does `autoware_control`.

{adapters}

## `radio`

{radio}

## Scenarios

A shipped scenario is written for `car`, and fitted to the profile. A road profile starts further back, and for a small
vehicle speeds and gaps shrink. A platoon starts formed, unless the scenario says otherwise.

{shipped}

Copy one from `config/scenarios`, or write one in braces.
`breach`, `cut_in`, `cut_out`, `lost_target`, `freeze`, `ghost`, `outage` and `spike` happen only if one of their keys
is given. [Simulation](simulation.md#traffic) explains `traffic` and `random`.

{scenario}
"""


def table(schema: type[BaseModel], marked: Collection[str] = (), without: Collection[str] = ()) -> str:
    """A row for each key."""
    lines = ["| Key | Default | Range | Meaning |", "|---|---|---|---|"]
    for key, field in leaves(schema):
        low, high = limits_of(field)
        allowed = "" if low is None else f"{low:g} or more" if high is None else f"{low:g} to {high:g}"
        if get_origin(field.annotation) is Literal:
            allowed = ", ".join(get_args(field.annotation))
        default = "required" if field.is_required() else json.dumps(field.default).strip('"').replace("null", "")
        meaning = (field.description or "").replace("|", "\\|")
        if key.partition(".")[0] not in without:
            lines.append(f"| `{key}`{' †' * (key in marked)} | {default} | {allowed} | {meaning} |")
    return "\n".join(lines)


def page() -> str:
    """The whole page."""
    shared = "step", "horizon", "deadline", "stop_deceleration", "inputs"
    names = sorted(path.stem for path in (config_directory() / "scenarios").glob("*.yaml"))
    rows = (f"| `{name}` | {load_scenario(name).description} |" for name in names)
    return TEXT.format(
        vehicle=table(VehicleProfile, model_of(VehicleProfile()).keys),
        paper=table(PaperProfile, model_of(PaperProfile()).keys, shared),
        node=table(EgoOptions),
        member=table(VehicleOptions, without=FollowerOptions.model_fields),
        adapters="\n\n".join(table(own, without=["profile"]) for own in (F1tenthOptions, LeadOptions, LimiterOptions)),
        radio=table(RadioOptions),
        shipped="\n".join(["| Name | What happens |", "|---|---|", *rows]),
        scenario=table(Scenario),
    )


if __name__ == "__main__":
    write_text(PAGE, page())
