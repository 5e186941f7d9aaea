"""The fit as a picture."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...arrays import Array
from ..pictures.plots import BESIDE, EGO, FRONT, LIMIT, save
from .actuator import answer_of
from .draft import Draft
from .log import Log
from .response import SPAN, Response

CLOSE_UP, CARRIED = 8.0, 2.0
"""In s: CLOSE_UP is the maximum width of the close-up, and CARRIED the maximum time for which the fit predicts."""


def plot_fit(log: Log, response: Response, draft: Draft, path: Path) -> None:
    """Plot the speed, the fitted and measured acceleration, the residual, the sharpest change, the drive and slip."""
    figure = Figure(figsize=(10, 11), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=[3, 1], squeeze=False).flat
    speed, whole, rest, close = top.subplots(4, height_ratios=[2, 3, 2.5, 2.5])
    seen, velocity, command, values = response.comparison, log.channels["velocity"], response.command, draft.values
    start, breaks = velocity.times[0], np.flatnonzero(np.diff(seen.times) > SPAN) + 1

    def broken(values: Array) -> Array:
        return np.insert(values, breaks, np.nan)

    times, road = broken(seen.times - start), seen.push.clip(*draft.road.push)
    speed.plot(velocity.times - start, velocity.values, color="0.7", linewidth=0.8, label="as read")
    speed.plot(times, broken(seen.speed), color=EGO, label="without slip, while\nthe command acts")
    for axes in (whole, close):
        axes.step(command.times - start, command.values, where="post", color="0.55", linewidth=0.9, label="command")
        axes.plot(times, broken(seen.measured), color=EGO, linewidth=2, label="measured")
        axes.plot(times, broken(seen.fitted + road), color=FRONT, linewidth=1.1, label="fit and road")
    least = 0.0 if values["drivetrain.shift"] else values["drivetrain.least_drive"]
    below = values["errors.unmodelled"] + values["drivetrain.more_braking"] + (1 - least) * seen.fitted.clip(min=0)
    above = values["errors.unmodelled"] + values["drivetrain.more_drive"] * (seen.fitted > 0)
    impulse = values["drivetrain.impulse"]
    label = "the profile's errors" + f",\nbesides impulses\nof {impulse:g} m/s" * bool(impulse)
    rest.fill_between(times, broken(road - below), broken(road + above), color="0.87", label=label)
    rest.plot(times, broken(seen.measured - seen.fitted), color=EGO, linewidth=0.9, label="measured less fit")
    rest.plot(times, broken(road), color=LIMIT, label="road: slope, drag")
    sharpest = seen.times[np.argmax(np.abs(np.gradient(seen.fitted)) * (np.gradient(seen.times) < SPAN))] - start
    labels = "speed, m/s", "acceleration, m/s²", "residual, m/s²", "close up, m/s²"
    for axes, label in zip(top.axes, labels, strict=True):
        axes.set(ylabel=label, xlim=(0, velocity.times[-1] - start))
        axes.legend(**BESIDE)
    width = min(CLOSE_UP, float(np.ptp(velocity.times)) / 5)
    close.set(xlim=(sharpest - width / 2, sharpest + width / 2), xlabel="time from the start, s")
    dead_time, lag, gain, *_ = response.brakes.actuator
    title = f"Dead time {dead_time:.2f} s, lag {lag:.2f} s, gain {gain:.2f}. Smoothing makes the answer seem early."
    speed.set_title(title, fontsize=11)
    drive, slip = bottom.subplots(1, 2)
    _drive(drive, response, draft)
    _slip(slip, response, draft)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    save(figure, path)


def _drive(axes: Axes, response: Response, draft: Draft) -> None:
    seen, actuator, shift = response.comparison, response.drive.actuator, draft.values["drivetrain.shift"]
    speeds, driving = np.linspace(0, seen.speed.max(), 100), seen.fitted > 0
    axes.plot(seen.speed[driving], seen.measured[driving], ".", color=EGO, markersize=2, label="measured")
    if actuator.power:
        label = f"power: {actuator.power:.3g} / v − {actuator.loss:.2g}"
        axes.plot(speeds, actuator.most_drive(speeds), color=FRONT, label=label)
    title = f"Drive: shifts cut it for {shift:g} s" if shift else "Drive"
    axes.set(title=title, xlabel="speed, m/s", ylabel="m/s²", ylim=(-0.2, max(1.4 * seen.measured.max(), 1.0)))
    axes.legend(loc="upper left", ncols=2)


def _slip(axes: Axes, response: Response, draft: Draft) -> None:
    """Plot the slip: the speed as read, against the fit's prediction from when the brakes were last off."""
    speed, bound = response.speed, draft.values["drivetrain.slip"]
    accel, gained, slip = answer_of(response.actuators, response.command, speed.times, speed)
    since = np.maximum.accumulate(np.arange(len(accel)) * (accel > -0.05))
    expected = (speed.values / (1 + slip))[since] + gained - gained[since]
    shown = (accel < -0.05) & (response.stretches(speed.times) > 0) & (expected > speed.values.max() / 4)
    shown &= speed.times - speed.times[since] < CARRIED
    braking = np.array([0.0, max(-accel.min(), 1.0)])
    axes.plot(
        -accel[shown], 100 * (1 - speed.values[shown] / expected[shown]), ".", color=EGO, markersize=2, label="seen"
    )
    axes.plot(braking, 100 * braking * response.brakes.actuator.slip, color=FRONT, label="fit")
    axes.plot(braking, 100 * braking * bound, "--", color=LIMIT, label="the profile's bound")
    axes.set(title="Slip", xlabel="braking, m/s²", ylabel="the speed reads low by, %")
    axes.legend(loc="upper left", frameon=False)
