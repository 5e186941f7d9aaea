"""Reading and checking the YAML that users write: profiles and scenarios."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError, field_validator
from pydantic.fields import FieldInfo

from ..errors import InputError, LimitError
from .text import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES, LONG_TEXT = 500_000, 100
"""The maximum of values in a document, with aliases expanded, and the characters of text that count as one more."""


class Section(BaseModel):
    """A group of settings: immutable, finite, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_for_a_number(cls, value: Any, info: Any) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name].annotation is not bool:
            raise ValueError("true and false are not allowed here")
        return value


S = TypeVar("S", bound=Section)


class _Loader(yaml.CBaseLoader):
    """A YAML loader that leaves scalars as text, so that the schema alone decides what `1e-3` or `none` mean."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise yaml.MarkedYAMLError(problem="a key must be plain text", problem_mark=key.start_mark)
            if key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is given twice", problem_mark=key.start_mark)
            seen.add(key.value)
        return super().construct_mapping(node, deep)


def parse_yaml(text: str, origin: str, *, aliases: bool = False) -> Any:
    """The document in `text`. Aliases are refused unless asked for, as they are in ROS 2 parameter files."""
    text = text.replace("\xa0", " ").expandtabs(4)
    try:
        _check_size(yaml.parse(text, _Loader), origin, aliases)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{origin}{line} is not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{origin} is not valid YAML: {error}") from None


def _check_size(events: Iterable[Any], origin: str, aliases: bool) -> None:
    """Refuse a document that is too deep or too large. A few lines of aliases can stand for billions of values."""
    count, sizes, opened = 0, dict[str, int](), list[tuple[str, int]]()
    for event in events:
        if isinstance(event, yaml.AliasEvent) and not aliases:
            raise InputError(f"{origin} uses the alias *{event.anchor}: write the value out")
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor or "", count))
            count += 1
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor or ""] = size = 1 + len(event.value) // LONG_TEXT
            count += size
        elif isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor or "", 1)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        if len(opened) > MAX_DEPTH:
            raise InputError(f"{origin} is nested deeper than the limit of {MAX_DEPTH} levels")
        if count > MAX_VALUES:
            raise LimitError(f"{origin} has more values than the limit of {MAX_VALUES:,}, counting its aliases")


def read_yaml(path: Path) -> Any:
    """The YAML document in a file."""
    return parse_yaml(read_text(path, MAX_BYTES), str(path))


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys as dotted ones."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        entries = flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
        if twice := flat.keys() & entries.keys():
            raise InputError(f"{min(twice)} is given twice")
        flat |= entries
    return flat


def node_sections(document: Any, key: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each node's key in a ROS 2 parameter file, with nested namespaces joined, and its parameters."""
    for name, content in document.items() if isinstance(document, Mapping) else ():
        if name != "ros__parameters":
            yield from node_sections(content, f"{key}/{name.strip('/')}")
        elif isinstance(content, Mapping):
            yield key, flatten(content)


def leaves(schema: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Each setting of a schema, with its dotted key."""
    for name, field in schema.model_fields.items():
        kinds = get_args(field.annotation) if isinstance(field.annotation, UnionType) else (field.annotation,)
        section = next((kind for kind in kinds if type(kind) is type(Section)), None)
        if section is None:
            yield prefix + name, field
        else:
            yield from leaves(section, f"{prefix}{name}.")


def validated(schema: type[S], flat: Mapping[str, Any], origin: str) -> S:
    """Settings from dotted keys. An unknown key is refused with the nearest valid one."""
    known = [key for key, _ in leaves(schema)]
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        if key not in known:
            nearest = difflib.get_close_matches(key.lower(), known, n=1, cutoff=0)[0]
            raise InputError(f"{origin}: unknown key {key!r}; the nearest valid one is {nearest!r}")
        *sections, name = key.split(".")
        place = nested
        for section in sections:
            place = place.setdefault(section, {})
        place[name] = value
    try:
        return schema.model_validate(nested)
    except ValidationError as error:
        raise InputError(f"{origin}: {explain(error)}") from None


def explain(error: ValidationError) -> str:
    """The first three faults of a validation error, in one line."""
    faults = []
    for fault in error.errors()[:3]:
        text = fault["msg"].removeprefix("Value error, ")
        given = f" (got {fault['input']!r:.60})" if isinstance(fault["input"], str | int | float) else ""
        faults.append(f"{'.'.join(map(str, fault['loc']))}: {text}{given}" if fault["loc"] else text)
    return "; ".join(faults)


def limits_of(field: FieldInfo) -> tuple[float | None, float | None]:
    """The minimum and the maximum of a setting, where it has them."""
    low, high = (next((getattr(m, end) for m in field.metadata if hasattr(m, end)), None) for end in ("ge", "le"))
    return low, high
