"""`rmpc-cacc`. Exit status: 0 good, 1 the verdict is bad, 2 bad input."""

import argparse
import json
import logging
import sys
from typing import NoReturn

from ..errors import InputError
from ..rmpc import SetError, SolverError
from . import analyze, campaign, demo, replay, sets, simulate, solve, sweep
from .common import protect_inputs
from .display import printable, show

COMMANDS = (demo, simulate, analyze, replay, campaign, solve, sets, sweep)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> argparse.ArgumentParser:
    """Each subcommand is a module with a docstring, `add_arguments` and `run`."""
    parser = _Parser(prog="rmpc-cacc", description="Cooperative adaptive cruise control by RMPC-AU.", epilog=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in COMMANDS:
        text = module.__doc__ or ""
        command = commands.add_parser(
            module.__name__.rpartition(".")[2], help=text.partition("\n")[0], description=text
        )
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        command.set_defaults(run=module.run)
    return parser


def main(argv: list[str] | None = None) -> int:
    """Run one subcommand."""
    argv = sys.argv[1:] if argv is None else argv
    logging.basicConfig(format="rmpc-cacc: %(message)s")
    try:
        args = build_parser().parse_args(argv)
        protect_inputs(args)
        result = args.run(args)
    except (InputError, SetError, SolverError) as error:
        print(printable(f"rmpc-cacc: {error}"), file=sys.stderr)
        if "--json" in argv:
            print(json.dumps({"ok": False, "error": str(error), **getattr(error, "details", {})}))
        return 1 if isinstance(error, SolverError) else 2
    except KeyboardInterrupt:
        return 130
    if args.json:
        print(json.dumps(json.loads(json.dumps(result), parse_constant=lambda _: None)))  # JSON has no infinity
    else:
        show(result)
    return 0 if result["ok"] else 1
