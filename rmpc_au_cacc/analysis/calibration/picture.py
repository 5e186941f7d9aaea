"""The fit as a picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...arrays import Array
from ..plots import EGO, FRONT, LIMIT, save
from .log import Log
from .response import SPAN, Response

CLOSE_UP = 8.0


def plot_fit(log: Log, response: Response, path: Path) -> None:
    """The speed, the fitted acceleration beside the measured one, what is left, and the sharpest change close up."""
    figure = Figure(figsize=(9, 8), layout="constrained")
    speed, whole, rest, close = figure.subplots(4, height_ratios=[2, 3, 2, 3])
    seen, velocity, command = response.comparison, log.channels["velocity"], log.channels["command"]
    start, breaks = velocity.times[0], np.flatnonzero(np.diff(seen.times) > SPAN) + 1

    def broken(values: Array) -> Array:
        return np.insert(values, breaks, np.nan)

    times = broken(seen.times - start)
    speed.plot(velocity.times - start, velocity.values, color="0.7", linewidth=0.8, label="as read")
    speed.plot(times, broken(seen.speed), color=EGO, label="while the\ncommand acts")
    for axes in (whole, close):
        axes.step(command.times - start, command.values, where="post", color="0.55", linewidth=0.9, label="command")
        axes.plot(times, broken(seen.measured), color=EGO, linewidth=2, label="measured")
        axes.plot(times, broken(seen.fitted + seen.push), color=FRONT, linewidth=1.1, label="fit and road")
    rest.plot(times, broken(seen.measured - seen.fitted), color=EGO, linewidth=0.9, label="measured less fit")
    rest.plot(times, broken(seen.push), color=LIMIT, label="road: slope, drag")
    sharpest = seen.times[np.argmax(np.abs(np.gradient(seen.fitted)) * (np.gradient(seen.times) < SPAN))] - start
    labels = "speed, m/s", "acceleration, m/s²", "residual, m/s²", "close up, m/s²"
    for axes, label in zip(figure.axes, labels, strict=True):
        axes.set(ylabel=label, xlim=(0, velocity.times[-1] - start))
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    close.set(xlim=(sharpest - CLOSE_UP / 2, sharpest + CLOSE_UP / 2), xlabel="time from the start, s")
    dead_time, lag, gain, *_ = response.fit.actuator
    title = f"Dead time {dead_time:.2f} s, lag {lag:.2f} s, gain {gain:.2f}. Smoothing makes the answer seem early."
    speed.set_title(title, fontsize=11)
    save(figure, path)
