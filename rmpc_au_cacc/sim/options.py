"""The options that choose a simulated drive. The command line and the simulation's nodes share them."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ..cacc.settings import PaperProfile, Settings, VehicleProfile
from ..errors import InputError
from ..formats.bags.reader import is_bag
from ..formats.documents import Section
from ..formats.signals import bag_trace
from ..formats.traces import Trace, read_grades, read_trace
from .scenario import Platoon, Scenario, load_scenario

DEFAULT_SCENARIO = "tour"
FAR_TOO_FAST = 1.5


class DriveOptions(Section):
    """The flags of `simulate` and `demo`. `rmpc-cacc simulate --help` describes them."""

    scenario: str = ""
    trace: str = ""
    column: str = ""
    time_column: str = ""
    slope_column: str = ""
    unit: Literal["", "m/s", "km/h", "mph"] = ""
    sort_time: bool = False
    duration: float | None = None
    seed: int = 0
    loss: float | None = None
    delay: float | None = None
    blackout: str = ""

    @property
    def name(self) -> str:
        """What is driven."""
        return self.trace or self.scenario or DEFAULT_SCENARIO

    def build(self, settings: Settings | None = None, vehicles: int | None = None) -> Scenario:
        """The scenario that these options describe, for the pair or for a platoon whose head has these settings."""
        changes: dict[str, Any] = {}
        if self.trace and self.scenario:
            raise InputError("give --scenario or --trace, not both")
        if self.trace:
            scenario, speeds = load_scenario("{}", settings), self._read_trace()
            changes |= {"front.speeds": speeds, "duration": speeds[-1][0]}
            if self.slope_column:
                changes["road.slopes"] = self._read_slopes(speeds)
        elif self.column or self.time_column or self.slope_column or self.unit or self.sort_time:
            raise InputError("--column, --time-column, --slope-column, --unit and --sort-time need --trace")
        else:
            scenario = load_scenario(self.scenario or DEFAULT_SCENARIO, settings)
        if self.blackout:
            pairs = [tuple(pair.split(":")) for pair in self.blackout.split(",")]
            if any(len(pair) != 2 for pair in pairs):
                raise InputError(f"--blackout takes START:END in seconds, not {self.blackout!r}")
            changes["link.blackouts"] = [*scenario.link.blackouts, *pairs]
        given = {"duration": self.duration, "link.loss": self.loss, "link.delay": self.delay}
        scenario = scenario.changed(
            changes | {key: value for key, value in given.items() if value is not None}, "options"
        )
        if isinstance(settings, VehicleProfile) and scenario.ego_speed > FAR_TOO_FAST * settings.limits.max_speed:
            raise InputError(
                f"the drive starts at {scenario.ego_speed:g} m/s, and limits.max_speed is {settings.limits.max_speed:g}"
            )
        if vehicles and scenario.braking_limits:
            raise InputError("braking_limits is for the pair: members settle their limits themselves")
        if not vehicles and scenario.platoon != Platoon():
            raise InputError(f"{self.name:.60} is a scenario for a platoon: add --vehicles N")
        return scenario

    def _read_slopes(self, speeds: Trace) -> list[tuple[float, float]]:
        """By the distance that the trace has driven."""
        if is_bag(Path(self.trace)):
            raise InputError("--slope-column needs a table, not a bag")
        grades = read_grades(Path(self.trace), self.slope_column, self.time_column, self.column)
        time, speed = np.transpose(speeds)
        driven = np.concatenate([[0.0], np.cumsum((speed[1:] + speed[:-1]) / 2 * np.diff(time))])
        marks, first = np.unique(driven.round(3), return_index=True)
        return list(zip(marks.tolist(), np.interp(time[first], *grades).tolist(), strict=True))

    def _read_trace(self) -> Trace:
        if is_bag(Path(self.trace)):
            return bag_trace(Path(self.trace), self.column, self.unit)
        return read_trace(Path(self.trace), self.column, self.time_column, self.unit, self.sort_time)


class PacedOptions(DriveOptions):
    """The same for a drive over ROS."""

    rate: float = Field(1.0, ge=0.01, le=1000)

    def build(self, settings: Settings | None = None, vehicles: int | None = None) -> Scenario:
        """The scenario, unless it has faults that real nodes cannot be given."""
        scenario = super().build(settings, vehicles)
        if scenario.restarts or scenario.platoon.restarts or scenario.braking_limits or scenario.plant.lateness:
            raise InputError("restarts, braking_limits and plant.lateness work only in `simulate`, not on ROS nodes")
        return scenario

    def check_rate(self, settings: Settings) -> None:
        """Refuse a pace that the model cannot run at."""
        if self.rate != 1 and not isinstance(settings, PaperProfile):
            raise InputError("rate needs the paper profile: a vehicle runs on the wall clock, or by `simulate`")
