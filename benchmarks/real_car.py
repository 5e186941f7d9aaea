"""A minute of a real car's radar, wheel speed and commands, through the follower's intervals.

The car did not obey our commands, so the follower is told the recorded ones. Nobody sent V2V.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

from rmpc_au_cacc.cacc import Follower, Mode, load_profile
from rmpc_au_cacc.safety.gate.intervals import Interval


@dataclass(frozen=True)
class Replayed:
    """What the follower made of the log."""

    steps: int
    emergencies: int
    new_vehicles: list[float]
    """When."""
    contradicted: float
    """The share of steps at which it held an assumption to be broken."""


def replay_real_car(path: Path) -> Replayed:
    """The columns are time, gap, gap_rate, wheel_speed, command and engaged."""
    follower = Follower(load_profile("road_car"))
    settings, inbox, tick = follower.profile.settings, follower.new_inbox(), 1
    follower.begin_drive()
    emergencies, contradicted, new_vehicles, acting = 0, 0, list[float](), list[float]()
    with path.open(newline="") as file:
        for row in ({name: float(cell or "nan") for name, cell in row.items()} for row in csv.DictReader(file)):
            if row["time"] > tick * settings.step:
                if follower.memory and acting:
                    follower.memory = follower.memory.obeying(Interval(min(acting), max(acting)))
                decision = follower.update(inbox.collect(tick * settings.step)).decision
                memory, tick, acting = follower.memory, tick + 1, []
                assert memory
                emergencies += decision.mode == Mode.EMERGENCY
                contradicted += min(memory.timers.since_mismatch, memory.timers.since_disagreement) < 2
                if (since := memory.state.estimate.bounds.ahead.since) is not None and since not in new_vehicles:
                    new_vehicles.append(since)
            for name, column in (("gap", "gap"), ("gap_rate", "gap_rate"), ("velocity", "wheel_speed")):
                inbox.offer(name, row[column], row["time"], row["time"])
            # While its driver drove, any command may have been acting.
            acting += [row["command"]] if row["engaged"] else [settings.limits.min_command, settings.limits.max_command]
    return Replayed(tick - 1, emergencies, new_vehicles, contradicted / (tick - 1))
