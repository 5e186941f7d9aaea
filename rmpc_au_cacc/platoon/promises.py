"""What a member must remember through a restart, as text."""

from dataclasses import dataclass

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ..errors import InputError
from ..formats.documents import explain
from .agreement import Ahead, Braking, Name, Promise

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Promises:
    """It holds no key."""

    __pydantic_config__ = ConfigDict(allow_inf_nan=False, extra="forbid")

    name: Name
    wanted: Name | None = None
    """The vehicle that it has been told to follow."""
    ahead: Ahead | None = None
    behind: Promise | None = None
    matched: bool = False
    """The gap sensor's target was seen to be the vehicle of `ahead`."""
    independent: bool = False
    """It was safe behind a stranger."""
    clear: bool = False
    """It needs no promise but that of `ahead`. A member that starts with nothing stored cannot know that at first."""
    stranger_braking: Braking = 0.0
    format_version: int = FORMAT_VERSION

    def text(self) -> str:
        """JSON."""
        return _ADAPTER.dump_json(self).decode()


_ADAPTER = TypeAdapter(Promises)


def parse_promises(text: str, name: str) -> Promises:
    """The reverse of `Promises.text`, for the member of this name."""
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
