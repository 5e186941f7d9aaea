"""The types of a bag's messages: by the definitions that it holds, or else by .msg files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ...errors import InputError, LimitError
from ..fields import NUMBER, TEXT, Layout, Slot
from ..text import read_text
from .codec import TYPES

MAX_BYTES = 1_000_000
MAX_NUMBERS, MAX_PARTS, MAX_DEPTH = 10_000_000, 10_000, 50
"""A message's maximum of numbers, of texts and inner messages, and of levels. Each element of a fixed array counts."""
RULE = "=" * 80 + "\n"


class Definitions:
    """A bag's message definitions. `recorded` has its text for each type; `places` are .msg files or their folders."""

    def __init__(self, recorded: Mapping[str, str], places: Sequence[Path]) -> None:
        self._recorded, self._places = recorded, places
        self._stores: dict[str, Typestore] = {}
        for place in places:
            if not place.exists():
                raise InputError(f"--msg: there is no {place}")

    def types_for(self, type_name: str) -> Typestore:
        """A type store with this type and all that it is made of."""
        if type_name in TYPES.fielddefs:
            return TYPES
        if type_name not in self._stores:
            store = get_typestore(Stores.EMPTY)
            try:
                store.register(self._gathered(type_name))
            except (TypesysError, SyntaxError, NameError) as error:
                raise InputError(f"the definition of {type_name} cannot be used: {error}") from None
            self._stores[type_name] = store
        return self._stores[type_name]

    def layout_of(self, type_name: str) -> Layout:
        """The fields of this type, and of all that it is made of."""
        return lambda name: _slots(self.types_for(type_name).fielddefs[name])

    def _gathered(self, type_name: str) -> dict[str, Any]:
        text, needed, gathered = self._recorded.get(type_name), [type_name], dict[str, Any]()
        recorded = _parsed(text, type_name, f"the bag's definition of {type_name}") if text else {}
        while needed:
            if (name := needed.pop()) not in gathered:
                gathered[name] = recorded.get(name) or self._from_elsewhere(name)
                needed += [slot.kind for slot in _slots(gathered[name]).values() if "/" in slot.kind]
        _size(type_name, gathered, {}, 0)
        return gathered

    def _from_elsewhere(self, type_name: str) -> Any:
        package, file = type_name.partition("/")[0], f"{type_name.rpartition('/')[2]}.msg"
        given = [path for place in self._places for path in (place, *place.rglob("*.msg")) if path.name == file]
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        found = [path for path in given if package in path.absolute().parts]
        if not found and type_name in TYPES.fielddefs:
            return TYPES.fielddefs[type_name]
        installed = (Path(prefix, "share", package, "msg", file) for prefix in prefixes)
        found = found or given or [path for path in installed if path.is_file()][:1]
        if not found:
            raise InputError(f"the bag has no definition of {type_name}: give --msg the folder that holds {file}")
        if len(texts := {read_text(path, MAX_BYTES) for path in found}) > 1:
            raise InputError(f"--msg leads to several definitions of {type_name}: {', '.join(map(str, found[:5]))}")
        return _parsed(texts.pop(), type_name, str(found[0]))[type_name]


def _size(
    type_name: str, definitions: Mapping[str, Any], sizes: dict[str, tuple[int, int]], depth: int
) -> tuple[int, int]:
    """The numbers and the parts of a message, with one element in each sequence. rosbags makes code for each part."""
    if depth > MAX_DEPTH:
        raise LimitError(f"the definition of {type_name} is nested deeper than the limit of {MAX_DEPTH} levels")
    if type_name not in sizes:
        numbers, parts = 0, 1
        for kind, length in _slots(definitions[type_name]).values():
            each = {NUMBER: (1, 0), TEXT: (0, 1)}.get(kind) or _size(kind, definitions, sizes, depth + 1)
            numbers, parts = numbers + (length or 1) * each[0], parts + (length or 1) * each[1]
        if numbers > MAX_NUMBERS or parts > MAX_PARTS:
            raise LimitError(
                f"the definition of {type_name} has more values than the limit of {MAX_NUMBERS:,} numbers, "
                f"or of {MAX_PARTS:,} texts and inner messages"
            )
        sizes[type_name] = numbers, parts
    return sizes[type_name]


def _parsed(text: str, type_name: str, origin: str) -> dict[str, Any]:
    try:
        if not text.startswith(f"{RULE}IDL: "):
            return dict(get_types_from_msg(text[:MAX_BYTES], type_name))
        parts = (get_types_from_idl(part.partition("\n")[2]) for part in text[:MAX_BYTES].split(RULE)[1:])
        return {name: shape for part in parts for name, shape in part.items()}
    except (TypesysError, ValueError, AssertionError, RecursionError) as error:
        raise InputError(f"{origin} cannot be parsed: {str(error).partition(chr(10))[0]:.200}") from None


def _slots(definition: Any) -> dict[str, Slot]:
    return {name: _slot(*shape) for name, shape in definition[1]}


def _slot(kind: Nodetype, detail: Any) -> Slot:
    if kind == Nodetype.NAME:
        return Slot(detail)
    if kind == Nodetype.BASE:
        return Slot(TEXT if "string" in detail[0] else NUMBER)
    return Slot(_slot(*detail[0]).kind, detail[1] if kind == Nodetype.ARRAY else 0)
