"""The vehicles from above, as a GIF."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from ...formats.files import atomically
from ..labels import clock
from .scene import BODIES, COLOURS, Convoy, DrawnCar, Shows, legend_of

WIDTH, MARGIN, LINE, TEXT_LINE, STRIP, CARS_IN_A_STRIP = 880, 10, 22, 17, 74, 10
"""The layout's sizes in pixels, and the cars in one strip. A longer platoon's road continues in a strip below."""

FRAME, MOST_FRAMES, MOST_PIXELS = 0.1, 300, 50_000_000
"""FRAME is the time for which a frame shows, s. A drive beyond MOST_FRAMES or MOST_PIXELS is played faster."""

JUMPS = Shows.SEES_ANOTHER | Shows.ABSENT


class _State(NamedTuple):
    speed: float
    gap: float
    safe_gap: float
    spacing: float
    shows: int


def save_animation(
    convoys: Sequence[Convoy],
    caption: str,
    path: Path,
    done: Callable[[float], None],
    summary: Mapping[str, Any] | None = None,
) -> None:
    """Write the GIF, with a summary's verdict and conditions. `done` is called with the share that is drawn."""
    view, cars = (
        _View(convoys, caption, _headlines(summary) if summary else []),
        [car for convoy in convoys for car in convoy.cars],
    )
    start, end = min(car.time[0] for car in convoys[0].cars), max(car.time[-1] for car in cars)
    most = max(min(MOST_FRAMES, MOST_PIXELS // (WIDTH * view.height)), 10)
    pace = max(math.ceil((end - start) / FRAME / most), 1)
    times = np.arange(start, end + FRAME / 2, FRAME * pace)

    def frames() -> Iterator[Image.Image]:
        for number, time in enumerate(times):
            yield view.draw(float(time), pace)
            done(number / len(times))

    drawn, lasting = frames(), [round(FRAME * 1000)] * (len(times) - 1) + [1500]
    with atomically(path) as scratch:
        next(drawn).save(scratch, "GIF", save_all=True, append_images=drawn, duration=lasting, loop=0)


def _headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Lines of text, each with its colour."""
    verdict = summary["verdict"][:1].upper() + summary["verdict"][1:]
    colour = "too_close" if not summary["ok"] else "guaranteed" if summary.get("time_unguaranteed") == 0 else "text"
    texts = (verdict, colour), (" ".join(summary.get("conditions", [])), "text")
    return [(line, own) for text, own in texts for line in textwrap.wrap(text, 125, max_lines=3, placeholder=" …")]


class _View:
    """Draws the frames, with one scale for all convoys. The first car is fixed at the right, and the road moves."""

    def __init__(self, convoys: Sequence[Convoy], caption: str, headlines: Sequence[tuple[str, str]]) -> None:
        self._convoys, self._driven = convoys, [convoy.driven() for convoy in convoys]
        self._strips = math.ceil(max(len(convoy.cars) for convoy in convoys) / CARS_IN_A_STRIP)
        self._scale = self._strips * WIDTH / max(max(convoy.span, 8 * convoy.length) for convoy in convoys)
        self._font = ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), 12)
        self._top, self._lane_height = LINE + len(headlines) * TEXT_LINE, LINE + self._strips * STRIP
        self.height = self._top + len(convoys) * self._lane_height + LINE + MARGIN
        self._still, self._written = Image.new("RGB", (WIDTH, self.height), "white"), list[tuple[float, ...]]()
        pen, x = ImageDraw.Draw(self._still), float(MARGIN)
        self._write(pen, caption, 0, LINE / 2 + 4, room=WIDTH - 170)
        for number, (line, colour) in enumerate(headlines):
            self._write(pen, line, 0, LINE + (number + 0.6) * TEXT_LINE, colour)
        for name, words in legend_of(convoys).items():
            pen.rectangle((x, self.height - 21, x + 12, self.height - 11), COLOURS[name])
            pen.text((x + 16, self.height - 16), words, COLOURS["text"], self._font, "lm")
            x += 26 + self._font.getlength(words)
        shades = [(level,) * 3 for level in range(28, 256, 28)]
        self._palette = Image.new("P", (1, 1))
        self._palette.putpalette(
            [part for colour in (*map(ImageColor.getrgb, COLOURS.values()), *shades) for part in colour]
        )

    def draw(self, time: float, pace: int) -> Image.Image:
        """The frame at this time, labelled with the speed of play, `pace`."""
        pen, self._written = ImageDraw.Draw(image := self._still.copy()), []
        self._write(pen, clock(time) + f", at {pace}× speed" * (pace > 1), WIDTH, LINE / 2 + 4)
        for number, (convoy, driven) in enumerate(zip(self._convoys, self._driven, strict=True)):
            top, states = self._top + number * self._lane_height, [_state(car, time) for car in convoy.cars]
            silent, line = any(state.shows & Shows.RADIO_OUT for state in states), top + LINE / 2 + 2
            self._write(pen, f"{states[0].speed:.1f} m/s" * math.isfinite(states[0].speed), WIDTH, line)
            self._write(pen, "no radio" * silent, WIDTH - 110, line, "radio_out")
            self._write(pen, convoy.title, 0, line, room=WIDTH - 170)
            behind = sum(state.spacing + convoy.length for state in states[1:] if math.isfinite(state.spacing))
            travelled = float(np.interp(time, convoy.cars[-1].time, driven)) + behind
            for strip in range(self._strips):
                self._road(pen, convoy, top + LINE + strip * STRIP, WIDTH * (strip + 1) - travelled * self._scale)
                self._cars(pen, convoy, states, top + LINE + strip * STRIP, strip)
        return image.quantize(palette=self._palette, dither=Image.Dither.NONE)

    def _road(self, pen: Any, convoy: Convoy, top: int, origin: float) -> None:
        marks = 4 * convoy.length * self._scale
        _box(pen, 0, WIDTH, STRIP / 2 - 2, "road", top + STRIP / 2 - 2)
        for x in np.arange(origin % marks - marks, WIDTH, marks):
            _box(pen, x, x + marks / 3, 1, "marks", top + 3)
            _box(pen, x, x + marks / 3, 1, "marks", top + STRIP - 7)

    def _cars(self, pen: Any, convoy: Convoy, states: list[_State], top: int, strip: int) -> None:
        scale, middle, length = self._scale, top + STRIP / 2 - 2, convoy.length * self._scale
        half, front = min(max(length * 0.2, 4), 14), WIDTH * (strip + 1) - length
        labels, behind, ahead, below = (
            list[tuple[str, float, float, str]](),
            list[str](),
            list[str](),
            middle + half + 10,
        )
        for number, (car, (_, gap, safe_gap, spacing, shows)) in enumerate(zip(convoy.cars, states, strict=True)):
            front -= length + (spacing * scale if math.isfinite(spacing) else 3 * length) if number else 0.0
            if shows & Shows.ABSENT:
                continue
            name, centre, silent = car.name[:12], front - length / 2, shows & Shows.RADIO_OUT
            metres = f"{gap:.{1 if convoy.length > 2 else 2}f} m" * math.isfinite(gap)
            behind += [", ".join(filter(None, (name, metres)))] * (centre < 0 and strip == self._strips - 1)
            ahead += [name if number else metres] * (not strip and bool(centre >= WIDTH if number else metres))
            if metres:
                _box(pen, front, front + min(safe_gap, gap) * scale, half, "safe_gap", middle)
                agreed = gap * scale * bool(shows & Shows.AGREED)
                _box(pen, front, front + agreed, 0.5, "radio_out" if silent else "agreed", middle)
                if shows & Shows.SEES_ANOTHER:
                    _box(pen, front + gap * scale, front + gap * scale + length, half, "plain", middle)
                labels += [(metres, front + min(gap * scale, 160) / 2, below, "text")] * bool(number)
            body = next((str(flag.name).lower() for flag in BODIES if shows & flag), "plain")
            if shows & Shows.ASIDE:
                _box(pen, front - length, front, 4, body, top + 4)
            else:
                _box(pen, front - length, front, half, body, middle)
                _box(pen, front - length * 0.36, front - length * 0.26, half - 2, "marks", middle)
                _box(
                    pen,
                    front - length - 1,
                    front - length + (4 if shows & Shows.BRAKES else -1),
                    half + 2,
                    "brakes",
                    middle,
                )
            above = top + 15 if shows & Shows.ASIDE else middle - half - 10
            labels.append((name, centre, above, "radio_out" if silent else "text"))
        self._write(pen, f"◀ {_some(behind)}" * bool(behind), 0, below)
        self._write(pen, f"{_some(ahead)} ▶" * bool(ahead), WIDTH, below)
        for label in (label for label in labels if 0 <= label[1] < WIDTH):
            self._write(pen, *label)

    def _write(self, pen: Any, text: str, x: float, y: float, colour: str = "text", room: float = WIDTH - 20) -> None:
        """Centred on x, or moved to be whole within the picture. A text that would touch an earlier one is left out."""
        text = " ".join(text[:300].split())
        while (width := self._font.getlength(text)) > room:
            text = f"{text[: -max(2, len(text) // 20)]}…"
        left = max(min(x - width / 2, WIDTH - MARGIN - width), MARGIN)
        if text and not any(abs(at - y) < 12 and a - width - 8 < left < b + 8 for a, b, at in self._written):
            self._written.append((left, left + width, y))
            pen.text((left, y), text, COLOURS[colour], self._font, "lm")


def _box(pen: Any, start: float, end: float, half_width: float, colour: str, y: float) -> None:
    if start < end and end > 0 and start < WIDTH:
        pen.rectangle((max(start, -1), y - half_width, min(end, WIDTH), y + half_width), COLOURS[colour])


def _some(names: list[str]) -> str:
    return "".join(names[:1]) + f" and {len(names) - 1} more" * (len(names) > 1)


def _state(car: DrawnCar, time: float) -> _State:
    """The car's state at this time. A change of target is not interpolated, as the flags would not fit the gap."""
    row = max(int(np.searchsorted(car.time, time + 1e-6)) - 1, 0)
    rows = [row, min(row + 1, len(car.time) - 1)]
    rows = rows if not (int(car.shows[rows[0]]) ^ int(car.shows[rows[1]])) & JUMPS else rows[:1]
    columns = car.speed, car.gap, car.safe_gap, car.spacing
    speed, gap, safe_gap, spacing = (float(np.interp(time, car.time[rows], column[rows])) for column in columns)
    return _State(speed, gap, safe_gap, spacing, int(car.shows[row]))
