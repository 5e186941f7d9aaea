"""A scenario's `random` part and its `traffic`, turned into the plain keys that the world reads."""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..cacc.profile.settings import Settings
from .episodes import CutIn, Ghost, LostTarget
from .scenario import Random, Scenario

Knots = list[tuple[float, float]]

SPELL_CYCLE = 450.0
"""A spell of traffic begins about once in so many seconds."""
JAM = ((0, 1.0), (21, 0.0), (36, 0.0), (46, 0.25), (56, 0.25), (63, 0.08), (68, 0.08), (105, 1.0))
"""Seconds into a jam, and the share of the speed before it."""
LATE_BY = 0.06


def drawn(scenario: Scenario, seed: int, settings: Settings, vehicles: int | None) -> Scenario:
    """The scenario with nothing left to chance. The same seed gives the same journey to any controller.

    The pair's front vehicle is itself the traffic.
    """
    if scenario.random == Random() and scenario.traffic.gap is None:
        return scenario
    draws = _Draws(scenario, seed, settings.size, vehicles or 1)
    speeds = draws.wished_speeds()
    strangers, jams = draws.traffic(speeds)
    if scenario.traffic.gap is not None:
        own = scenario.traffic.speeds or tuple(speeds)
        strangers.append(CutIn(time=0, gap=scenario.traffic.gap, speeds=own, vehicle=1))
        speeds = speeds if scenario.traffic.speeds else _keeping_up(speeds, settings.size)
    if not vehicles:
        speeds, strangers = _as_the_traffic(speeds, strangers), []
    late = [(time, draws.vehicle(rng), LATE_BY) for time, rng in draws.moments("late_step")]
    changes: dict[str, Any] = {
        "front.speeds": speeds,
        "road.slopes": draws.hills() or scenario.road.slopes,
        "link.blackouts": [*scenario.link.blackouts, *draws.blackouts()],
        "cut_ins": [*scenario.cut_ins, *strangers, *draws.cut_ins(jams)],
        "lost_targets": [*scenario.lost_targets, *draws.lost_targets()],
        "ghosts": [*scenario.ghosts, *draws.ghosts()],
        "traffic.gap": None,
    }
    if vehicles:
        changes["platoon.late_steps"] = [*scenario.platoon.late_steps, *late]
    else:
        changes["late_steps"] = [*scenario.late_steps, *((time, seconds) for time, _, seconds in late)]
    return scenario.model_copy(update={"random": Random()}).changed(changes)


def _keeping_up(speeds: Knots, size: float) -> Knots:
    """The wish of a head whose stranger drives these speeds."""
    return [(0.0, speeds[0][1]), (10.0, min(max(speed for _, speed in speeds) + 2 * size, 90.0))]


def _as_the_traffic(wished: Knots, spells: list[CutIn]) -> Knots:
    for spell in spells:
        own = [knot for knot in spell.speeds if knot[0] > spell.time + 5]
        wished = sorted([*own, *(knot for knot in wished if not spell.time < knot[0] < spell.speeds[-1][0] + 10)])
    return list(dict(wished).items())


class _Draws:
    """Each kind has its own stream of numbers, so that changing one leaves the others as they are."""

    def __init__(self, scenario: Scenario, seed: int, size: float, vehicles: int) -> None:
        self._scenario, self._keys, self._seed = scenario, scenario.random, seed
        self._size, self._vehicles = size, vehicles

    def _stream(self, kind: str) -> random.Random:
        return random.Random(f"journey {kind} {self._seed}")

    def moments(self, kind: str) -> Iterator[tuple[float, random.Random]]:
        """When each comes, from half its interval to one and a half apart; and the stream for its other numbers."""
        rng, interval, time = self._stream(kind), getattr(self._keys, f"{kind}_interval"), 0.0
        while interval and (time := round(time + interval * rng.uniform(0.5, 1.5), 3)) < self._scenario.duration:
            yield time, rng

    def vehicle(self, rng: random.Random, first: int = 1) -> int:
        """Any from this one on."""
        return min(first + int(rng.random() * (self._vehicles + 1 - first)), self._vehicles)

    def wished_speeds(self) -> Knots:
        """A new one every minute or two, reached in 30 s."""
        if not self._keys.speeds:
            return list(self._scenario.front.speeds)
        rng, knots = self._stream("speeds"), [(0.0, sum(self._keys.speeds) / 2)]
        while (time := knots[-1][0] + rng.uniform(30, 90)) < self._scenario.duration:
            knots += [(time, knots[-1][1]), (time + 30, rng.uniform(*self._keys.speeds))]
        return knots

    def hills(self) -> Knots:
        """A new grade every 400 to 1,000 m."""
        rng, knots = self._stream("hills"), [(0.0, 0.0)]
        while self._keys.hills and knots[-1][0] < 40 * self._size * self._scenario.duration:
            knots.append((knots[-1][0] + rng.uniform(400, 1000) * self._size, self._keys.hills * rng.uniform(-1, 1)))
        return knots if self._keys.hills else []

    def traffic(self, wished: Knots) -> tuple[list[CutIn], list[float]]:
        """A slower stranger for each spell, and the times at which a jam begins."""
        rng, keys, spells, jams = self._stream("traffic"), self._keys, list[CutIn](), list[float]()
        count = max(round(self._scenario.duration / SPELL_CYCLE), keys.jams, 1) if keys.traffic_share else 0
        jammed, (times, speeds) = rng.sample(range(count), keys.jams), np.transpose(wished)
        for number in range(count):
            cycle = self._scenario.duration / count
            begins, lasts = (number + rng.uniform(0, 1 - keys.traffic_share)) * cycle, keys.traffic_share * cycle
            at = np.arange(begins, begins + lasts + 15, 15)
            own = np.interp(at, times, speeds) * [rng.uniform(0.92, 0.96) for _ in at]
            knots = list(zip(at.tolist(), own.clip(min=keys.speeds[0] if keys.speeds else 0).tolist(), strict=True))
            if number in jammed:
                jams.append(start := begins + max(lasts - JAM[-1][0], 0.0) / 2)
                jam = [(start + after, share * float(np.interp(start, at, own))) for after, share in JAM]
                knots = sorted([*jam, *(knot for knot in knots if not start - 5 < knot[0] < jam[-1][0] + 5)])
            gap = rng.uniform(100, 140) * self._size
            spells.append(CutIn(time=begins, duration=lasts, gap=gap, speeds=tuple(knots), vehicle=1))
        return spells, jams

    def blackouts(self) -> Iterator[tuple[float, float]]:
        """Most are short."""
        least, most = self._keys.blackout_lengths
        for time, rng in self.moments("blackout"):
            yield time, time + 1 / rng.uniform(1 / most, 1 / least)

    def cut_ins(self, jams: list[float]) -> Iterator[CutIn]:
        """Before the head, one stays for 10 to 40 s. Between two members, one crosses the lane in 5 to 15 s."""
        for time, rng in self.moments("cut_in"):
            gap, faster = rng.uniform(25, 45) * self._size, rng.uniform(-1, 2) * self._size
            between, member, share = rng.random() < 0.25, self.vehicle(rng, first=2), rng.random()
            if any(-40 < time - start < JAM[-1][0] for start in jams):
                continue
            if between:
                yield CutIn(time=time, duration=5 + 10 * share, gap=gap, vehicle=member)
            else:
                yield CutIn(time=time, duration=10 + 30 * share, gap=gap, faster=faster, vehicle=1)

    def lost_targets(self) -> Iterator[LostTarget]:
        """Of any vehicle."""
        for time, rng in self.moments("lost_target"):
            yield LostTarget(time=time, duration=rng.uniform(0.5, 2.4), vehicle=self.vehicle(rng))

    def ghosts(self) -> Iterator[Ghost]:
        """Of any vehicle."""
        for time, rng in self.moments("ghost"):
            gap = rng.uniform(40, 100) * self._size
            yield Ghost(time=time, duration=rng.uniform(0.1, 0.3), gap=gap, vehicle=self.vehicle(rng))
