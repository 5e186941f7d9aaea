"""The vehicles from above, as a GIF."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from ...formats.files import atomically
from ..labels import clock
from .scene import COLOURS, Convoy, DrawnCar, Shows, legend_of

WIDTH, MARGIN, LINE, STRIP, CARS_IN_A_STRIP = 880, 10, 22, 74, 10
"""The layout's sizes in pixels, and the cars in one strip. A longer platoon's road continues in a strip below."""

FRAME, MOST_FRAMES, MOST_PIXELS = 0.1, 300, 50_000_000
"""FRAME is the time for which a frame shows, s. A drive beyond MOST_FRAMES or MOST_PIXELS is played faster."""


class _State(NamedTuple):
    speed: float
    gap: float
    safe_gap: float
    spacing: float
    shows: int


def save_animation(convoys: Sequence[Convoy], caption: str, path: Path, done: Callable[[float], None]) -> None:
    """Write the GIF. `done` is called with the share that is drawn."""
    view, cars = _View(convoys, caption), [car for convoy in convoys for car in convoy.cars]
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


class _View:
    """Draws the frames, with one scale for all convoys. The first car is fixed at the right, and the road moves."""

    def __init__(self, convoys: Sequence[Convoy], caption: str) -> None:
        self._convoys, self._driven = convoys, [convoy.driven() for convoy in convoys]
        self._strips = math.ceil(max(len(convoy.cars) for convoy in convoys) / CARS_IN_A_STRIP)
        self._scale = self._strips * WIDTH / max(max(convoy.span, 8 * convoy.length) for convoy in convoys)
        self._font = ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), 12)
        self._lane_height = LINE + self._strips * STRIP
        self.height = 2 * LINE + len(convoys) * self._lane_height + MARGIN
        self._still = Image.new("RGB", (WIDTH, self.height), "white")
        pen, x = ImageDraw.Draw(self._still), float(MARGIN)
        self._write(pen, MARGIN, LINE / 2 + 4, caption, "lm", room=WIDTH - 150)
        for name, words in legend_of(convoys).items():
            pen.rectangle((x, self.height - 21, x + 12, self.height - 11), COLOURS[name])
            self._write(pen, x + 17, self.height - 16, words, "lm")
            x += 35 + self._font.getlength(words)
        shades = [(level,) * 3 for level in range(28, 256, 28)]
        self._palette = Image.new("P", (1, 1))
        self._palette.putpalette(
            [part for colour in (*map(ImageColor.getrgb, COLOURS.values()), *shades) for part in colour]
        )

    def draw(self, time: float, pace: int) -> Image.Image:
        """The frame at this time, labelled with the speed of play, `pace`."""
        pen = ImageDraw.Draw(image := self._still.copy())
        self._write(pen, WIDTH - MARGIN, LINE / 2 + 4, clock(time) + f", at {pace}× speed" * (pace > 1), "rm")
        for number, (convoy, driven) in enumerate(zip(self._convoys, self._driven, strict=True)):
            top, states = LINE + number * self._lane_height, [_state(car, time) for car in convoy.cars]
            speed = f"{states[0].speed:.1f} m/s" * math.isfinite(states[0].speed)
            self._write(pen, MARGIN, top + LINE / 2 + 2, convoy.title, "lm", room=WIDTH - 150)
            self._write(pen, WIDTH - MARGIN, top + LINE / 2 + 2, speed, "rm")
            behind = sum(state.spacing + convoy.length for state in states[1:] if math.isfinite(state.spacing))
            travelled = float(np.interp(time, convoy.cars[-1].time, driven)) + behind
            for strip in range(self._strips):
                self._strip(pen, convoy, states, top + LINE + strip * STRIP, WIDTH * (strip + 1), travelled)
        return image.quantize(palette=self._palette, dither=Image.Dither.NONE)

    def _strip(self, pen: Any, convoy: Convoy, states: list[_State], top: int, right: float, travelled: float) -> None:
        scale, middle = self._scale, top + STRIP / 2 - 2
        length, marks = convoy.length * scale, 4 * convoy.length * scale
        half = min(max(length * 0.2, 4), 14)

        def box(start: float, end: float, half_width: float, colour: str, y: float = middle) -> None:
            if start < end and end > 0 and start < WIDTH:
                pen.rectangle((max(start, -1), y - half_width, min(end, WIDTH), y + half_width), COLOURS[colour])

        box(0, WIDTH, STRIP / 2 - 2, "road")
        for x in np.arange((right - travelled * scale) % marks - marks, WIDTH, marks):
            box(x, x + marks / 3, 1, "marks", top + 3)
            box(x, x + marks / 3, 1, "marks", top + STRIP - 7)
        front = right - length
        for number, (car, (_, gap, safe_gap, spacing, shows)) in enumerate(zip(convoy.cars, states, strict=True)):
            front -= length + (spacing * scale if math.isfinite(spacing) else 3 * length) if number else 0.0
            if shows & Shows.ABSENT:
                continue
            if math.isfinite(gap):
                link = "radio_out" if shows & Shows.RADIO_OUT else "agreed"
                box(front, front + min(safe_gap, gap) * scale, half, "safe_gap")
                box(front, front + gap * scale * bool(shows & Shows.AGREED), 0.5, link)
                if shows & Shows.SEES_ANOTHER:
                    box(front + gap * scale, front + gap * scale + length, half, "plain")
                where, words = front + min(gap * scale, 160) / 2, (f"{gap:.{1 if convoy.length > 2 else 2}f} m")
                self._write(pen, where, middle + half + 10, words, "mm", room=gap * scale + length)
            body = next((flag for flag in (Shows.TOO_CLOSE, Shows.EXPOSED, Shows.GUARANTEED) if shows & flag), None)
            box(front - length, front, half, str(body.name).lower() if body else "plain")
            box(front - length * 0.36, front - length * 0.26, half - 2, "marks")
            box(front - length - 1, front - length + 4 if shows & Shows.BRAKES else -math.inf, half + 2, "brakes")
            name, colour = ("no radio", "radio_out") if shows & Shows.RADIO_OUT else (car.name, "text")
            behind = states[number + 1].spacing * scale if number + 1 < len(states) else WIDTH
            self._write(pen, front, middle - half - 10, name, "rm", min(length + behind - 6, front), colour)

    def _write(
        self, pen: Any, x: float, y: float, text: str, anchor: str, room: float = WIDTH, colour: str = "text"
    ) -> None:
        """Draw a text. One that is too long for its room is cut short, or left out if it is a distance."""
        text = " ".join(text[:300].split())
        while text and self._font.getlength(text) > room:
            text = "" if text.endswith(" m") or len(text) < 3 else f"{text[: -max(2, len(text) // 20)]}…"
        if -WIDTH < x < 2 * WIDTH:
            pen.text((x, y), text, COLOURS[colour], self._font, anchor)


def _state(car: DrawnCar, time: float) -> _State:
    """The car's state at this time. A change of target is not interpolated, as the flags would not fit the gap."""
    row = max(int(np.searchsorted(car.time, time + 1e-6)) - 1, 0)
    rows = [row, min(row + 1, len(car.time) - 1)]
    rows = rows if not (int(car.shows[rows[0]]) ^ int(car.shows[rows[1]])) & Shows.SEES_ANOTHER else rows[:1]
    columns = car.speed, car.gap, car.safe_gap, car.spacing
    speed, gap, safe_gap, spacing = (float(np.interp(time, car.time[rows], column[rows])) for column in columns)
    return _State(speed, gap, safe_gap, spacing, int(car.shows[row]))
