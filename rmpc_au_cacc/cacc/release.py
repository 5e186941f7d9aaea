"""Which controller this is."""

import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_SOURCES = sorted(path for part in ("rmpc", "safety", "cacc") for path in (_PACKAGE / part).rglob("*.py"))
RELEASE = hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()[:12]
"""A digest of the controller's source. Only the same source is sure to read a memory as it was meant."""
