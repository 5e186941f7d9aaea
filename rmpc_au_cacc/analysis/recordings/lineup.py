"""The order of a table's vehicles, and their gaps from their positions."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...formats.clocks import usual_step
from ...formats.tables.columns import Series
from ...formats.tables.headings import listed
from ..states import joined

Columns = dict[str, Series]
"""One vehicle's, by signal."""

FIT = 0.1
"""The share by which the change of a position may differ from the distance that the speed gives."""
ONE_LANE = "Pick the rows of one platoon, as in --where lane=2"


def by_links(ahead: Mapping[str, Collection[str]], column: str) -> list[str]:
    """The vehicles from the head on, given all that a column names as being ahead of each."""
    behind: dict[str | None, list[str]] = {}
    for name, named in ahead.items():
        if len(known := [other for other in ahead if other in named and other != name]) > 1:
            raise InputError(f"by {column!r}, {name!r:.40} follows several in turn ({listed(known)}). {ONE_LANE}")
        behind.setdefault(known[0] if known else None, []).append(name)
    order = list(behind.get(None, [])[:1])
    while order and len(behind.get(order[-1], [])) == 1:
        order += behind[order[-1]]
    if len(order) < len(ahead):
        raise InputError(f"by {column!r}, the vehicles are not one behind the other. {ONE_LANE}")
    return order


def by_name(vehicles: Mapping[str, Columns]) -> list[str]:
    """In the order of the numbers in their names; reversed if the last of a series has no gap. That one is the head."""

    def key(name: str) -> list[str]:
        return [part.zfill(40) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())]

    order = sorted(vehicles, key=key)
    is_a_series = len({re.sub(r"\d+", "", name) for name in order}) == 1
    if is_a_series and has_a_gap(vehicles[order[0]]) and not has_a_gap(vehicles[order[-1]]):
        order.reverse()
    return sorted(order, key=lambda name: has_a_gap(vehicles[name]))


def has_a_gap(own: Columns) -> bool:
    """Simulators write -1 or 0 for that of a vehicle with nothing ahead."""
    return "gap" in own and bool((own["gap"].values > 0).any())


def misfit(vehicles: Mapping[str, Columns]) -> str:
    """Why the positions are not distances along one road, or "". They may fall as the vehicles drive."""
    direction = _direction(vehicles)
    for name, own in vehicles.items():
        (time, place), speed = _known(own["position"]), own["velocity"]
        speeds = np.interp(time, speed.seconds, speed.values)
        driven = float(np.sum((speeds[1:] + speeds[:-1]) / 2 * np.diff(time)))
        moved = direction * float(place[-1] - place[0]) if len(place) else np.nan
        if not abs(moved - driven) <= FIT * abs(driven) + 1:
            return f"by {own['position'].name!r}, {name!r:.40} moves {moved:.0f} m, and by its speed {driven:.0f} m"
    return ""


def by_position(vehicles: Mapping[str, Columns]) -> list[str]:
    """The foremost first. Each is taken to drive on at its mean speed, before and after its rows."""
    direction, lines = _direction(vehicles), {name: _known(own["position"]) for name, own in vehicles.items()}
    moment = float(np.median([np.median(time) for time, _ in lines.values()]))

    def place(name: str) -> float:
        time, places = lines[name]
        beyond = (moment - np.clip(moment, time[0], time[-1])) * vehicles[name]["velocity"].values.mean()
        return float(direction * np.interp(moment, time, places) + beyond)

    return sorted(vehicles, key=place, reverse=True)


def gaps_between(vehicles: Mapping[str, Columns], lengths: Sequence[float]) -> list[Series]:
    """The gap of each but the first, at its own times. The positions are of the fronts. One length serves for all."""
    if len(lengths) not in (1, len(vehicles)):
        raise InputError(f"--length takes one length, or one for each of the {len(vehicles)} vehicles from the head on")
    direction, gaps = _direction(vehicles), list[Series]()
    for at, (ahead, name) in enumerate(pairwise(vehicles)):
        own, (time, place) = vehicles[name]["position"], _known(vehicles[ahead]["position"])
        spacing = direction * (joined(time, place, own.seconds, 3 * usual_step(time)) - own.values)
        if np.isnan(spacing).all():
            raise InputError(f"{ahead!r:.40} and {name!r:.40} have no position at the same time. {ONE_LANE}")
        if (spacing <= 0).any():
            raise InputError(f"by {own.name!r}, {name!r:.40} is level with {ahead!r:.40}, or passes it. {ONE_LANE}")
        gaps.append(own._replace(values=(spacing - lengths[at % len(lengths)]).round(9)))
    return gaps


def _known(series: Series) -> tuple[Array, Array]:
    known = np.isfinite(series.values)
    return series.seconds[known], series.values[known]


def _direction(vehicles: Mapping[str, Columns]) -> float:
    return -1.0 if sum(np.diff(_known(own["position"])[1]).sum() for own in vehicles.values()) < -1 else 1.0
