"""Draws img/worst_case.png from the code that the picture explains."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rmpc_au_cacc.analysis.pictures.plots import EGO, FRONT, LIMIT, save
from rmpc_au_cacc.cacc.profile.settings import VehicleProfile
from rmpc_au_cacc.safety.gate.envelope import Envelope, lease_of
from rmpc_au_cacc.safety.gate.timing import Timing
from rmpc_au_cacc.safety.gate.worst_case import FastestEgo, WorstCase
from rmpc_au_cacc.safety.observer.state import StateBounds

CAR, GRANT, COMMAND, DT = VehicleProfile().assumptions, 5.0, 0.0, 0.01


def worst_case(gap: float) -> WorstCase:
    """`car` at 25 m/s, just after a grant, with a closing speed that may be 0.5 m/s."""
    envelope = Envelope(CAR.standing_braking).with_lease(lease_of(GRANT, 0.0, CAR))
    return WorstCase(
        CAR, Timing(0.0, 0.0), StateBounds.exactly(CAR, gap, 25.0, 0.5).extremes, 0.0, envelope, CAR.brakes
    )


def draw(path: Path) -> None:
    """At the least gap at which the command is safe."""
    worst, time = worst_case(-worst_case(0.0).clearance(COMMAND)), np.arange(0, 3.2, DT)
    commands = np.where(time < CAR.actuation + CAR.period - DT / 2, COMMAND, -CAR.brakes)
    fastest = FastestEgo(CAR, worst.start)
    states = [fastest.now]
    for command in commands[:-1]:
        states.append(fastest.after(states[-1], command, DT))
    (position, speed, actuator), (ahead, front) = np.transpose(states), np.transpose([*map(worst.front.at, time)])

    figure = Figure(figsize=(8.5, 6.5), layout="constrained")
    accelerations, speeds, gaps = figure.subplots(3, sharex=True)
    accelerations.step(
        time, [-worst.envelope.at(t) for t in time], color=FRONT, label="ahead: the grant, then\nthe standing bound"
    )
    accelerations.step(time, commands, ":", color=EGO, label="ego: this command,\nthen braking at c")
    accelerations.plot(time, actuator + CAR.unmodelled, color=EGO, label="ego: its response")
    speeds.plot(time, front, color=FRONT, label="ahead")
    speeds.plot(time, speed, color=EGO, label="ego")
    gaps.plot(time, ahead - position, color="0.2", label="gap")
    gaps.plot(worst.ego_path(COMMAND).times, worst.gaps(COMMAND), "o", color="0.2", markersize=4, label="samples")
    gaps.axhline(CAR.min_gap, color=LIMIT, linestyle="--", label="least gap")
    gaps.set(xlim=(0, time[-1]), ylim=(0, 6), xlabel="time from the step, s")
    for axes, label in zip(figure.axes, ("acceleration, m/s²", "speed, m/s", "gap, m"), strict=True):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    save(figure, path)


if __name__ == "__main__":
    draw(Path(__file__).with_name("img") / "worst_case.png")
