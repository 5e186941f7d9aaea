"""What the benchmarks share."""

import argparse
import multiprocessing
import os
import platform
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from rmpc_au_cacc.sim.options import DriveOptions
from rmpc_au_cacc.sim.scenario import Scenario

T = TypeVar("T")

TRACES: dict[str, dict[str, Any]] = {
    "cycles/udds.csv": {},
    "cycles/hwfet.csv": {},
    "cycles/us06.csv": {},
    "cycles/wltc_3b.csv": {},
    "cycles/HHDDTCruiseSmooth.csv": {},
    "cycles/uddscol.txt": {},
    "field/openacc_part16.csv": {"column": "Speed1", "unit": "m/s"},
    "field/cats_oscillation.csv": {"column": "Speed_lead", "unit": "m/s"},
    "field/i24_2021-03-15.csv": {"column": "Velocity", "unit": "km/h"},
}
"""The public traces that docs/benchmarks.md lists, with the options that read them."""


def add_data(parser: argparse.ArgumentParser) -> None:
    """--data."""
    parser.add_argument("--data", type=Path, metavar="DIR", help="the public traces; without it they are left out")


def traces(data: Path | None, names: Iterable[str] = TRACES) -> dict[str, Scenario]:
    """A scenario for each of these traces."""
    return {name: DriveOptions(trace=str(data / name), **TRACES[name]).build() for name in names} if data else {}


def machine() -> str:
    """The hardware and the Python."""
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{name[1] if name else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1000


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    """So that memory and caches are its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, each row as soon as it is known."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
