"""The options that choose a simulated drive. The command line and the simulation's nodes share them."""

import logging
import re
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from ..cacc.profile.settings import PaperProfile, Settings
from ..errors import InputError
from ..formats.traces import Trace, TraceOptions, read_trace
from .journey import drawn
from .scenario import DEFAULT_SCENARIO, Scenario, load_scenario
from .setups import check_fit

NOT_UNDER_ROS = (
    "restarts",
    "late_steps",
    "takeovers",
    "braking_limits",
    "plant.lateness",
    "random.late_step_interval",
    "link.unstamped",
    *(f"platoon.{key}" for key in ("restarts", "late_steps", "takeovers", "store_failures", "driven", "positions")),
)


class DriveOptions(TraceOptions):
    """The flags of `simulate` and `demo`. `rmpc-cacc simulate --help` describes them."""

    scenario: str = ""
    trace: str = ""
    duration: float | None = None
    seed: int = 0
    loss: float | None = None
    delay: float | None = None
    blackout: str = ""

    @property
    def name(self) -> str:
        """The name of the trace or the scenario that is driven."""
        return self.trace or self.scenario or DEFAULT_SCENARIO

    def changes(self, settings: Settings | None = None) -> dict[str, Any]:
        """The keys of a scenario that these options set."""
        if not self.trace and (needless := [name for name in TraceOptions.model_fields if getattr(self, name)]):
            raise InputError(f"{_flags(needless)} can only be used with --trace")
        pairs: Any = [tuple(pair.split(":")) for pair in self.blackout.split(",")] if self.blackout else None
        if any(len(pair) != 2 for pair in pairs or ()):
            raise InputError(f"--blackout takes START:END in seconds, not {self.blackout!r}")
        if pairs and self.scenario:
            pairs = [*load_scenario(self.scenario, settings).link.blackouts, *pairs]
        given = {"duration": self.duration, "link.loss": self.loss, "link.delay": self.delay, "link.blackouts": pairs}
        changes = _keys_of(self.recorded) if self.trace else {}
        return changes | {key: value for key, value in given.items() if value is not None}

    def build(self, settings: Settings | None = None, vehicles: int | None = None) -> Scenario:
        """The scenario that these options describe, for the pair or for a platoon whose head has these settings."""
        name = self.scenario or ("{}" if self.trace else DEFAULT_SCENARIO)
        scenario = load_scenario(name, settings).changed(self.changes(settings), "options")
        check_fit(scenario, self.name, settings, vehicles)
        return scenario

    @cached_property
    def recorded(self) -> Trace:
        """The recorded trace. Reading it logs what was taken from the file."""
        from ..formats.bags.reader import is_bag  # the libraries for bags are slow to import
        from ..formats.signals import bag_trace

        path = Path(self.trace)
        tabular = [name for name in ("slope_column", "time_unit", "where") if getattr(self, name)]
        if is_bag(path) and tabular:
            raise InputError(f"{_flags(tabular)} needs a table, not a bag")
        msg = [Path(self.msg)] * bool(self.msg)
        trace = bag_trace(path, self.column, self.unit, msg) if is_bag(path) else read_trace(path, self)
        for line in (
            f"{self.trace}: {trace.account}",
            *trace.jumps,
            *trace.warnings,
            *(f"the trace may be incomplete: {p}" for p in trace.problems),
        ):
            logging.getLogger(__name__).warning("%s", re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", line))
        return trace


def _flags(names: Iterable[str]) -> str:
    return " and ".join(f"--{name.replace('_', '-')}" for name in names)


def _keys_of(trace: Trace) -> dict[str, Any]:
    """The keys of a scenario that drives this trace. The slopes are given by the distance driven."""
    time, speed = trace.times, trace.speeds
    keys = {"front.speeds": np.column_stack([time, speed]).tolist(), "duration": float(time[-1]), "random.speeds": None}
    if trace.grades is not None:
        driven = np.concatenate([[0.0], np.cumsum((speed[1:] + speed[:-1]) / 2 * np.diff(time))])
        marks, first = np.unique(driven.round(3), return_index=True)
        keys["road.slopes"] = np.column_stack([marks, trace.grades[first]]).tolist()
        keys["random.hills"] = 0.0
    return keys


class PacedOptions(DriveOptions):
    """The options of a simulated drive over ROS, which also has a rate."""

    rate: float = Field(1.0, ge=0.01, le=1000)

    def build(self, settings: Settings | None = None, vehicles: int | None = None) -> Scenario:
        """The scenario, unless it has faults that real nodes cannot be given."""
        scenario = super().build(settings, vehicles)
        if keys := [key for key in NOT_UNDER_ROS if attrgetter(key)(scenario)]:
            raise InputError(f"{' and '.join(keys)} can be used only in `simulate`, not on ROS nodes")
        return drawn(scenario, self.seed, settings, vehicles) if settings else scenario

    def check_rate(self, settings: Settings) -> None:
        """Refuse a pace that the model cannot run at."""
        if self.rate != 1 and not isinstance(settings, PaperProfile):
            raise InputError("rate needs the paper profile: a vehicle runs on the wall clock, or by `simulate`")
