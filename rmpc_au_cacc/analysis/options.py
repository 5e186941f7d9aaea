"""The options that choose a simulated drive. The command line and the simulation's nodes share them."""

from pathlib import Path
from typing import Any, Literal

from ..cacc.settings import setting
from ..documents import Section
from ..errors import InputError
from ..sim.scenario import Scenario, load_scenario
from ..sim.traces import Trace, read_trace

DEFAULT_SCENARIO = "tour"


class DriveOptions(Section):
    """Each is a flag of `simulate` and `demo`, and an argument of the simulation's launch file."""

    scenario: str = setting("", f"NAME|FILE: what the front vehicle does (default: {DEFAULT_SCENARIO})")
    trace: str = setting("", "FILE: a recorded speed trace or a bag, in place of a scenario")
    column: str = setting("", "NAME: the trace's speed column, by name or number; for a bag, the topic")
    time_column: str = setting("", "NAME: the trace's time column, by name or number")
    unit: Literal["", "m/s", "km/h", "mph"] = setting("", "m/s|km/h|mph: the unit of the trace's speeds")
    sort_time: bool = setting(False, "put the trace's rows in order of time")
    duration: float | None = setting(None, "S: seconds to drive (default: the whole scenario or trace)")
    seed: int = setting(0, "N: seed of the errors and faults (default: 0)", 0)
    loss: float | None = setting(None, "P: share of V2V messages lost, from 0 to 1")
    delay: float | None = setting(None, "S: V2V delay in seconds")
    blackout: str = setting("", "START:END: seconds without V2V; may be repeated, or joined by commas")

    def build(self) -> Scenario:
        """The scenario that these options describe."""
        changes: dict[str, Any] = {}
        if self.trace and self.scenario:
            raise InputError("give --scenario or --trace, not both")
        if self.trace:
            scenario, speeds = Scenario(), self._read_trace()
            changes |= {"front.speeds": speeds, "duration": speeds[-1][0]}
        elif self.column or self.time_column or self.unit or self.sort_time:
            raise InputError("--column, --time-column, --unit and --sort-time need --trace")
        else:
            scenario = load_scenario(self.scenario or DEFAULT_SCENARIO)
        if self.blackout:
            pairs = [tuple(pair.split(":")) for pair in self.blackout.split(",")]
            if any(len(pair) != 2 for pair in pairs):
                raise InputError(f"--blackout takes START:END in seconds, not {self.blackout!r}")
            changes["link.blackouts"] = [*scenario.link.blackouts, *pairs]
        given = {"duration": self.duration, "link.loss": self.loss, "link.delay": self.delay}
        return scenario.changed(changes | {key: value for key, value in given.items() if value is not None}, "options")

    def _read_trace(self) -> Trace:
        return read_trace(Path(self.trace), self.column, self.time_column, self.unit, self.sort_time)
