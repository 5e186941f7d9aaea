"""The cost of a long table, and of the report of 32 vehicles for an hour. It needs the checkout, with its tests."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from common import machine, print_table

from rmpc_au_cacc.analysis.drive import Drive, DriveGroup
from rmpc_au_cacc.analysis.metrics import summarise_all
from rmpc_au_cacc.analysis.pictures.report import write_report
from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.sim.scenario import load_scenario
from rmpc_au_cacc.sim.simulation import run_drive

HEADER_ROWS, HOUR = 6, 3600.0


def tables(openacc: Path, folder: Path) -> Iterator[list[object]]:
    """OpenACC's rows, repeated with later times."""
    lines = openacc.read_text().splitlines()
    for times in (1, 10):
        rows = (f"{row / 10:.1f},{line.partition(',')[2]}" for row, line in enumerate(lines[HEADER_ROWS:] * times))
        (path := folder / "table.csv").write_text("\n".join([*lines[:HEADER_ROWS], *rows]))
        words = ["analyze", str(path), "--velocity-topic=Speed*", "--gap-topic=IVS*", f"--report={folder}/table.html"]
        child = subprocess.Popen([sys.executable, "-m", "rmpc_au_cacc", *words], stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(child.pid, 0)
        yield [times, os.waitstatus_to_exitcode(status), f"{used.ru_utime + used.ru_stime:.1f}", used.ru_maxrss // 1024]


def for_an_hour(drive: Drive, name: str) -> Drive:
    """The same drive again and again."""
    steps = round(HOUR / drive.settings.step)
    columns: dict[str, Any] = {field.name: getattr(drive, field.name) for field in fields(drive)}
    columns = {key: np.resize(value, steps) for key, value in columns.items() if isinstance(value, np.ndarray)}
    columns["time"] = np.arange(steps) * drive.settings.step
    return replace(drive, name=name, **columns)


def report(page: Path) -> list[object]:
    """In headless Chromium."""
    head, *rest = drives = run_drive([Follower(load_profile("car"))] * 3, load_scenario("tour"))
    long = [for_an_hour(drive, f"v{number + 1}") for number, drive in enumerate([head, *rest * 16][:32])]
    write_report(page, "An hour", [DriveGroup("", long)], summarise_all(drives), None)
    sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))
    with (tools := import_module("browser")).chromium() as browser:
        began = time.monotonic()
        tools.show(browser, page, 1200)
        shown = time.monotonic() - began
        frame = browser.execute_script(
            "const t = performance.now(); for (let n = 0; n < 100; n++) goTo(36 * n); return performance.now() - t"
        )
    return [page.stat().st_size // 10**6, f"{shown:.1f}", f"{frame / 100:.1f}"]


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="the public data")
    openacc = parser.parse_args().data / "field" / "openacc_part16.csv"
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        print_table(["Times OpenACC", "Exit status", "CPU, s", "MB"], tables(openacc, Path(folder)))
        print_table(["Report, MB", "All drawn after, s", "A frame, ms"], [report(Path(folder, "hour.html"))])


if __name__ == "__main__":
    main()
