"""How far a replay is from its recording."""

import math
from dataclasses import replace
from typing import Any

from ..analysis.drive import Event
from .replay import Replayed

SAME = 1e-6
JOIN = 1.0
"""The maximum time between two differences that are listed as one, s."""


class Differences:
    """Takes the steps one by one, and keeps the greatest differences and where they are."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._steps = self._differing = 0
        self._greatest: dict[str, float | None] = {"command": None, "bound": None}
        self._spans: list[Event] = []
        self._worst = 0.0

    def add(self, replayed: Replayed) -> None:
        """Compare a step."""
        new, old, time = replayed.step.decision, replayed.decision, replayed.step.inputs.time
        self._steps += 1
        pairs: list[tuple[str, float, float]] = []
        if new.command is not None and replayed.command is not None:
            pairs.append(("command", replayed.command, new.command))
        if old:
            pairs += [("bound", old.grant.lower, new.grant.lower), ("bound", old.grant.upper, new.grant.upper)]
        size, text = 0.0, ""
        for name, was, now in pairs:
            self._greatest[name] = max(self._greatest[name] or 0.0, abs(now - was))
            if abs(now - was) > size:
                size, text = abs(now - was), f"{name} {now:.3f} m/s², recorded {was:.3f}"
        if old and old.mode != new.mode:
            size, text = math.inf, f"mode {new.mode.value}, recorded {old.mode.value}"
        if size > SAME:
            self._note(time, size, text)

    def _note(self, time: float, size: float, text: str) -> None:
        self._differing += 1
        end = time + self._period
        if not self._spans or not 0 <= time - self._spans[-1].end + self._period / 2 <= JOIN:
            self._spans.append(Event(time, end, "difference", text))
            self._worst = size
        self._spans[-1] = replace(self._spans[-1], end=end, text=text if size > self._worst else self._spans[-1].text)
        self._worst = max(self._worst, size)

    def figures(self, start: float) -> dict[str, Any]:
        """The counts, the maximum differences (None if nothing was compared), and each differing span's worst step.

        Times count from `start`, on the controller's clock.
        """
        return {
            "steps": self._steps,
            "differing_steps": self._differing,
            **{f"max_{name}_difference": value for name, value in self._greatest.items()},
            "differences": [
                {"time": round(span.time - start, 3), "end": round(span.end - start, 3), "text": span.text}
                for span in self._spans
            ],
        }
