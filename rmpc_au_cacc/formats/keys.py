"""The file that holds a platoon's key. No message here ever quotes what the file holds."""

import os
import re
import secrets
from pathlib import Path

from ..errors import InputError
from .files import atomically
from .text import read_text

KEY_BYTES = 32


def write_key(path: Path) -> None:
    """Make a new key, which only this user can read."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and a key is never replaced: choose another path")
    with atomically(path) as scratch:
        scratch.touch(0o600)
        scratch.write_text(secrets.token_hex(KEY_BYTES) + "\n")


def read_key(path: str | Path) -> bytes:
    """The key in a file that `rmpc-cacc key` made."""
    if re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", str(path)):
        raise InputError("give the path of the key's file, and never the key itself")
    text = read_text(Path(path), 1_000_000).strip()
    if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", text):
        raise InputError(f"{path} is not a key, which is {2 * KEY_BYTES} hex digits. Make one with: rmpc-cacc key FILE")
    return bytes.fromhex(text)
