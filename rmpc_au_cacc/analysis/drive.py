"""A drive as columns with one row per control step, whether it was simulated or recorded."""

import csv
import math
from array import array
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from pathlib import Path

import numpy as np

from ..cacc.inputs import Reading
from ..cacc.modes import Mode
from ..cacc.settings import Settings
from ..cacc.step import Step
from ..files import atomically
from ..rmpc.arrays import Array
from ..sim.truth import TOLERANCE, Truth

MODES = list(Mode)
STATE = ("gap", "ego_speed", "front_speed", "ego_accel", "front_accel")
CSV_COLUMNS = ("time", *STATE, "command", "bound_lower", "bound_upper", "mode", "guaranteed")
CSV_EXTRA = ("least_gap", "violation", "breach", "infeasible", "v2v_age")
FLAGS = ("guaranteed", "violation", "breach", "infeasible")


@dataclass(frozen=True)
class Drive:
    """Flags are 1 or 0, and what is unknown is NaN. States are true values if `simulated`, else measured ones."""

    settings: Settings
    simulated: bool
    reasons: list[str]
    time: Array
    gap: Array
    ego_speed: Array
    front_speed: Array
    ego_accel: Array
    front_accel: Array
    command: Array
    bound_lower: Array
    bound_upper: Array
    mode: Array
    """Index into MODES."""
    guaranteed: Array
    infeasible: Array
    breach: Array
    v2v_age: Array
    v2v_messages: Array
    step_ms: Array
    overrun: Array
    least_gap: Array
    """Since the row before."""
    violation: Array
    hindered: Array

    def write_csv(self, path: Path) -> None:
        """One row per control step, in SI units. What is unknown is left blank."""
        names = CSV_COLUMNS + CSV_EXTRA
        with atomically(path) as scratch, scratch.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(names)
            for row in zip(*(getattr(self, name) for name in names), strict=True):
                writer.writerow(map(_cell, names, row))


def _cell(name: str, value: float) -> object:
    if math.isnan(value):
        return ""
    if name == "mode":
        return MODES[int(value)].value
    return int(value) if name in FLAGS else round(float(value), 9) + 0.0


class DriveBuilder:
    """Collects steps, and true states if there are any, in a few numbers each."""

    def __init__(self) -> None:
        self._steps, self._truths = array("d"), array("d")
        self._reasons: list[str] = []
        self._texts: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self._reasons)

    def add_step(self, step: Step) -> None:
        """Add a row."""
        inputs, decision = step.inputs, step.decision
        own, heard = _value(inputs.velocity), inputs.front_velocity
        front = own + inputs.gap_rate.value if inputs.gap_rate and decision.mode != Mode.FOLLOW else _value(heard)
        self._steps.extend((inputs.time, _value(inputs.gap), own, front, _value(inputs.acceleration), math.nan))
        self._steps.extend((math.nan if decision.command is None else decision.command, decision.grant.lower))
        self._steps.extend((decision.grant.upper, MODES.index(decision.mode), decision.guaranteed, decision.infeasible))
        self._steps.extend((decision.breach, inputs.time - heard.time - heard.spread / 2 if heard else math.nan))
        self._steps.extend((inputs.v2v_messages, step.compute_ms, step.overrun))
        reason = "; ".join(
            filter(None, [decision.reason, *(f"{name} is {why}" for name, why in inputs.faults.items())])
        )
        self._reasons.append(self._texts.setdefault(reason, reason))

    def add_truth(self, truth: Truth) -> None:
        """Add a true state. Its time need not be that of a step."""
        self._truths.extend(astuple(truth))

    def build(self, settings: Settings) -> Drive:
        """The drive, with time counted from its first step."""
        names = [field.name for field in fields(Drive)][3:-3]
        columns = dict(zip(names, np.array(self._steps).reshape(-1, len(names)).T, strict=True))
        time = columns["time"]
        if self._truths:  # the ego outlives the world that it drove in by a step or two
            outlived = time - self._truths[-len(fields(Truth))]
            if outlived[-1] < 5 and outlived[0] < 0:
                columns = {name: column[outlived < settings.step / 2] for name, column in columns.items()}
                time = columns["time"]
        if self._truths:
            columns |= self._true_columns(time)
        else:
            columns |= _measured_columns(columns, settings)
        columns["time"] = (time - time[0]).round(6)
        return Drive(settings, bool(self._truths), self._reasons[: len(time)], **columns)

    def _true_columns(self, time: Array) -> dict[str, Array]:
        names = [field.name for field in fields(Truth)]
        truth = dict(zip(names, np.array(self._truths).reshape(-1, len(names)).T, strict=True))
        columns: dict[str, Array] = {name: np.interp(time, truth["time"], truth[name]) for name in STATE}
        columns["least_gap"] = fold(np.fmin, columns["gap"], time, truth["time"], truth["least_gap"])
        for name in ("violation", "breach", "hindered"):
            columns[name] = fold(np.fmax, np.zeros(len(time)), time, truth["time"], truth[name])
        return columns


def fold(combine: np.ufunc, column: Array, time: Array, at: Array, values: Array) -> Array:
    """Combine values taken `at` other times into the first row at or after each, so that none is missed."""
    result = column.copy()
    combine.at(result, np.searchsorted(time, at - 1e-6).clip(max=len(time) - 1), values)
    return result


def _measured_columns(columns: dict[str, Array], settings: Settings) -> dict[str, Array]:
    def slope(speed: Array) -> Array:
        return np.gradient(speed, settings.step) if len(speed) > 1 else speed * np.nan

    return {
        "ego_accel": np.where(np.isnan(columns["ego_accel"]), slope(columns["ego_speed"]), columns["ego_accel"]),
        "front_accel": slope(columns["front_speed"]),
        "least_gap": columns["gap"],
        "violation": 1.0 * (columns["gap"] < settings.limits.min_gap - TOLERANCE),
        "hindered": columns["gap"] * np.nan,
    }


def drive_of(run: Iterable[tuple[Step, Truth]], settings: Settings) -> Drive:
    """Collect a simulation."""
    builder = DriveBuilder()
    for step, truth in run:
        builder.add_step(step)
        builder.add_truth(truth)
    return builder.build(settings)


def _value(reading: Reading | None) -> float:
    return reading.value if reading else math.nan
