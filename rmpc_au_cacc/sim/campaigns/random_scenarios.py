"""Scenarios within a profile's assumptions, each made from a vector of numbers in [0, 1] so that it can be searched.

A run varies the start, which may be too close or too fast, the front vehicle, the link, outages, errors, late steps,
engaging, restarts and limits on braking; and on a road the slopes, drag, outliers and dropouts. A vehicle that tracks a
reference is not restarted and keeps its speed, as its guarantee assumes. In a platoon the head is often hostile or
driven, and members join, leave, change lane, and fail to store their promises. In some runs a member changes partners
across an empty road, between vehicles whose speedometers differ. The pair's speed over V2V may lack its stamp. And
some runs are on a steady road with a radio's ordinary faults, where nothing may brake hard.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from ...cacc.planners.steady import pairs_gap, top_speed
from ...cacc.profile.settings import PaperProfile, Settings, VehicleProfile
from ..scenario import Scenario

T = TypeVar("T")

GENES, PLATOON_GENES = 112, 260
DURATION = 50.0
STEADY_GAPS = 3.0, 6.0
"""The range of an episode's first gap, in steady gaps."""
UNSTAMPED, CHANGING, STEADY = 0.25, 0.15, 0.12
"""The shares of the runs in which the pair's V2V has no stamps, in which a member changes partners, and on a steady
road."""


class _Genes:
    """Hands out the numbers in turn. Each is always drawn, used or not, so that it keeps one meaning."""

    def __init__(self, values: Sequence[float]) -> None:
        self._values = iter(values)

    def between(self, low: float, high: float) -> float:
        """A number that is at each end one time in seven, since that is where faults are."""
        return round(low + (high - low) * min(max(next(self._values) * 1.4 - 0.2, 0.0), 1.0), 3)

    def one_of(self, *options: T) -> T:
        """One of the options."""
        return options[min(int(next(self._values) * len(options)), len(options) - 1)]


def scenario_from(values: Sequence[float], settings: Settings, steady_gap: float) -> tuple[Scenario, int]:
    """The scenario and its seed. The start may be outside the safe set."""
    genes = _Genes(values)
    seed = int(genes.one_of(*range(10_000)))
    top = 30.0 if isinstance(settings, PaperProfile) else settings.limits.max_speed
    time, speeds = 0.0, [(0.0, genes.between(0, top))]
    for _ in range(6):
        time = round(time + genes.between(0.3, 14), 3)
        speeds.append((time, genes.between(0, top)))
    changes: dict[str, Any] = {
        "duration": DURATION,
        "front.hostile": (hostile := genes.one_of(True, False)),
        "front.speeds": speeds[:1] if hostile else speeds,
        "front.sine_amplitude": genes.between(0, top / 8) * genes.one_of(0, 1) * (not hostile),
        "front.sine_period": genes.between(1, 15),
    }
    if isinstance(settings, PaperProfile):
        limits, most = settings.limits, settings.limits.max_speed_difference
        changes["start.gap"] = genes.between(limits.min_gap, limits.max_gap)
        changes["start.speed"] = min(max(speeds[0][1] + genes.between(-most, most), 0.0), 90.0)
    else:
        changes |= _start(genes, settings, speeds[0][1], steady_gap) | _faults(genes) | _computer(genes, settings)
        changes |= _road(genes, settings) | {"link.unstamped": values[-1] < UNSTAMPED}
        if settings.tracking.braking and changes["braking_limits"]:  # with a limit it needs its tube, and so A9 and A10
            changes = {key: value for key, value in changes.items() if not key.startswith(("restarts", "outage"))}
    if isinstance(settings, VehicleProfile) and values[-2] < STEADY:
        return _steady(genes, [settings], Scenario().changed(changes)), seed
    return Scenario().changed(changes), seed


def episode_from(rng: np.random.Generator, settings: VehicleProfile) -> Scenario:
    """A run that starts safe, and in which the computer is neither down nor taken over."""
    scenario, _ = scenario_from(rng.random(GENES).tolist(), settings, 0.0)
    speed = min(scenario.front.speeds[0][1], top_speed(settings))
    start = {
        "start.gap": pairs_gap(settings, settings.bound.standing_braking) * rng.uniform(*STEADY_GAPS) + 0.2 * speed,
        "start.speed": None,
        "front.speeds": [(0.0, speed), *scenario.front.speeds[1:]],
    }
    return scenario.changed(start | dict.fromkeys(("restarts", "takeovers", "braking_limits"), ()))


def is_steady(scenario: Scenario) -> bool:
    """Whether the first vehicle only keeps its speed."""
    front = scenario.front
    return len(front.speeds) == 1 and not (front.hostile or front.sine_amplitude)


def _steady(genes: _Genes, settings: Sequence[VehicleProfile], drawn: Scenario) -> Scenario:
    """On the road of the `drawn` scenario, with its blackouts."""
    speed = min(top_speed(own) for own in settings) * genes.between(0.5, 0.8)
    changes = {
        "duration": DURATION,
        "front.speeds": [(0.0, speed)],
        "link.loss": genes.between(0, 0.1),
        "link.blackouts": drawn.link.blackouts,
        "road.slopes": drawn.road.slopes,
        "road.drag": drawn.road.drag,
        "platoon.opposed": drawn.platoon.opposed,
    }
    return Scenario().fitted_to(settings[0]).changed(changes)


def platoon_scenario_from(values: Sequence[float], settings: Sequence[VehicleProfile]) -> tuple[Scenario, int]:
    """The same for a platoon, on a road that every member's profile allows. Strangers may start too close or fast."""
    slowest = min(settings, key=lambda own: own.limits.max_speed)
    unsteady = [*values[: GENES - 2], 1.0, 1.0]
    scenario, seed = scenario_from(unsteady, slowest, 0.0)
    road = scenario_from(unsteady, min(settings, key=lambda own: own.road.slope), 0.0)[0].road
    genes, numbers = _Genes(values[GENES:]), range(1, len(settings) + 1)

    def timed(*counts: int) -> list[tuple[float, int]]:
        return [(genes.between(0, DURATION), genes.one_of(*numbers)) for _ in range(max(counts))][
            : genes.one_of(*counts)
        ]

    # On an empty road, the head of a formed platoon must start slowly enough to stop within its sensor's range.
    head = settings[0]
    top = min(slowest.limits.max_speed * 0.9, (head.sure_braking * head.sensing.range) ** 0.5)
    formed = genes.one_of(True, False)
    top = top if formed else slowest.limits.max_speed
    speeds = [(time, min(speed, top) if time == 0 else speed) for time, speed in scenario.front.speeds]
    fast, stops_at, hostile = top * genes.between(0.85, 1), genes.between(1, 7), scenario.front.hostile
    if genes.one_of(True, False) and not formed:  # the head stops from speed, about when its follower joins it
        stop = [(0.0, fast), (stops_at, fast), (stops_at + 0.01, 0.0)]
        speeds, hostile = [*stop, *((time + 20, speed) for time, speed in speeds[1:])], False
    speed = speeds[0][1]
    close = max(own.limits.min_gap for own in settings) + speed * (0.3 + genes.between(0, 1.1) ** 2)
    faster = min(max(speed + genes.between(-3, 6) * slowest.size, 0.0), slowest.limits.max_speed * 1.1)
    unsafe = genes.one_of((None, None), (close, None), (close, None), (close, faster))
    gap, ego_speed = (None, None) if formed else unsafe
    # A member that has promised must stay engaged (A6). So the tail is taken over at any moment, and others at first.
    late = [(0.0, n, time / 2, pedal) for (time, n), pedal in zip(timed(0, 1, 3), _pedals(genes, 3), strict=False)]
    tail = [(time, len(settings), seconds, pedal) for time, seconds, pedal in scenario.takeovers]
    failures = [(*pair, genes.between(0.1, DURATION)) for pair in timed(3)][: genes.one_of(0, 0, 1, 3)]
    changes: dict[str, Any] = {
        "front.hostile": hostile,
        "start.speed": ego_speed,
        "start.gap": 0.0,
        "takeovers": (),
        "platoon.gap": gap,
        "platoon.takeovers": tail + late * (not formed),
        "platoon.store_failures": failures,
        "platoon.driven": genes.one_of(*[False] * 5, True),
        "platoon.positions": genes.one_of(False, True),
        "platoon.opposed": values[-1] < 0.3,
        "front.speeds": speeds,
        "braking_limits": (),
        "restarts": (),
        "link.unstamped": False,
        "road.slopes": road.slopes,
        "road.drag": road.drag if len({own.road.drag for own in settings}) == 1 else None,
        "platoon.formed": formed,
        "platoon.vehicle": genes.one_of(*numbers),
        "platoon.apart": [number for _, number in timed(0, 0, 1)],
        "platoon.joins": timed(0, 2, 6),
        "platoon.leaves": timed(0, 1, 3),
        "platoon.dismissals": timed(0, 0, 2),
        "platoon.exits": timed(0, 0, 2),
        "platoon.restarts": [(*pair, genes.one_of(0.0, genes.between(0, 2))) for pair in timed(0, 0, 1, 8)],
    }
    tracking = {number for number, own in enumerate(settings, 1) if own.tracking.braking}
    changes["platoon.restarts"] = [one for one in changes["platoon.restarts"] if one[1] not in tracking]  # A9
    if scenario.outage and scenario.outage.sensor == "velocity" and changes["platoon.vehicle"] in tracking:
        scenario = scenario.model_copy(update={"outage": None})
    if len(settings) > 2 and values[-2] > 1 - CHANGING:
        changes |= _changing_partners(genes, settings)
    elif values[-2] < STEADY:
        return _steady(genes, settings, scenario.changed(changes)), seed
    return scenario.changed(changes), seed


def _changing_partners(genes: _Genes, settings: Sequence[VehicleProfile]) -> dict[str, Any]:
    """The second vehicle leaves the lane while the head is out of sight. The head waits, and the third joins it."""
    size, reach = min(own.size for own in settings), max(own.sensing.range for own in settings)
    speed = min(top_speed(own) for own in settings) * genes.between(0.55, 0.7)
    side = genes.one_of(1, 1, 1, -1)  # it is the more dangerous if the new partner's speed reads higher
    ends = side * genes.between(0, 2), -side * genes.between(0.5, 2), genes.between(-1, 1)
    scales = [1 + own.errors.velocity_scale * min(max(end, -1), 1) for own, end in zip(settings, ends, strict=False)]
    exits, goes = genes.between(4, 12), genes.between(55, 70)
    waits = exits + genes.between(5, 15)
    return {
        "duration": 2 * DURATION,
        "start.gap": 1.1 * reach,
        "start.speed": None,
        "front.hostile": False,
        "front.sine_amplitude": 0.0,
        "front.speeds": [(0.0, speed), (waits, speed), (waits + 10, 3 * size), (goes, 3 * size), (goes + 15, speed)],
        "link.loss": 0.1,  # on a bad radio little is learnt, and few members join in time
        "link.burst": 1.0,
        "link.delay": 0.03,
        "link.jitter": 0.0,
        "plant.reach": 1.0,
        "platoon.formed": True,
        "platoon.driven": False,
        "platoon.gap": None,
        "platoon.apart": [2],
        "platoon.exits": [(exits, 2)],
        "platoon.speed_scales": list(enumerate(scales, 1)),
        **{f"platoon.{key}": () for key in ("joins", "leaves", "dismissals", "takeovers", "store_failures")},
    }


def _pedals(genes: _Genes, count: int) -> list[float]:
    """Gentle enough for any profile's brakes."""
    return [genes.between(-1, 0.3) for _ in range(count)]


def _start(genes: _Genes, settings: VehicleProfile, front: float, steady_gap: float) -> dict[str, Any]:
    top = settings.limits.max_speed
    ego = genes.one_of(front, min(max(front + genes.between(-5, 5) * settings.size, 0.0), top), genes.between(0, top))
    braking = max(ego**2 - front**2, 0.0) / (2 * settings.sure_braking) + max(ego - front, 0.0) * settings.step * 5
    gap = steady_gap + braking * genes.between(0.8, 2) + genes.between(0, 15) * settings.size
    gap *= genes.one_of(1, 1, 0.5)
    return {"start.speed": round(ego, 3), "start.gap": round(min(gap, 5000), 3)}


def _faults(genes: _Genes) -> dict[str, Any]:
    starts = [genes.between(0, DURATION) for _ in range(2)]
    blackouts = [(start, round(start + genes.between(0.3, 6), 3)) for start in starts]
    outage = {
        "outage.sensor": genes.one_of("gap", "velocity", "gap_rate", "acceleration"),
        "outage.time": genes.between(0, DURATION),
        "outage.duration": genes.between(0.1, 6),
    }
    link = {
        "link.loss": genes.between(0, 1),
        "link.burst": genes.between(1, 20),
        "link.delay": genes.one_of(0.03, genes.between(0, 0.4), genes.between(0, 1)),
        "link.jitter": genes.between(0, 0.5) * genes.one_of(0, 1),
        "link.duplication": genes.between(0, 0.3),
    }
    # A bad link opens the gap, so half of the runs have a good one until it fails.
    return (
        genes.one_of({}, {}, {}, outage)
        | genes.one_of({}, link)
        | {
            "link.blackouts": blackouts[: genes.one_of(0, 1, 2)],
            "plant.errors": genes.one_of("optimistic", "flipping", "mixed"),
            "plant.delay_scale": genes.one_of(1.0, 1.0, genes.between(0, 1)),
        }
    )


def _computer(genes: _Genes, settings: VehicleProfile) -> dict[str, Any]:
    gentlest, brakes = settings.least_braking_limit + 0.001, -settings.limits.min_command
    limits = [(genes.between(0, DURATION), genes.between(gentlest + (brakes - gentlest) / 4, brakes)) for _ in range(2)]
    restarts = [(genes.between(2, DURATION), genes.one_of(0.0, genes.between(0, 2))) for _ in range(8)]
    takeovers = [(genes.between(0, DURATION), genes.between(0.2, 4), pedal) for pedal in _pedals(genes, 2)]
    return {
        "takeovers": takeovers[: genes.one_of(0, 0, 1, 2)],
        "plant.latency_scale": genes.one_of(1.0, genes.between(0, 1), 0.0),
        "plant.lateness": genes.one_of(0.0, 1.0),
        "plant.step_time": genes.one_of("period", "clock"),
        "braking_limits": limits[: genes.one_of(0, 0, 0, 1, 2)],
        "restarts": restarts[: genes.one_of(0, 0, 1, 8)],
    }


def _road(genes: _Genes, settings: VehicleProfile) -> dict[str, Any]:
    """Slopes that change as fast as they may, and outliers and dropouts as often."""
    steepest, change = settings.road.slope, settings.road.slope_change
    slopes = [(0.0, steepest * genes.between(-1, 1))]
    for _ in range(4):
        (mark, grade), target = slopes[-1], steepest * genes.between(-1, 1)
        level = mark + genes.between(1, 200) * settings.size
        slopes += [(level, grade), (level + abs(target - grade) / change + 1e-3, target)] if change else []
    road = {
        "road.slopes": [(round(mark, 4), round(grade, 7)) for mark, grade in slopes] if steepest else [(0.0, 0.0)],
        "road.drag": settings.road.drag * genes.between(0, 1),
        "plant.outlier_rate": genes.one_of(0.02, 0.2, 1.0),
        "plant.dropout_interval": genes.one_of(1.0, 10.0),
        "plant.slope_input": genes.one_of(False, bool(steepest)),
    }
    return road if settings.on_a_road else {}
