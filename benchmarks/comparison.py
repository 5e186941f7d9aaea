"""Our controller and its peers behind the same front vehicle, with the same body, sensors and link."""

import argparse
import importlib.util
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import peers
from common import add_data, machine, print_table, traces
from matplotlib.figure import Figure
from peers import Linear, LinearFollower

from rmpc_au_cacc.analysis.builder import drive_of
from rmpc_au_cacc.analysis.plots import EGO, save
from rmpc_au_cacc.arrays import Array
from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.cacc.inputs import Inbox, Inputs
from rmpc_au_cacc.cacc.modes import Mode
from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.cacc.settings import VehicleProfile
from rmpc_au_cacc.cacc.step import Decision, Step
from rmpc_au_cacc.safety.lease import Grant
from rmpc_au_cacc.sim.cruise import settled
from rmpc_au_cacc.sim.loop import drive_road
from rmpc_au_cacc.sim.scenario import Scenario

CAR = VehicleProfile()
SPEED, STOP_AT, HARDEST = 25.0, 15.0, 9.0


@dataclass(frozen=True)
class Ride:
    """Jerk is taken over 0.2 s for all."""

    mean_gap: float
    least_gap: float
    jerk: float
    hindered: float = 0.0


Contender = Callable[[Scenario], Ride]


def _jerk(accel: Array, step: float) -> float:
    return float(np.sqrt(np.mean((np.diff(accel[:: round(CAR.step / step)]) / CAR.step) ** 2)))


def _on_the_road(control: Callable[[Inputs], Step], settings: VehicleProfile, scenario: Scenario, gap: float) -> Ride:
    run = drive_road(control, Inbox(settings), settings, scenario.changed({"start.gap": gap}), 0)
    drive = drive_of(run, settings)
    jerk = _jerk(drive.ego_accel, settings.step)
    return Ride(float(drive.gap.mean()), float(drive.least_gap.min()), jerk, float(drive.hindered.mean()))


def _free(time: float) -> Grant:
    return Grant(-12.0, 8.0, time, time + 1e6)


def ours(follower: Follower, obeyed: bool, scenario: Scenario) -> Ride:
    """Unless the bound is `obeyed`, the front vehicle moves exactly as it does for the peers."""
    settings = follower.profile.settings
    follower.begin_drive()
    assert isinstance(settings, VehicleProfile)

    def control(inputs: Inputs) -> Step:
        step = follower.update(inputs)
        return step if obeyed else replace(step, decision=replace(step.decision, grant=_free(inputs.time)))

    gap = follower.steady_gap + settings.comfort.time_gap * scenario.ego_speed
    return _on_the_road(control, settings, scenario, gap)


def linear(law: Linear, scenario: Scenario) -> Ride:
    """A linear peer."""
    follower, settings = LinearFollower(law, scenario), CAR.model_copy(update={"step": peers.STEP})

    def control(inputs: Inputs) -> Step:
        return Step(inputs, 0.0, Decision(follower.command(inputs), _free(inputs.time), Mode.FOLLOW, False), 0.0)

    return _on_the_road(control, settings, scenario, law.gap_at(scenario.ego_speed))


def sumo(time_gap: float, scenario: Scenario) -> Ride:
    """SUMO's CACC model."""
    gap, accel = peers.drive_sumo(time_gap, scenario)
    return Ride(gap.mean(), gap.min(), _jerk(accel, peers.STEP))


def hard_stop(braking: float, blackout: bool) -> Scenario:
    """From 25 m/s to rest. The blackout begins just before, and lasts 5 s."""
    end, link = STOP_AT + SPEED / braking, [(STOP_AT - 0.2, STOP_AT + 4.8)] * blackout
    return Scenario().changed(
        {"duration": end + 8, "front.speeds": [(STOP_AT, SPEED), (end, 0)], "link.blackouts": link}
    )


def surge_and_stop() -> Scenario:
    """Within the standing bound: 3 s at its top, then a stop at its bottom in a blackout, with the worst errors."""
    top, bound = SPEED + 3 * CAR.bound.standing_accel, CAR.bound
    speeds = [(STOP_AT - 3, SPEED), (STOP_AT, top), (STOP_AT + top / bound.standing_braking, 0)]
    return hard_stop(2, True).changed({"front.speeds": speeds, "plant.errors": "optimistic"})


def tuned(law: Linear, jerk_limit: float = 0.5) -> Linear:
    """The gains that keep the most gap in the two hard stops, among those that meet our own limit on jerk."""
    wave = Scenario().changed({"front.sine_amplitude": 1, "front.sine_period": 20})
    grid = itertools.product((0.1, 0.2, 0.4, 0.7, 1.0, 1.5, 2.0), (0.4, 0.7, 1.0, 1.5, 2.0, 3.0))
    laws = [one for kp, kd in grid if linear(one := replace(law, kp=kp, kd=kd), wave).jerk <= jerk_limit]
    return max(laws, key=lambda one: sum(linear(one, hard_stop(4, dark)).least_gap for dark in (False, True)))


def survived(contender: Contender, blackout: bool) -> float:
    """The hardest front braking, to 0.07 m/s², that ends without contact."""
    low, high = 0.5, HARDEST
    for _ in range(7):
        middle = (low + high) / 2
        low, high = (middle, high) if contender(hard_stop(middle, blackout)).least_gap > 0 else (low, middle)
    return low


def kinematic_limit(braking: float) -> float:
    """The gap that is lost by an ego that knows all, and brakes fully after the profile's longest delay."""
    dt, delay = 0.002, CAR.delay.sensing + CAR.step + CAR.delay.actuation
    time = np.arange(0, SPEED / braking + 6, dt)
    applied = CAR.limits.min_command * (1 - np.exp(-(time - delay).clip(min=0) / CAR.delay.lag))
    ego = (SPEED + np.cumsum(applied + CAR.errors.unmodelled * (time > delay)) * dt).clip(min=0)
    return float(np.cumsum(ego - (SPEED - braking * time).clip(min=0)).max() * dt)


def plot(families: dict[str, list[tuple[float, Contender]]], path: Path) -> None:
    """Gap against the braking that is survived, as each controller's own gap setting varies."""
    figure = Figure(figsize=(10, 5), layout="constrained")
    brakings = np.linspace(1, HARDEST, 60)
    limit = np.array([kinematic_limit(braking) for braking in brakings])
    promised = [settled(Follower(load_profile("car", {"bound_weight": w}))) for w in (0, 1.7, 2.5, 4, 6, 10, 30)]
    for axes, blackout in zip(figure.subplots(1, 2, sharey=True), (False, True), strict=True):
        axes.plot(brakings, limit, color="0.4", label="kinematic limit at 0.4 s delay, no contact")
        axes.plot(brakings, limit + CAR.limits.min_gap, ":", color="0.4", label="the same, keeping 2 m")
        for (name, members), colour in zip(families.items(), (EGO, "C1", "C2", "C3", "C4"), strict=False):
            points = [(survived(contender, blackout), gap) for gap, contender in members]
            axes.plot(*zip(*points, strict=True), "o-", markersize=4, color=colour, label=name)
        gaps, granted = zip(*promised, strict=True)
        if not blackout:
            axes.plot(granted, gaps, "s--", markersize=4, color="black", label="ours: granted, with 2 m guaranteed")
        title = "the radio fails as it begins" if blackout else "with the radio working"
        axes.set(title=f"A stop from 25 m/s, {title}", xlabel="front braking survived, m/s²", ylim=(0, 36))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("gap at 25 m/s, m")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    save(figure, path)


def rows(contenders: dict[str, Contender], scenarios: dict[str, Scenario]) -> Iterator[list[str]]:
    """Mean gap, least gap and RMS jerk in each cell."""
    for name, contender in contenders.items():
        rides, cells = [contender(scenario) for scenario in scenarios.values()], []
        for ride in rides:
            least = f"{ride.least_gap:.1f}" if ride.least_gap > 0 else "**hit**"
            held = f" ({ride.hindered:.1%})" if ride.hindered else ""
            cells.append(f"{ride.mean_gap:.1f} / {least} / {ride.jerk:.2f}{held}")
        yield [name, *cells, str(sum(ride.least_gap <= 0 for ride in rides))]


def main() -> None:
    """Print the table, and draw the plot."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw gap against the braking that is survived")
    args, car = parser.parse_args(), Follower(load_profile("car"))
    ploeg = Linear(2.0, 0.5, 0.2, 0.7, filtered=True)
    retuned, spacing, acc = map(tuned, (ploeg, Linear(car.steady_gap, 0, 0, 0), Linear(2.0, 1.2, 0, 0, v2v=False)))
    contenders: dict[str, Contender] = {
        "Ours": partial(ours, car, True),
        "Ours, bound ignored": partial(ours, car, False),
        "Ploeg, 0.5 s (0.2, 0.7)": partial(linear, ploeg),
        f"Ploeg, tuned ({retuned.kp}, {retuned.kd})": partial(linear, retuned),
        f"Constant spacing ({spacing.kp}, {spacing.kd})": partial(linear, spacing),
        f"ACC, 1.2 s ({acc.kp}, {acc.kd})": partial(linear, acc),
    }
    spaced = [Follower(car.profile.changed({"comfort.time_gap": h})) for h in (0, 0.15, 0.3, 0.45, 0.6, 0.8)]
    families: dict[str, list[tuple[float, Contender]]] = {
        "ours, bound ignored": [(settled(one)[0], partial(ours, one, False)) for one in spaced],
    }
    for name, laws in {
        "Ploeg, tuned": [replace(retuned, time_gap=h) for h in (0.15, 0.3, 0.5, 0.7, 0.9)],
        "constant spacing": [replace(spacing, standstill=gap) for gap in (car.steady_gap, 9, 13, 18, 24)],
        "ACC": [replace(acc, time_gap=h) for h in (0.4, 0.6, 0.9, 1.2)],
    }.items():
        families[name] = [(law.gap_at(SPEED), partial(linear, law)) for law in laws]
    if importlib.util.find_spec("libsumo"):
        contenders["SUMO CACC, 0.6 s"] = partial(sumo, 0.6)
        families["SUMO CACC: no lag or radio"] = [(2 + h * SPEED, partial(sumo, h)) for h in (0.3, 0.6, 0.9)]
    else:
        print('SUMO is left out: pip install ".[sumo]" adds it.')
    logs = traces(args.data, ["cycles/hwfet.csv", "cycles/udds.csv", "cycles/us06.csv", "field/openacc_part16.csv"])
    scenarios = {Path(name).stem: scenario for name, scenario in logs.items()}
    scenarios |= {"Stop at 4 m/s²": hard_stop(4, False), "The same in a blackout": hard_stop(4, True)}
    scenarios["Surge and stop"] = surge_and_stop()
    print(machine())
    print_table(["Controller (kp, kd)", *scenarios, "Collisions"], rows(contenders, scenarios))
    if args.plot:
        plot(families, args.plot)


if __name__ == "__main__":
    main()
