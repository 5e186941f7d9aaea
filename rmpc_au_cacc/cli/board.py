"""The screen of `watch`. It fits 80 columns, and what comes from the network stays text."""

import math
import sys
import textwrap
import time
from typing import Any

from rich.text import Text

from ..ros.sighting import is_sound

COLUMNS = {
    "speed": ("", "speed", "m/s"),
    "gap": ("", "gap", "m"),
    "least_safe_gap": ("least", "safe", "m"),
    "command": ("", "command", "m/s²"),
    "granted_braking": ("braking", "granted", "m/s²"),
    "braking_limit": ("own", "limit", "m/s²"),
    "promised_braking": ("braking", "promised", "m/s²"),
}
"""Each figure, and the lines of its heading."""

WIDTHS = [max(5, *map(len, heading)) for heading in COLUMNS.values()]
STATE = "{:9} {:10}"
BESIDE_THE_NAME = len(STATE.format("", "")) + sum(WIDTHS) + len(WIDTHS) + 1
INPUTS = {"front_velocity": "V2V", "velocity": "speed", "gap_rate": "gap rate"}
LEAST_NAME, MOST_NOTE_LINES = 7, 3


def board(vehicles: list[dict[str, Any]], width: int, height: float = math.inf) -> Text:
    """The screen: a row for each vehicle, with details below. In a short window, calm vehicles lose theirs first."""
    longest = max((len(vehicle["namespace"]) for vehicle in vehicles), default=0)
    room = max(min(longest, width - BESIDE_THE_NAME), LEAST_NAME)
    starts = (("", "", ""), ("vehicle", "mode", "guaranteed"), ("", "", ""))
    heading = [
        Text(_row(*start, list(map(_plain, cells)), room), "dim")
        for start, cells in zip(starts, zip(*COLUMNS.values(), strict=True), strict=True)
    ]
    heading[0] = Text(time.strftime("%H:%M:%S") + heading[0].plain[8:], "dim")
    blocks = [(_is_calm(vehicle), _summary(vehicle, room), _details(vehicle, width)) for vehicle in vehicles]
    for detailed in ((True, False), (False,), ()):
        lines = heading + [line for calm, row, more in blocks for line in ([row, *more] if calm in detailed else [row])]
        if len(lines) <= height:
            break
    else:
        shown = max(int(height) - 1, len(heading))
        lines = [*lines[:shown], Text(f"and {len(lines) - shown} more: see --namespace, or make the window taller")]
    return Text("\n", no_wrap=True, overflow="crop").join(lines)


def _is_calm(vehicle: dict[str, Any]) -> bool:
    return is_sound(vehicle) and not vehicle["hampered"]


def _row(name: str, mode: str, guaranteed: str, cells: Any, room: int) -> str:
    name = name if len(name) <= room else f"..{name[2 - room :]}"
    figures = " ".join(cell.rjust(width) for cell, width in zip(cells, WIDTHS, strict=True))
    return f"{name:{room}} {STATE.format(mode, guaranteed)} {figures}"


def _summary(vehicle: dict[str, Any], room: int) -> Text:
    name = _plain(vehicle["namespace"])
    if vehicle["silent"]:
        return Text(
            _row(name, "SILENT" if vehicle["mode"] else "unheard", "unknown", ["-"] * len(COLUMNS), room), "bold red"
        )
    guaranteed, cells = vehicle["guaranteed"], [_figure(vehicle[key]) for key in COLUMNS]
    style = "bold yellow" if not _is_calm(vehicle) else "green" if guaranteed else ""
    return Text(_row(name, vehicle["mode"], "yes" if guaranteed else "NO", cells, room), style)


def _figure(value: float | None) -> str:
    if value is None:
        return "-"
    if math.isinf(value):
        return "clear" if value > 0 else "CLOSE"
    return f"{round(value, 2) + 0.0:.2f}" if abs(value) < 100 else f"{value:.4g}"


def _details(vehicle: dict[str, Any], width: int) -> list[Text]:
    notes, ages = [*vehicle["agreements"], *vehicle["notes"]], []
    if not vehicle["silent"]:
        ages = [f"{INPUTS.get(name, name)} {age * 1e3:.0f}" for name, age in vehicle["ages"].items()]
    elif vehicle["mode"]:
        notes = [
            f"no step for {vehicle['seconds_since_step']:.0f} s",
            f"last in mode {vehicle['mode']}",
            *vehicle["notes"],
        ]
    who = f"{vehicle['name']}: " if vehicle["name"] else ""
    # Each has a few lines of its own, so that a long one does not crowd out the rest.
    paragraphs = [who + notes[0], *notes[1:]] if vehicle["hampered"] and notes else [who + "; ".join(notes)]
    paragraphs += [f"input ages, ms: {', '.join(ages)}"] * bool(ages)
    return [
        Text(f"  {line}", "" if vehicle["hampered"] else "dim")
        for paragraph in paragraphs
        for line in textwrap.wrap(_plain(paragraph), max(width - 2, 20), max_lines=MOST_NOTE_LINES)
    ]


def _plain(text: str) -> str:
    """The text without line breaks, escapes or changes of writing direction, and as wide as it will be shown."""
    text = "".join(sign if sign.isprintable() else "?" for sign in text[:1000])
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
