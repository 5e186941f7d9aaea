"""Each gap against time in one stop, with the platoons side by side; and the same stop from above."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from sumo_lane import LENGTH
from sumo_trials import SPEED, Run, Trial

from rmpc_au_cacc.analysis.pictures.animation import save_animation
from rmpc_au_cacc.analysis.pictures.plots import LIMIT, save
from rmpc_au_cacc.analysis.pictures.scene import BRAKING, Convoy, DrawnCar, Shows

SHOWN = -1.5, 10.0
"""Seconds into the stop."""


def draw(platoons: dict[str, list[Run]], stop: Trial, min_gap: float, path: Path) -> None:
    """Of each platoon's runs, the one with the least gap."""
    assert stop.blackout is not None
    figure, (fails, returns) = Figure(figsize=(14, 4.7), layout=ConstrainedLayoutEngine(h_pad=0.1)), stop.blackout
    for axes, (name, runs) in zip(figure.subplots(1, len(platoons), sharey=True), platoons.items(), strict=True):
        _draw_gaps(axes, min(runs, key=lambda run: run.gaps.min()))
        axes.axvspan(fails, returns, color="0.9", zorder=0, label="radio blackout")
        axes.axhline(min_gap, color=LIMIT, linestyle="--", linewidth=1, label=f"{min_gap:g} m limit")
        axes.set(xlim=SHOWN, xlabel="time since the leader's wish to stop, s")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.3)
        _title(axes, name, runs)
    first = figure.axes[0]
    first.set(ylim=(0, None), ylabel="gap to the car ahead, m")
    first.locator_params(axis="y", steps=[5])
    cars = next(iter(platoons.values()))[0].accelerations.shape[1]
    figure.suptitle(_caption(cars, stop), fontsize=14)
    handles, labels = first.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False, columnspacing=1.4)
    save(figure, path)


def _caption(cars: int, stop: Trial) -> str:
    assert stop.blackout is not None
    manoeuvre = f"{cars} cars in SUMO stop from {SPEED:g} m/s at {-stop.wish(0):g} m/s²"
    return f"{manoeuvre}, just as the radio fails for {np.ptp(stop.blackout):g} s"


def animate(platoons: dict[str, list[Run]], stop: Trial, path: Path) -> None:
    """The same runs. One that crashes is frozen there."""
    assert stop.blackout is not None
    convoys = []
    for name, runs in platoons.items():
        run, cars = min(runs, key=lambda run: run.gaps.min()), []
        rows = (run.time >= SHOWN[0]) & (run.time <= SHOWN[1])
        time, gaps = run.time[rows], np.pad(run.gaps[rows], ((0, 0), (1, 0)), constant_values=np.nan)
        for car, gap in enumerate(gaps.T):
            shows = Shows.GUARANTEED * run.claims[rows, car] + Shows.BRAKES * (run.accelerations[rows, car] < -BRAKING)
            shows += Shows.RADIO_OUT * ((stop.blackout[0] <= time) & (time < stop.blackout[1]) & (car > 0))
            shows += Shows.AGREED * (run.claims.any() and car > 0)
            if run.crash and car in (run.crash.car - 1, run.crash.car):
                shows[-1] = Shows.TOO_CLOSE
            cars.append(
                DrawnCar(str(car + 1), time - SHOWN[0], run.speeds[rows, car], gap.clip(0), gap * np.nan, gap, shows)
            )
        crashed = sum(run.crash is not None for run in runs)
        convoys.append(Convoy(f"{name}: {crashed} of {len(runs)} runs crash", cars, LENGTH))
    save_animation(convoys, _caption(len(cars), stop), path, lambda _: None)


def _draw_gaps(axes: Axes, run: Run) -> None:
    colours = colormaps["viridis"](np.linspace(0, 0.88, run.gaps.shape[1]))
    for index, colour in enumerate(colours):
        axes.plot(run.time, run.gaps[:, index], color=colour, linewidth=1.8, label=f"car {index + 2}")
    if run.crash:
        end, car = run.time[-1], run.crash.car + 1
        axes.plot(end, 0, "X", color=LIMIT, markersize=13, clip_on=False, zorder=5)
        text = f"car {car} hits car {car - 1}\nat {run.crash.impact:.1f} m/s"
        arrow = {"arrowstyle": "-", "color": LIMIT, "shrinkB": 8}
        axes.annotate(text, (end, 0), (end + 1.5, 3.5), color=LIMIT, fontsize=11, arrowprops=arrow)


def _title(axes: Axes, name: str, runs: Sequence[Run]) -> None:
    crashed, gap = sum(run.crash is not None for run in runs), np.mean([run.gaps[run.time < 0].mean() for run in runs])
    distance = np.mean([run.leader_distance for run in runs])
    verdict = f"{name}: {crashed} of {len(runs)} runs crash"
    axes.set_title(verdict, color=LIMIT if crashed else "black", fontweight="bold", pad=20)
    facts = f"mean gap {gap:.1f} m; leader stops in {distance:.0f} m"
    axes.text(0.5, 1.02, facts, transform=axes.transAxes, horizontalalignment="center", color="0.3")
