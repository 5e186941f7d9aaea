"""The unit that a column's name states. It is honoured or refused, and never passed over."""

import re
import unicodedata
from typing import Literal, NamedTuple

Kind = Literal["speed", "time", "length", "acceleration", "other", "unknown"]


class Unit(NamedTuple):
    """A unit as it was written, and its size in SI units. The kind is `unknown` for what only looks like a unit."""

    text: str
    kind: Kind
    size: float = 1.0


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


_LENGTHS = _spellings(
    {
        "m meter meters metre metres": 1.0,
        "km kilometer kilometers kilometre kilometres": 1000.0,
        "dm": 0.1,
        "cm centimeter centimeters centimetre centimetres": 0.01,
        "mm millimeter millimeters millimetre millimetres": 0.001,
        "mi mile miles": 1609.344,
        "ft foot feet": 0.3048,
        "yd yard yards": 0.9144,
        "in inch inches": 0.0254,
    }
)
_TIMES = _spellings(
    {
        "s sec secs second seconds sek sekunde sekunden": 1.0,
        "ms msec msecs millis millisec millisecs millisecond milliseconds": 1e-3,
        "us μs usec usecs micros microsec microsecs microsecond microseconds": 1e-6,
        "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds": 1e-9,
        "cs": 0.01,
        "ds": 0.1,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86_400.0,
    }
)
_SPEEDS = _spellings({"kph": 1 / 3.6, "mph": 0.44704, "fps": 0.3048, "kn kt kts knot knots": 1852 / 3600})
_SPEEDS = {
    f"{length}{per}{time}": _LENGTHS[length] / _TIMES[time]
    for length in ("m", "km", "cm", "mm", "ft")
    for per in ("", "p")
    for time in ("s", "sec", "h", "hr")
} | _SPEEDS
_OTHERS = _spellings({"rpm hz rad radians deg degrees pct percent amps volts ticks frames counts samples steps": 1.0})
_NOT_UNITS = _spellings(
    {"gps gnss obd can imu raw filtered avg mean utc gmt cet cest est local epoch unix iso x y z ego": 1.0}
)

_BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
_FACTOR = re.compile(r"(?:1/(\d+)|(\d*[.,]?\d+(?:e-?\d+)?))\s*(?=[^\W\d])")
_SCALED = re.compile(r"(?<![a-z])(?:[x×*/]\s?(?:10+|0[.,]0*1)|1e-?\d)(?!\d)")
_SQUARED = re.compile(r"(?<=[/_ p]s)\^?-?2(?!\d)")
_GLUED = re.compile(
    r"(speed|velocity|time)(?=(km?ph|kmh|mph|[cm]?mps|[mun]s|m?secs?|mins?|knots)(?![a-z]))", re.IGNORECASE
)
CLOCK_FORMAT = re.compile(r"(?<![a-z])(?:y{2,4}mmdd)?(?:hh?:?mm|mm:ss)", re.IGNORECASE)


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case. `vEgo`, `GPSSpeed2` and `v_x` each have several."""
    name = re.sub("(?<=[Kk]m)P?H(?![a-z])", lambda match: match[0].lower(), unicodedata.normalize("NFKC", name))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    name = _GLUED.sub(r"\1 ", name)
    return re.findall(r"[^\W\d_]+|\d+", _SQUARED.sub(" squared ", name).casefold())


def without_brackets(name: str) -> str:
    """The name less its units and remarks."""
    return _BRACKETS.sub(" ", name).strip()


def unit_named(text: str, of_a_speed: bool = False) -> Unit | None:
    """The unit that is all of `text`, such as `km/h`, `m s-1` or `0.01 s`. Of a speed, `ms` is m/s."""
    plain, scale = unicodedata.normalize("NFKC", text).casefold().strip(), 1.0
    if factor := _FACTOR.match(plain):
        scale = 1 / max(int(factor[1][:18]), 1) if factor[1] else float(factor[2].replace(",", "."))
        plain = plain[factor.end() :]
    words = [word for word in words_of(re.sub(r"\^?[-−]1$", "", plain)) if word not in ("per", "p", "pro")]
    if not words or not 0 < scale < 1e9:
        return Unit(text, "other") if plain in ("%", "°") else None
    first, *rest = words
    speed = _SPEEDS.get(first) if of_a_speed or first not in _TIMES else None
    if first in _LENGTHS and rest and rest[0] in _TIMES:
        speed, rest = _LENGTHS[first] / _TIMES[rest[0]], rest[1:]
    if speed and rest in ([], ["squared"], ["s"]):
        return Unit(text, "acceleration" if rest else "speed", scale * speed)
    if first in _TIMES and not rest:
        return Unit(text, "time", scale * _TIMES[first])
    if first in _LENGTHS and not rest:
        return Unit(text, "length", scale * _LENGTHS[first])
    return Unit(text, "other") if first in _OTHERS else None


def unit_by_factor(factor: float, kind: Kind) -> Unit:
    """The unit that a user's factor stands for. It takes the place of any in the column's name."""
    return Unit(f"times {factor:g}", kind, factor)


def unit_in(name: str, of_a_speed: bool = False) -> Unit | None:
    """The unit that a column's name states: in brackets, or else as some of its words."""
    brackets = [text.strip() for text in _BRACKETS.findall(name) if re.search(r"[^\s\-–]", text)]
    if scaled := _SCALED.search(re.sub(r"[\[(]\s*[\d./e-]+\s*(?=[^\W\d])", "", name.lower())):
        return Unit(scaled[0], "unknown")
    found = next(filter(None, (unit_named(text, of_a_speed) for text in brackets)), None)
    found = found or _among(without_brackets(name), of_a_speed)
    for text in brackets:
        if not (found or CLOCK_FORMAT.search(text) or all(w in _NOT_UNITS or w.isdigit() for w in words_of(text))):
            found = (None if re.search(r"\d", text) else _among(f"in {text}", of_a_speed)) or Unit(text, "unknown")
    return found


def _among(name: str, of_a_speed: bool) -> Unit | None:
    """The last unit among the words of a name. If that is only half of a ratio, the whole is unknown."""
    is_a_path = name.startswith("/") or (name.count("/") > 2)
    words = words_of(name if is_a_path or CLOCK_FORMAT.search(name) else name.replace("/", " per "))
    words = [] if CLOCK_FORMAT.search(name) else words
    for end in range(len(words), 0, -1):
        for start in range(max(end - 4, int(len(words[0]) == 1)), end):
            part = words[start:end]
            if part[0] in ("per", "in") or part[-1] == "per" or any(map(str.isdigit, part)):
                continue
            if unit := unit_named(" ".join(part), of_a_speed):
                halved = words[end : end + 1] == ["per"] or (of_a_speed and unit.kind == "time" and "per" in words)
                text = " ".join(words[max(start - 2, 1) :] if halved else part).replace(" per ", "/")
                return Unit(text, "unknown") if halved else unit._replace(text=text)
    return Unit(name, "unknown") if re.search(r"(?<![a-z])per(?![a-z])", name.lower()) else None
