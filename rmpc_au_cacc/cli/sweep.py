"""Vary any keys over seeds, on all cores, and give each figure's mean with its 95 % interval.

--vary takes a key of the profile or the scenario, or vehicles, controller, gate, profile or scenario. Several give
every combination. --string-stability measures each vehicle's gain from 0.02 to 1 Hz instead of driving the scenario.
With neither, it varies bound_weight for the pair behind a steady vehicle, and gives the bound and the gap that settle.
"""

import csv
import json
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..cacc.profile import DEFAULT_PROFILE
from ..errors import InputError
from ..formats.documents import parse_yaml
from ..formats.files import atomically
from ..ros.processes import split_assignments, split_names
from ..sim.options import DriveOptions
from ..sim.scenario import DEFAULT_SCENARIO
from ..sim.studies.response import FREQUENCIES
from ..sim.studies.runner import runner
from ..sim.studies.sweep import MOST_RUNS, Figures, Setup, of_a_drive, of_a_wave, once_settled, sweep
from .common import Result, add_controller, add_drive, add_vehicles, add_workers, drive_options, number
from .display import progress

WEIGHTS = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of `sweep`."""
    parser.add_argument("--vary", action="append", default=[], metavar="KEY=A,B,...", help="repeatable")
    parser.add_argument(
        "--seeds", type=number(1, MOST_RUNS, int), default=1, metavar="N", help="from --seed on (default: 1)"
    )
    parser.add_argument("--string-stability", action="store_true", help="measure gain against frequency")
    parser.add_argument(
        "--weights", nargs="+", type=number(0, 1000), metavar="W", help="of bound_weight (default: 0 to 10)"
    )
    add_vehicles(parser)
    add_controller(parser, can_be_alone=True)
    add_drive(parser, DriveOptions)
    add_workers(parser)
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the rows, with the ends of each interval")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw them, as .png, .svg or .pdf")


def run(args: Namespace) -> Result:
    """One row for each combination."""
    options, varied = drive_options(args, DriveOptions), _varied(args.vary)
    drives = varied or args.vehicles or options.model_fields_set - {"seed"}
    measure = of_a_wave if args.string_stability else of_a_drive if drives else once_settled
    if args.weights or measure is once_settled:
        varied = {"bound_weight": args.weights or WEIGHTS} | varied
    if args.string_stability:
        varied.setdefault("frequency", FREQUENCIES)
    _check_frequencies(varied, args.string_stability)
    base = Setup(
        scenario=options.scenario
        or ("{}" if options.trace else "cruise" if args.string_stability else DEFAULT_SCENARIO),
        profile=split_names(args.profile or [DEFAULT_PROFILE]),
        vehicles=args.vehicles,
        controller=args.controller,
        gate=not args.no_gate,
        overrides=split_assignments(args.set) | options.changes(),
    )
    with runner(args.jobs, args.cluster) as run_all, progress("sweeping") as done:
        rows = sweep(base, varied, range(options.seed, options.seed + args.seeds), measure, run_all, done)
    if args.csv:
        _write_csv(rows, args.csv)
    if args.plot:
        from ..analysis.pictures.sweeps import plot_sweep

        plot_sweep(rows, list(varied), args.plot)
    return {"ok": True, "varied": list(varied), "seeds": args.seeds, "rows": rows}


def _varied(assignments: list[str]) -> dict[str, Any]:
    """The values are a YAML list without its brackets, so each may be a list itself."""
    varied = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not (key and text) or key in varied:
            raise InputError(f"--vary takes KEY=A,B,... once for each key, not {assignment!r}")
        varied[key] = [_typed(value) for value in parse_yaml(f"[{text}]", f"--vary {key}")]
    return varied


def _typed(value: Any) -> Any:
    with suppress(ValueError, TypeError):
        return json.loads(value, parse_constant=str)
    return [_typed(one) for one in value] if isinstance(value, list) else value


def _check_frequencies(varied: dict[str, Any], of_a_wave: bool) -> None:
    in_range = all(type(value) in (int, float) and 0.001 <= value <= 2 for value in varied.get("frequency", ()))
    if not in_range or ("frequency" in varied and not of_a_wave):
        raise InputError("frequency needs --string-stability, and takes values from 0.001 to 2 Hz")


def _write_csv(rows: list[Figures], path: Path) -> None:
    flat = []
    for row in rows:
        flat.append({key: _as_text(value) for key, value in row.items() if key != "intervals"})
        for key, ends in row["intervals"].items():
            flat[-1] |= dict(zip((f"{key}_low", f"{key}_high"), ends or ("", ""), strict=True))
    with atomically(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in flat for key in row)), lineterminator="\n")
        writer.writeheader()
        writer.writerows(flat)


def _as_text(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@")) else value
