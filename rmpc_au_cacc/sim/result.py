"""What `simulate` returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.drive import Drive, DriveGroup, on_one_clock, write_csv
from ..arrays import Array
from ..cacc.profile.terminal import SetFile

JUMP = 2.0
"""A gap that changes by this many metres more than the speeds explain is another vehicle's."""


@dataclass(frozen=True, repr=False)
class Simulation:
    """A simulated drive. The arrays hold true values in SI units, by time and vehicle, with the head first.

    In the pair, the first column is the front vehicle. `summary` is what `rmpc-cacc simulate --json` prints.
    """

    title: str
    summary: dict[str, Any]
    drives: Sequence[Drive]
    terminal: SetFile | None

    def __repr__(self) -> str:
        return f"<{self.title}: {self.summary['verdict']}>"

    @cached_property
    def _aligned(self) -> list[Drive]:
        return on_one_clock(self.drives)

    @cached_property
    def time(self) -> Array:
        """Seconds, one period apart. Members step out of phase, so their states are interpolated to these."""
        step, last = self.drives[0].settings.step, max(drive.time[-1] for drive in self._aligned)
        return (np.arange(np.ceil(last / step - 1e-6) + 1) * step).round(9)

    @cached_property
    def gap(self) -> Array:
        """To the vehicle ahead, or infinity if there is none."""
        return self._with_the_front(np.full(len(self.time), np.inf), [self._gap_of(one) for one in self._aligned])

    @cached_property
    def speed(self) -> Array:
        """In m/s."""
        return self._interpolated("front_speed", "ego_speed")

    @cached_property
    def accel(self) -> Array:
        """In m/s²."""
        return self._interpolated("front_accel", "ego_accel")

    @cached_property
    def command(self) -> Array:
        """The command in force, or NaN while a person drives. The pair's front vehicle does just what it commands."""
        return self._with_the_front(self.accel[:, 0], [one.command[self._latest(one)] for one in self._aligned])

    @cached_property
    def guaranteed(self) -> NDArray[np.bool_]:
        """What each vehicle last said of its gap. The pair's front vehicle has none to lose."""
        said = [one.guaranteed[self._latest(one)] for one in self._aligned]
        return np.asarray(self._with_the_front(np.full(len(self.time), self.drives[0].gated), said) == 1)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML page that `--report` does."""
        from ..analysis.pictures.report import write_report

        write_report(Path(path), self.title, [DriveGroup("", self.drives)], self.summary, self.terminal)

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table that `--csv` does."""
        write_csv(self.drives, Path(path))

    def _latest(self, drive: Drive) -> NDArray[np.intp]:
        """The drive's last row at each time."""
        return (np.searchsorted(drive.time, self.time + 1e-6) - 1).clip(min=0)

    def _gap_of(self, drive: Drive) -> Array:
        rows, gap = self._latest(drive), np.nan_to_num(drive.gap, nan=np.inf)
        opened = (drive.front_speed - drive.ego_speed)[:-1] * np.diff(drive.time)
        same_vehicle = np.append(np.abs(np.diff(drive.gap) - opened) < JUMP, False)
        return np.where(same_vehicle[rows], np.interp(self.time, drive.time, np.nan_to_num(drive.gap)), gap[rows])

    def _interpolated(self, front: str, own: str) -> Array:
        def column(drive: Drive, name: str) -> Array:
            return np.asarray(np.interp(self.time, drive.time, getattr(drive, name)))

        return self._with_the_front(column(self._aligned[0], front), [column(one, own) for one in self._aligned])

    def _with_the_front(self, front: Array, columns: list[Array]) -> Array:
        return np.column_stack(columns if len(columns) > 1 else [front, *columns])
