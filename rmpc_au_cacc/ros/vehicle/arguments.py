"""Command-line arguments that rcl accepts and then ignores, so that a node would run on the wrong profile."""

import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from ...cacc.profile import OF_ROS
from ...errors import InputError
from ...formats.documents import node_sections, read_yaml
from .misspelling import is_meant_for_us

TAKE_A_VALUE = ("--params-file", "-p", "--param", "-r", "--remap", "-e", "--enclave", "--log-level")


def refuse_ignored(arguments: Sequence[str], node_name: str, parameters: Collection[str]) -> list[str]:
    """Raise `InputError` for an argument that was meant for this node and does not reach it.

    `node_name` is the full one, and `parameters` are all that the node knows. The result has a note on each file
    of the stack around it.
    """
    notes = []
    for option, value in _options(arguments):
        key, assigned, _ = value.partition(":=")
        if option == "--params-file":
            notes += _check_file(Path(value), node_name, parameters)
        elif option in ("-p", "--param"):
            other, prefixed, name = key.rpartition(":")
            if prefixed and name in parameters and not _matches(other, node_name):
                raise InputError(f"-p {value} is for the node {other}, and this one is {node_name}")
        elif assigned and difflib.get_close_matches(key, parameters, cutoff=0.85):
            raise InputError(f"{value} would rename a topic. To set the parameter, write --ros-args -p {value}")
        elif option is None and not assigned:
            raise InputError(f"unknown argument {value!r}. Parameters go after --ros-args, as in -p profile:=FILE")
    return notes


def _options(arguments: Sequence[str]) -> Iterator[tuple[str | None, str]]:
    """Each option with its value. The option is empty for another ROS argument, and None outside --ros-args."""
    words, for_ros = iter(arguments), False
    for word in words:
        if word in ("--ros-args", "--"):
            for_ros = word == "--ros-args"
        elif for_ros and word in TAKE_A_VALUE:
            yield word, next(words, "")
        else:
            yield "" if for_ros else None, word


def _check_file(path: Path, node_name: str, parameters: Collection[str]) -> list[str]:
    """Refuse a parameter file that holds our settings for other nodes alone, and return notes on any other."""
    try:
        sections = dict(node_sections(read_yaml(path)))
    except InputError as error:  # ROS has read it, and lets a key be given twice
        telling = {re.escape(key.partition(".")[0]) for key in parameters if _is_telling(key)}
        if re.search(rf"\b({'|'.join(telling)})[.:]", path.read_text(errors="replace")):
            raise
        return [f"a parameter file of the stack is not checked: {error}"]
    sibling = "/vehicle" if node_name.endswith("/radio") else "/radio"  # both have a key_file
    keys = [key for key, values in sections.items() if _are_ours(values, parameters) and not key.endswith(sibling)]
    if keys and not any(_matches(key, node_name) for key in keys):
        raise InputError(
            f"{path} is keyed for {', '.join(keys)}, so ROS would ignore it for this node, {node_name}. "
            f"Key it '/**' or '{node_name}'"
        )
    return [] if any(_matches(key, node_name) for key in sections) else [f"{path} has nothing for this node"]


def _are_ours(names: Collection[str], parameters: Collection[str]) -> bool:
    """Whether a section's parameters are ours. Another node may have an `address`, but hardly a `delay.lag`."""
    own = [name for name in names if not name.startswith(OF_ROS)]
    telling = any(name in parameters and _is_telling(name) for name in own)
    return telling or (bool(own) and all(is_meant_for_us(name, parameters) for name in own))


def _is_telling(key: str) -> bool:
    return "." in key or "_" in key


def _matches(key: str, node_name: str) -> bool:
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
    pattern = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in key.strip("/").split("/"))
    return re.fullmatch(pattern, node_name) is not None
