"""Telling a misspelling of one of our parameters from a parameter of the stack around us."""

import difflib
import re
from collections.abc import Collection
from functools import cache

MOST_WRONG = 2
TOPIC = "_topic"

OF_ANY_STACK = frozenset({"mode", "head", "track", "max_speed"})
"""Names that are close to ours, and that other software commonly has."""


def is_meant_for_us(name: str, known: Collection[str]) -> bool:
    """Whether a parameter's name is one of the `known` keys, is in one of their sections, or is nearly one of them."""
    if name in known or name in OF_ANY_STACK:
        return name in known
    if "." in name and any(key.startswith(f"{name.lower().partition('.')[0]}.") for key in known):
        return True
    if name.endswith(TOPIC):  # any stack has many, such as map_topic
        stems = (key.removesuffix(TOPIC) for key in known if key.endswith(TOPIC))
        return any(_is_near(_letters(name.removesuffix(TOPIC)), _letters(stem)) for stem in stems)
    # Without its section, only a key of several words is surely ours.
    leaves = [leaf for key in known if "_" in (leaf := key.rpartition(".")[2])]
    given = _letters(name)
    return any(_is_near(given, _letters(ours)) for ours in (*known, *leaves))


def namesake(name: str, known: Collection[str]) -> str | None:
    """The key that has this name within a section, if there is one."""
    return next((key for key in sorted(known) if key.endswith(f".{name}")), None)


def _is_near(given: str, meant: str) -> bool:
    """Whether `given` is a misspelling of `meant`: one wrong letter in five, up to two, or a letter out of place."""
    if abs(len(given) - len(meant)) > MOST_WRONG:  # a stack has hundreds of names, and matching is slow
        return False
    shared = sum(block.size for block in difflib.SequenceMatcher(None, given, meant).get_matching_blocks())
    wrong = max(len(given), len(meant)) - shared
    return wrong <= min(len(meant) // 5, MOST_WRONG) or (wrong == 1 and sorted(given) == sorted(meant))


@cache
def _letters(name: str) -> str:
    """A name's letters and digits in lower case, without an ending _file or _path, which is easily forgotten."""
    return re.sub(r"[\W_]", "", re.sub(r"[._]?(path|(?<!pro)file)$", "", name[:100].lower()))
