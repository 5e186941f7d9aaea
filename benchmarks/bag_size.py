"""The time and memory that `rmpc-cacc analyze --report` needs, by the length of the bag."""

import argparse
import contextlib
import io
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from common import in_new_process, machine, peak_megabytes, print_table

from rmpc_au_cacc.cli.main import main as rmpc_cacc

CAMERA_FRAMES, FRAME_BYTES = 2000, 1_000_000


def quietly(*words: str) -> float:
    """Run a subcommand, and return its peak memory."""
    with contextlib.redirect_stdout(io.StringIO()):
        assert rmpc_cacc([*words, "--json"]) == 0
    return peak_megabytes()


def measured(name: str, bag: Path, report: Path) -> list[object]:
    """One row. The time includes starting Python."""
    began = time.perf_counter()
    memory = in_new_process(quietly, "analyze", str(bag), "--report", str(report))
    sizes = (bag / "drive.db3").stat().st_size / 1e6, report.stat().st_size / 1e6
    return [name, f"{sizes[0]:.0f}", f"{time.perf_counter() - began:.1f}", f"{memory:.0f}", f"{sizes[1]:.0f}"]


def add_camera(bag: Path) -> None:
    """A large topic that has nothing to do with us."""
    with contextlib.closing(sqlite3.connect(bag / "drive.db3")) as database, database:
        database.execute("INSERT INTO topics VALUES (99, '/camera', 'sensor_msgs/msg/Image', 'cdr', '', '')")
        insert = "INSERT INTO messages (topic_id, timestamp, data) VALUES (99, ?, zeroblob(?))"
        database.executemany(insert, ((frame * 10**9, FRAME_BYTES) for frame in range(CAMERA_FRAMES)))


def rows(hours: list[float], reports: Path | None) -> Iterator[list[object]]:
    """Each bag is a real simulation with loss and a blackout."""
    for length in hours:
        with tempfile.TemporaryDirectory() as scratch:
            bag, report = Path(scratch) / "bag", (reports or Path(scratch)) / f"{length:g}h.html"
            drive = "--scenario=sinusoid", f"--duration={length * 3600}", "--loss=0.3", "--blackout=100:105"
            quietly("simulate", *drive, "--bag", str(bag))
            yield measured(f"{length:g} h", bag, report)
            if length == hours[0]:
                add_camera(bag)
                yield measured(f"{length:g} h and a camera", bag, report)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", nargs="+", type=float, default=[1, 10])
    parser.add_argument("--reports", type=Path, metavar="DIR", help="keep the reports here")
    args = parser.parse_args()
    print(machine())
    print_table(["Bag", "MB on disk", "Seconds", "MB of memory", "MB of report"], rows(args.hours, args.reports))


if __name__ == "__main__":
    main()
