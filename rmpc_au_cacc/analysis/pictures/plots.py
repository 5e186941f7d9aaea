"""Pictures, drawn without a display."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ...arrays import Array, runs
from ...cacc.profile.settings import PaperProfile
from ...errors import InputError
from ...formats.files import atomically
from ...rmpc import Polytope
from ..drive import Drive, DriveGroup, on_one_clock

EGO, FRONT, LIMIT = "#1f6fb2", "#d9822b", "#b3261e"
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def check_format(path: Path) -> None:
    """Raise `InputError` unless the file's ending names a format."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot tell a picture format from {path}: end it in .png, .svg or .pdf")


def save(figure: Figure, path: Path) -> None:
    """Write a figure atomically, in the format that the file's ending names."""
    check_format(path)
    with atomically(path) as scratch:
        figure.savefig(scratch, dpi=110)


def _shade(axes: Any, time: Array, flags: Any, low: float, high: float, **style: Any) -> None:
    """Shade each flagged step until the next. The outline keeps a single one visible in a drive of any length."""
    ends = np.append(time, time[-1:])
    spans = [(ends[rows.start], ends[rows.stop] - ends[rows.start]) for rows in runs(flags)]
    axes.broken_barh(spans, (low, high - low), linewidth=1, **style)


def plot_drive(drive: Drive, path: Path, recorded: Drive | None = None) -> None:
    """Plot the gap and its limits, both speeds, the command, and the front acceleration inside its bound."""
    figure = Figure(figsize=(9, 7), layout="constrained")
    gap, speed, command, front = figure.subplots(4, sharex=True)
    time, settings = drive.time, drive.settings
    gap.plot(time, drive.gap, color=EGO, label="gap")
    gap.axhline(settings.limits.min_gap, color=LIMIT, linestyle="--", label="limit")
    if isinstance(settings, PaperProfile):
        gap.axhline(settings.limits.max_gap, color=LIMIT, linestyle="--")
    if (drive.guaranteed == 0).any():
        shade = {"color": "0.88", "transform": gap.get_xaxis_transform(), "zorder": 0}
        _shade(gap, time, drive.guaranteed == 0, 0, 1, label="no guarantee", **shade)
    speed.plot(time, drive.front_speed, color=FRONT, label="front")
    speed.plot(time, drive.ego_speed, color=EGO, label="ego")
    if recorded:
        recorded = recorded.counted_from(drive.start)
        for axes, values in ((gap, recorded.gap), (speed, recorded.ego_speed)):
            axes.plot(recorded.time, values, color="0.45", linestyle=":", label="as recorded")
    if np.isnan(drive.command).all():  # as in another stack's bag
        command.plot(time, drive.ego_accel, color=EGO, label="acceleration")
    else:
        command.step(time, drive.command, where="post", color=EGO, label="command")
    front.fill_between(
        time, drive.bound_lower, drive.bound_upper, step="post", color=FRONT, alpha=0.18, label="granted"
    )
    front.step(time, drive.front_accel, where="post", color=FRONT, label="front")
    for axes, label in zip(figure.axes, ("gap, m", "speed, m/s", "ego, m/s²", "front, m/s²"), strict=True):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        axes.legend(**BESIDE)
    front.set_xlabel("time, s")
    save(figure, path)


def plot_platoon(lanes: Sequence[DriveGroup], path: Path) -> None:
    """Plot each gap, speed and acceleration. One group of members also gets its promised limits and agreements."""
    members = len(lanes) == 1 and bool(lanes[0].drives[0].member)
    heights, start = [3, 2, 2, 2, 2][: 5 if members else 3], min(drive.start for drive in lanes[0].drives)
    figure = Figure(figsize=(2 + 7 * len(lanes) ** 0.7, 1 + 0.73 * sum(heights)), layout="constrained")
    grid = figure.subplots(len(heights), len(lanes), sharex=True, sharey="row", height_ratios=heights, squeeze=False)
    for panels, (title, drives) in zip(grid.T, lanes, strict=True):
        names, every = [drive.name[:24].replace("$", "\\$") for drive in drives], -(-len(drives) // 8)
        for index, drive in enumerate(on_one_clock(drives, start)):
            time, colour = drive.time, colormaps["viridis"](0.9 * index / (len(drives) - 1))
            style = {"color": colour, "linewidth": 1.2}
            panels[0].plot(time, drive.gap, label=f" {names[index]}" if index % every == 0 else None, **style)
            panels[1].plot(time, drive.ego_speed, **style)
            panels[2].plot(time, drive.ego_accel, **style)
            if members:
                panels[3].step(time, drive.limit, where="post", **style)
                for flags, half, fill in ((drive.agreed == 1, 0.4, "#8fc7a0"), (drive.guaranteed == 0, 0.15, LIMIT)):
                    _shade(panels[4], time, flags, index - half, index + half, color=fill)
        panels[0].axhline(drives[-1].settings.limits.min_gap, color=LIMIT, linestyle="--", label="limit of the gap")
        panels[0].legend(**BESIDE, fontsize="small")
        panels[0].set_title(title)
        panels[-1].set_xlabel("time, s")
        if members:
            panels[4].legend(panels[4].collections[:2], ["agreed with\nthe one ahead", "no guarantee"], **BESIDE)
            panels[4].set_yticks(range(0, len(drives), every), names[::every])
            panels[4].set_ylim(len(drives) - 0.5, -0.5)
    for row, label in zip(grid, ("gap, m", "speed, m/s", "acceleration, m/s²", "limit promised, m/s²"), strict=False):
        row[0].set_ylabel(label)
        for axes in row:
            axes.grid(alpha=0.3)
    save(figure, path)


def outline(polygon: Polytope) -> Array:
    """The vertices of a bounded set in the plane, in order round it."""
    return _in_order(polygon.vertices, np.eye(2)) if len(polygon.vertices) else polygon.vertices


def _in_order(points: Array, plane: Array) -> Array:
    x, y = plane @ (points - points.mean(axis=0)).T
    return np.asarray(points[np.argsort(np.arctan2(y, x))])


def plot_sets(sets: dict[str, Polytope], path: Path) -> None:
    """Plot bounded sets of (gap, speed difference, bound) side by side: each in 3-D, above its slices by bound."""
    figure = Figure(figsize=(5.5 * len(sets), 8.5), layout="constrained")
    labels = {"xlabel": "gap, m", "ylabel": "speed difference, m/s"}
    for column, (title, polytope) in enumerate(sets.items(), start=1):
        solid: Any = figure.add_subplot(2, len(sets), column, projection="3d")
        flat = figure.add_subplot(2, len(sets), len(sets) + column)
        points, (lower, upper) = polytope.vertices, polytope.bounds
        on_face = np.abs(polytope.A @ points.T - polytope.b[:, None]) < 1e-6
        faces = [
            _in_order(points[on], np.linalg.svd(normal[None])[2][1:])
            for normal, on in zip(polytope.A, on_face, strict=True)
            if on.sum() > 2
        ]
        solid.add_collection3d(Poly3DCollection(faces, facecolor=EGO, edgecolor="0.35", linewidth=0.3, alpha=0.1))
        for share in np.linspace(0, 1, 5):
            bound = lower[2] + share * (upper[2] - lower[2])
            ring = outline(polytope.slice([bound]))
            x, y = np.vstack([ring, ring[:1]]).T
            colour = colormaps["viridis"](0.9 * share)
            solid.plot(x, y, np.full(len(x), bound), color=colour)
            flat.plot(x, y, color=colour, label=f"y = {bound + 0.0:.3g}")
        solid.set(title=title, zlabel="bound y, m/s²", **labels)
        solid.set(**{f"{axis}lim": ends for axis, *ends in zip("xyz", lower, upper, strict=True)})
        solid.set_box_aspect(None, zoom=0.88)
        flat.set(**labels)
        flat.grid(alpha=0.3)
        flat.legend(title="slices, m/s²", loc="best")
    save(figure, path)
