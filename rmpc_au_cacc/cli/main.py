"""`rmpc-cacc`. Exit status: 0 good, 1 the verdict is bad, 2 bad input."""

import argparse
import gc
import io
import json
import logging
import os
import sys
from importlib import import_module
from typing import NoReturn

from .. import __version__
from ..errors import InputError
from ..interrupts import interrupts_held, unwinding_on_sigterm

COMMANDS = {
    "demo": "Run the launch file's nodes as ROS 2 processes, without needing `ros2 launch`.",
    "simulate": "Drive the closed loop without ROS, at full speed.",
    "watch": "Show the running vehicles, live, in a terminal.",
    "analyze": "Say whether the guarantee held in a recording, and what happened when.",
    "replay": "Run the controller again on a recording's inputs.",
    "calibrate": "Make a profile and its terminal set from a recorded drive.",
    "campaign": "Try a profile in many seeded runs with faults, and search for its worst case.",
    "key": "Make the key that a platoon shares.",
    "solve": "Solve one problem from an exactly known state.",
    "sets": "Compute or check a terminal set.",
    "sweep": "Show the bound and the gap against bound_weight.",
}
"""Each is a module with a docstring, `add_arguments` and `run`. They are slow to import, so only one is."""


FILES = ("csv", "plot", "animation", "report")
"""The options whose files are named at the end."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def parse(argv: list[str]) -> argparse.Namespace:
    """The arguments, with the subcommand's function as `run`."""
    parser = _Parser(prog="rmpc-cacc", description="Cooperative adaptive cruise control by RMPC-AU.", epilog=__doc__)
    parser.add_argument("--version", action="version", version=f"rmpc-cacc {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    chosen = next((word for word in argv if word in COMMANDS), None)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name == chosen:
            with interrupts_held():  # some libraries turn Ctrl-C into an ImportError, or swallow it
                module = import_module(f".{name}", __package__)
            command.description = module.__doc__
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
            command.set_defaults(run=module.run)
    return parser.parse_args(argv)


def main(argv: list[str] | None = None) -> int:
    """Run one subcommand."""
    if argv is None:  # the process is ours. By default it would collect garbage a hundred times while it imports
        argv = sys.argv[1:]
        gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    logging.basicConfig(format="rmpc-cacc: %(message)s")
    try:
        return _run(argv)
    except KeyboardInterrupt as interrupt:
        if interrupt.args:
            logging.getLogger(__name__).warning("%s", interrupt)
        return 130
    except BrokenPipeError:  # as with `| head`; Python would try to write again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _run(argv: list[str]) -> int:
    try:
        args = parse(argv)
    except InputError as error:
        return _refuse(error, argv)
    from ..rmpc import SetError, SolverError
    from .common import check_outputs
    from .display import show

    try:
        with unwinding_on_sigterm():
            check_outputs(args)
            result = args.run(args)
    except (InputError, SetError, SolverError) as error:
        return _refuse(error, argv, 1 if isinstance(error, SolverError) else 2)
    if args.json:
        print(json.dumps(json.loads(json.dumps(result), parse_constant=lambda _: None)))  # JSON has no infinity
    else:
        show(result, [path for name in FILES if (path := vars(args).get(name)) and path.is_file()])
    return 0 if result["ok"] else 1


def _refuse(error: Exception, argv: list[str], status: int = 2) -> int:
    from .display import printable

    print(printable(f"rmpc-cacc: {error}"), file=sys.stderr)
    if "--json" in argv:
        print(json.dumps({"ok": False, "error": str(error), **getattr(error, "details", {})}))
    return status
