"""Make the key that a platoon shares.

Copy the file to each vehicle by a secure route. Whoever has it can speak for any member.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..formats.keys import write_key
from .common import Result


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of `key`."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a new file, which only you can read")


def run(args: Namespace) -> Result:
    """Write the key, and say where it is."""
    write_key(args.file)
    return {"ok": True, "written": str(args.file)}
