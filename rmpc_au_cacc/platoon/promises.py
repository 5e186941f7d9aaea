"""What a member must remember through a restart, as text."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from ..errors import InputError
from ..formats.documents import explain
from ..safety.contract.agreement import Claim, ClaimState, Promise
from ..safety.contract.ledger import LedgerEntry

FORMAT_VERSION = 1

COMPLAINT_PERIOD = 10.0
"""Seconds between two lines in the log about a store that fails. It is tried at every beacon."""


def shaped(shape: Any) -> BeforeValidator:
    """Holds a plain named tuple to these ranges, field by field."""
    return BeforeValidator(TypeAdapter(shape, config=ConfigDict(allow_inf_nan=False)).validate_python)


Name = Annotated[str, Field(min_length=1, max_length=32)]
Nonce = Annotated[int, Field(ge=0, lt=2**53)]
Serial = Annotated[int, Field(ge=0, lt=2**31)]
Braking = Annotated[float, Field(ge=0, le=40)]
SoundClaim = Annotated[Claim, shaped(tuple[Name, Nonce, Serial, Braking])]
SoundPromise = Annotated[Promise, shaped(tuple[Name, Nonce, Serial, Braking])]


@dataclass(frozen=True)
class Promises:
    """An `LedgerEntry`, with its member's name. It holds no key."""

    __pydantic_config__ = ConfigDict(allow_inf_nan=False, extra="forbid")

    name: Name
    wanted: Name | None = None
    ahead: Annotated[ClaimState, shaped(tuple[SoundClaim, Braking, bool])] | None = None
    behind: SoundPromise | None = None
    matched: bool = False
    clear: bool = False
    stranger_braking: Braking = 0.0
    tracking: bool = False
    front_impulse: Braking = 0.0
    independent: bool = False
    """Stored files may have this key, which is ignored."""
    format_version: int = FORMAT_VERSION

    @property
    def entry(self) -> LedgerEntry:
        """The entry that the guarantee needs."""
        return LedgerEntry._make(getattr(self, name) for name in LedgerEntry._fields)

    def text(self) -> str:
        """The stored form, which is JSON."""
        unused = {name for name in ("tracking", "front_impulse") if not getattr(self, name)}
        return _ADAPTER.dump_json(self, exclude={"independent", *unused}).decode()


_ADAPTER = TypeAdapter(Promises)


def parse_promises(text: str, name: str) -> Promises:
    """Read the promises that the member of this name has stored."""
    try:
        promises = _ADAPTER.validate_json(text)
    except ValidationError as error:
        faults = [fault for fault in error.errors() if fault["loc"]]  # the others would quote the text, perhaps a key
        raise InputError(f"the stored promises are damaged: {explain(error) if faults else 'not JSON'}") from None
    if promises.format_version != FORMAT_VERSION:
        raise InputError(
            f"the stored promises have version {promises.format_version}, and this release reads {FORMAT_VERSION}"
        )
    if promises.name != name:
        raise InputError(f"the stored promises are those of {promises.name!r}, and this member is {name!r}")
    return promises


class Store:
    """Hands each entry to the user's function as text, and tells of its failures."""

    def __init__(self, name: str, keep: Callable[[str], None] | None) -> None:
        self._name, self.keep = name, keep
        self.fault, self.now, self._complained_at = "", 0.0, -math.inf

    def __call__(self, entry: LedgerEntry) -> bool:
        """Store an entry, and say whether it was kept."""
        try:
            if self.keep:
                self.keep(Promises(self._name, *entry).text())
        except (OSError, InputError) as error:
            self.fault = str(error) or type(error).__name__
            if abs(self.now - self._complained_at) >= COMPLAINT_PERIOD:
                self._complained_at = self.now
                logging.getLogger(__name__).error("%s cannot store its promises: %s", self._name, error)
            return False
        self.fault = ""
        return True
