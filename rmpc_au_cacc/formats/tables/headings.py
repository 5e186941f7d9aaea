"""Which column is which, by the whole words of its name."""

import math
import re
from collections.abc import Callable, Sequence

from ...errors import InputError
from ..fields import FACTOR
from .units import unit_in, unit_named, without_brackets, words_of

_TIME = re.compile(
    r"(date|gps|utc|unix|epoch|sim|log|ros|sys)?time(stamps?)?|stamp|date|datum|elapsed|epoch|utc"
    r"|(uhr)?zeit(stempel)?|temps|tiempo|(milli|micro|nano|[mun])?sec(ond)?s?|millis|micros|nanos"
)
_SPEED = re.compile(
    r"(vehicle|veh|car|ego|ground|gps|wheel|lead)?(speed|velocity|vel|spd)|\w*geschw(indigkeit)?|vitesse|velocid?[aà]\w*"
)
_NOT_THE_TIME = re.compile(
    "gap|headway|ttc|thw|collision|to|delta|dt|diff|interval|delay|lag|latency|age|zone|loss|waiting|remaining|offset"
    "|lap|error|distance|dist|position|pos|odometer|frame|index|sample"
)
_NOT_THE_SPEED = re.compile(
    "acc|accel|acceleration|jerk|rel|relative|closing|limit|engine|motor|fan|wind|angular|yaw|pitch|roll|steering"
    "|lateral|vertical|y|z|diff|difference|delta|error|err|std|sigma|variance|covariance|accuracy|valid|units?|distance"
    "|gap|headway|amps|voltage|throttle|brake"
)
_AFTER_V = re.compile(r"x|ego|veh|vehicle|car|lead|leader|front|long?|gps|ref|\d+")
_VEHICLE = {"id", "vehicle", "veh", "car", "truck", "agent", "trip", "fahrzeug", "vin", "node"}
_ONE_OF = {"no", "nr", "num", "number", "name"}
_AHEAD = {"ahead", "front", "lead", "leader", "preceding", "preceeding", "predecessor", "follows"}
_ALONG = {"position", "pos", "posx", "x", "s", "station"}


def may_be_the_time(name: str) -> bool:
    """Whether a column's name allows it to be the time."""
    unit = unit_in(name)
    return not (_says(_NOT_THE_TIME, name) or (unit and unit.kind not in ("time", "unknown")) or _says(_SPEED, name))


def is_the_time(name: str) -> bool:
    """Whether a column's name says that it is the time."""
    words = words_of(without_brackets(name))
    return may_be_the_time(name) and (words[:1] == ["t"] or _says(_TIME, name))


def may_be_the_speed(name: str) -> bool:
    """Whether a column's name allows it to be the speed."""
    unit, against = unit_in(name, of_a_speed=True), _says(_NOT_THE_SPEED, name)
    return not (against or (unit and unit.kind not in ("speed", "unknown") and not _says(_SPEED, name)))


def is_the_speed(name: str) -> bool:
    """Whether a column's name, or its unit, says that it is the speed."""
    words, unit = words_of(without_brackets(name)), unit_in(name)
    is_v = words[:1] in (["v"], ["vx"]) and all(_AFTER_V.fullmatch(word) or unit_named(word) for word in words[1:])
    of_a_twist = words[-2:] == ["linear", "x"]
    named = _says(_SPEED, name) or is_v or of_a_twist or bool(unit and unit.kind == "speed")
    return named and may_be_the_speed(name) and not (unit and unit.kind in ("acceleration", "other"))


def names_a_vehicle(name: str) -> bool:
    """Whether a column's name is that of a vehicle's identifier, such as `id`, `Vehicle_ID` or `car`."""
    return bool(_words(name) & _VEHICLE) and _words(name) <= _VEHICLE | _ONE_OF


def names_the_one_ahead(name: str) -> bool:
    """Whether it is that of the identifier of the vehicle ahead, such as `Preceding` or `leaderID`."""
    return bool(_words(name) & _AHEAD) and _words(name) <= _AHEAD | _VEHICLE | _ONE_OF


def is_the_position(name: str) -> bool:
    """Whether it is that of a distance along the road, such as `x` or `vehicle_pos`."""
    words = {word for word in _words(name) if word in _ALONG or not unit_named(word)}
    return bool(words & _ALONG) and words <= _ALONG | {"vehicle", "veh", "car", "local", "longitudinal"}


def _words(name: str) -> set[str]:
    return set(words_of(without_brackets(name)))


def _says(word: re.Pattern[str], name: str) -> bool:
    return any(map(word.fullmatch, _words(name)))


def column_named(names: Sequence[str], wanted: str, option: str) -> int:
    """The column that the user means, by its name or by its number from 1."""
    key = wanted.strip().casefold()
    tests: list[Callable[[int, str], bool]] = [
        lambda _, name: name == wanted,
        lambda _, name: key in (name.casefold(), without_brackets(name).casefold()),
        lambda index, _: str(index + 1) == key,
        lambda _, name: bool(words_of(key)) and words_of(key) == words_of(name),
    ]
    for test in tests:
        if found := [index for index, name in enumerate(names) if test(index, name)]:
            return the_one(names, found, repr(wanted), option)
    raise InputError(f"no column is named {wanted!r}: give {option} one of {listed(names)}")


def with_factor(names: Sequence[str], text: str, option: str) -> tuple[str, float | None]:
    """COLUMN*FACTOR as its two parts. The factor is None if there is none."""
    found = None if text in names else re.fullmatch(rf"(.+?) *\* *({FACTOR}) *", text, re.DOTALL)
    if not found:
        return text, None
    if not 0 < abs(factor := float(found[2])) < math.inf:
        raise InputError(f"{option}: the factor in {text!r:.80} must be finite, and not 0")
    return found[1], factor


def the_one(names: Sequence[str], found: Sequence[int], what: str, option: str) -> int:
    """The only one of the columns found, or else an error that asks for one."""
    if len(found) == 1:
        return found[0]
    if found:
        some = listed([names[index] for index in found])
        raise InputError(f"there are {len(found)} {what} columns ({some}): choose one by name or number with {option}")
    raise InputError(f"no column is named as a {what}: give {option} one of {listed(names)}")


def listed(names: Sequence[str]) -> str:
    """The first 40 names, quoted for an error message."""
    return ", ".join(f"{name!r:.60}" for name in names[:40])
