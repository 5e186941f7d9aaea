"""One direction of a lossy radio link."""

import bisect
import heapq
import itertools
import math
import random
from typing import Generic, TypeVar

from ..scenario import Link

T = TypeVar("T")


class Delayed(Generic[T]):
    """Items that each wait until their time."""

    def __init__(self) -> None:
        self._queue: list[tuple[float, int, T]] = []
        self._order = itertools.count()

    def put(self, item: T, due: float) -> None:
        """Hold an item."""
        heapq.heappush(self._queue, (due, next(self._order), item))

    @property
    def next_due(self) -> float:
        """When the next item is due."""
        return self._queue[0][0] if self._queue else math.inf

    def take(self, now: float) -> list[T]:
        """The items that are due, earliest first."""
        due = []
        while self._queue and self._queue[0][0] <= now + 1e-9:
            due.append(heapq.heappop(self._queue)[2])
        return due

    def arrivals(self, until: float) -> list[tuple[float, T]]:
        """The same, each with the time at which it was due."""
        queue, due = self._queue, []
        while queue and queue[0][0] <= until:
            arrival, _, item = heapq.heappop(queue)
            due.append((arrival, item))
        return due


class Channel(Delayed[T]):
    """Loses messages in bursts (a Gilbert model), and delays, reorders and repeats the rest.

    They wait in the channel, or `into` a receiver that several share.
    """

    def __init__(self, link: Link, usual_delay: float, rng: random.Random, into: Delayed[T] | None = None) -> None:
        super().__init__()
        self._link, self._rng, self._into = link, rng, into or self
        self._delay = usual_delay if link.delay is None else link.delay
        self._loss_after_loss = max(link.loss, 1 - 1 / link.burst)
        self._loss_after_success = link.loss * (1 - self._loss_after_loss) / (1 - link.loss) if link.loss < 1 else 1.0
        self._lost, blackouts = False, sorted(link.blackouts)
        self._starts = [start for start, _ in blackouts]
        self._ends = list(itertools.accumulate((end for _, end in blackouts), max, initial=-math.inf))
        """The latest end among the first so many blackouts."""

    def send(self, message: T, now: float) -> None:
        """Send a message, `now` seconds into the scenario."""
        link, draw = self._link, self._rng.random
        self._lost = draw() < (self._loss_after_loss if self._lost else self._loss_after_success)
        for _ in range(0 if self._lost else 1 + (draw() < link.duplication)):
            due = now + self._delay + draw() * link.jitter
            if not (self._starts and self._ends[bisect.bisect_right(self._starts, due)] > now):
                self._into.put(message, due)
