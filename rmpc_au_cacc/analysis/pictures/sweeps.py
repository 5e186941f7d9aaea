"""The picture of a sweep."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..labels import UNITS, label
from .plots import LIMIT, save

Row = dict[str, Any]

DRAWN = ("bound", "mean_gap", "min_gap", "min_accel", "needless_brakings", "guaranteed_share")
MOST_NAMED = 12


def plot_sweep(rows: Sequence[Row], varied: Sequence[str], path: Path) -> None:
    """Gain against frequency; or else some figures against the first key, and energy against gap."""
    figure = Figure(layout="constrained")
    if "frequency" in varied:
        _gains(figure, rows, varied)
    else:
        _figures(figure, rows, varied)
    for axes in figure.axes:
        axes.grid(alpha=0.3, which="both")
    handles, names = figure.axes[0].get_legend_handles_labels()
    if len(names) > 1:
        figure.legend(handles[:MOST_NAMED], names[:MOST_NAMED], loc="outside right upper", frameon=False)
    save(figure, path)


def _gains(figure: Figure, rows: Sequence[Row], varied: Sequence[str]) -> None:
    figure.set_size_inches(8.5, 4.5)
    axes = figure.subplots()
    for name, line in _lines(rows, [key for key in varied if key != "frequency"]):
        for key in (key for key in line[0] if key.startswith("gain_")):
            _draw(axes, line, "frequency", key, ", ".join(filter(None, (key.removeprefix("gain_"), name))))
    axes.axhline(1, color=LIMIT, linestyle="--", linewidth=1)
    axes.set(xscale="log", xlabel="frequency, Hz", ylabel="amplitude of the speed, over the head's")
    axes.set_ylim(bottom=0)
    axes.set_xticks(ticks := [0.02, 0.05, 0.1, 0.2, 0.5, 1], [f"{tick:g}" for tick in ticks])


def _figures(figure: Figure, rows: Sequence[Row], varied: Sequence[str]) -> None:
    first = varied[0] if varied else "steps"
    pairs = [(first, key) for key in DRAWN] + [("mean_gap", "energy")]
    pairs = [(x, y) for x, y in pairs if any(row.get(y) is not None for row in rows)]
    columns = 1 if len(pairs) < 3 else 2
    figure.set_size_inches(2 + 4.5 * columns, 2.6 * (lines := -(-len(pairs) // columns)))
    for place, (x, y) in enumerate(pairs, start=1):
        axes = figure.add_subplot(lines, columns, place)
        for name, line in _lines(rows, varied[1:]):
            _draw(axes, line, x, y, name, beside=first if x != first else "")
        axes.set(xlabel=_plain(x) if x == first else _titled(x), ylabel=_titled(y))


def _lines(rows: Sequence[Row], keys: Sequence[str]) -> Iterator[tuple[str, list[Row]]]:
    """The rows that share the values of these keys, under their name."""
    lines: dict[str, list[Row]] = {}
    for row in rows:
        lines.setdefault(", ".join(_plain(f"{key}={row[key]}") for key in keys), []).append(row)
    return iter(lines.items())


def _draw(axes: Any, line: Sequence[Row], x: str, y: str, name: str, beside: str = "") -> None:
    """The means with their intervals. Values of `x` that are no numbers are not joined."""
    line, scale = [row for row in line if None not in (row.get(x), row.get(y))], 100 if UNITS.get(y) == "%" else 1
    in_order = all(type(row[beside or x]) in (int, float) for row in line)
    places = [row[x] if in_order or beside else _plain(row[x]) for row in line]
    means = np.array([row[y] for row in line]) * scale
    errors = [np.ptp(row["intervals"][y] or [0]) / 2 * scale for row in line]
    axes.errorbar(places, means, errors, fmt="o-" if in_order else "o", markersize=4, capsize=2, label=name or None)
    for row, place, mean in zip(line, places, means, strict=True) if beside else ():
        axes.annotate(_plain(row[beside]), (place, mean), xytext=(4, 3), textcoords="offset points", fontsize="small")


def _titled(key: str) -> str:
    return ", ".join(filter(None, ("braking granted" if key == "bound" else label(key), UNITS.get(key))))


def _plain(value: Any) -> str:
    """Matplotlib would take text between dollars for mathematics."""
    return str(value)[:40].replace("$", "\\$")
