"""Compiled problems, kept in the user's cache folder so that a later start need not import cvxpy."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....formats.files import atomically
from ....rmpc.quadratic import Condensed
from ...release import RELEASE

MOST_KEPT = 200
"""The number of files, of about 40 kB each."""


def compiled_once(key: str, compile_it: Callable[[], Condensed]) -> Condensed:
    """The problem that this release has kept under a key, or else a new one. A cache that fails only costs time."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "rmpc_au_cacc")
    path = folder / f"{hashlib.sha256(f'{RELEASE} {key}'.encode()).hexdigest()[:32]}.npz"
    with suppress(Exception), path.open("rb") as file:
        return Condensed(**np.load(file))
    program = compile_it()
    with suppress(InputError, OSError):
        with atomically(path) as scratch:
            np.savez_compressed(scratch, **program._asdict())
        for old in sorted(folder.glob("*.npz"), key=os.path.getmtime)[:-MOST_KEPT]:
            old.unlink()
    return program
