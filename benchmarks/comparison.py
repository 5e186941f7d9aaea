"""Our members and Plexe's laws in SUMO, with the same bodies, radio and leader's wish. See docs/comparison.md."""

import argparse
import functools
import importlib.util
import itertools
import statistics
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

if importlib.util.find_spec("libsumo") is None:
    raise SystemExit('This benchmark runs in SUMO: pip install ".[sumo]"')

import numpy as np
import sumo_lane
from common import machine, print_table
from comparison_picture import animate, draw
from sumo_platoons import Members, Platoon, Plexe, WithFallback
from sumo_trials import SPEED, Run, Trial, cruise, drive, sine, stop

from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.sim.world.lineup import vehicle_settings

CARS, LOSS = 8, 0.7
SETTLED = 20.0
"""Mean gaps and damping are taken from this many seconds into a manoeuvre."""

OURS, PATH, FALLBACK, PLOEG = "RMPC-AU", "PATH", "PATH, falling back", "Ploeg"

Figures = dict[str, Callable[[Sequence[Run]], str]]


class Bench:
    """The contenders, each of which drives a trial once for each seed."""

    def __init__(self, profile: str) -> None:
        follower = Follower(load_profile(profile))
        self.body = vehicle_settings([follower.profile])[0]
        ours = drive(Members(follower, CARS, SPEED, 0), self.body, cruise(), 0)
        our_gap = float(ours.gaps[ours.time >= SETTLED].mean())
        self.contenders: dict[str, Callable[[int], Platoon]] = {
            OURS: functools.partial(Members, follower, CARS, SPEED),
            PATH: _plexe(sumo_lane.PATH, 5.0, ccup=1),  # ccup: extrapolate the speed in an old beacon
            FALLBACK: self._falling_back(5.0),
            PLOEG: _plexe(sumo_lane.PLOEG, 2 + 0.5 * SPEED),
            "PATH at our gap": _plexe(sumo_lane.PATH, our_gap, ccup=1, ccsp=our_gap),
            "PATH at our gap, falling back": self._falling_back(our_gap),
            "ACC": _plexe(sumo_lane.ACC, 2 + 1.2 * SPEED, ccaht=1.2),
        }
        self.runs: dict[Trial, dict[str, list[Run]]] = {}
        """What has been driven so far, by trial and contender."""

    def _falling_back(self, gap: float) -> Callable[[int], Platoon]:
        parameters = {"ccup": 1, "ccsp": gap, "ccaht": 1.2}
        return lambda _seed: WithFallback(sumo_lane.PATH, [gap] * (CARS - 1), parameters, self.body.inputs.timeout)

    def rows(self, trials: dict[str, Trial], figures: Figures, seeds: int) -> Iterator[list[str]]:
        """Drive each trial, and give a row for each figure."""
        for label, trial in trials.items():
            self.runs[trial] = runs = {
                name: [drive(platoon(seed), self.body, trial, seed) for seed in range(seeds)]
                for name, platoon in self.contenders.items()
            }
            for index, (name, figure) in enumerate(figures.items()):
                yield ["" if index else label, name, *map(figure, runs.values())]


def _plexe(law: int, gap: float, **parameters: float) -> Callable[[int], Platoon]:
    return lambda _seed: Plexe(law, [gap] * (CARS - 1), parameters)


def mean_gap(runs: Sequence[Run]) -> str:
    """Over the cars and the runs."""
    return f"{np.mean([run.gaps[run.time >= SETTLED].mean() for run in runs]):.1f}"


def damping(runs: Sequence[Run]) -> str:
    """RMS acceleration over the leader's: of the last car, and of the worst follower."""
    rms = np.sqrt(np.mean(np.vstack([run.accelerations[run.time >= SETTLED] for run in runs]) ** 2, axis=0))
    return f"{rms[-1] / rms[0]:.2f} / {rms[1:].max() / rms[0]:.2f}"


def crashes(runs: Sequence[Run]) -> str:
    """How many runs have one, and the hardest first impact."""
    impacts = [run.crash.impact for run in runs if run.crash]
    return f"**{len(impacts)}**, at {max(impacts):.1f} m/s" if impacts else "0"


def least_gap(runs: Sequence[Run]) -> str:
    """Of any car in any run."""
    return "–" if any(run.crash for run in runs) else f"{min(run.gaps.min() for run in runs):.1f}"


def hardest_braking(runs: Sequence[Run]) -> str:
    """The true deceleration of any follower in any run."""
    if any(run.crash for run in runs):
        return "–"
    return f"{abs(min(run.accelerations[run.time >= 0, 1:].min() for run in runs)):.1f}"


def stopping_distance(runs: Sequence[Run]) -> str:
    """The leader's mean."""
    return f"{statistics.fmean(run.leader_distance for run in runs):.0f}"


BLIND_STOP = stop(4, blackout=(-0.2, 2.8))
CRUISES = {
    "Steady, no loss": cruise(),
    "Steady, 10 % loss": cruise(0.1),
    "Steady, 70 % loss": cruise(LOSS),
    "Steady, a blackout": cruise(0, (0, 3)),
}
SINES = {
    f"{frequency} Hz, {label}": sine(frequency, loss)
    for frequency in (0.1, 0.3)
    for label, loss in {"no loss": 0.0, "70 % loss": LOSS}.items()
}
STOPS = {
    "4 m/s², 70 % loss": stop(4, LOSS),
    "4 m/s², blackout from 0.2 s before": BLIND_STOP,
    "4 m/s², blackout from 0.5 s after": stop(4, blackout=(0.5, 3.5)),
    "7 m/s², no loss": stop(7),
}

OF_A_CRUISE: Figures = {"Mean gap, m": mean_gap, "Hardest braking, m/s²": hardest_braking}
OF_A_SINE: Figures = {"Damping, last / worst": damping}
OF_A_STOP: Figures = {
    "Crashes": crashes,
    "Least gap, m": least_gap,
    "Hardest braking, m/s²": hardest_braking,
    "Leader stops in, m": stopping_distance,
}


def main() -> None:
    """Print the tables, and draw the picture."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=20, metavar="N", help="seeds for each stop (default: 20)")
    parser.add_argument("--rides", type=int, default=3, metavar="N", help="seeds for each other trial (default: 3)")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw each gap in the stop with a blackout")
    parser.add_argument("--animation", type=Path, metavar="FILE.gif", help="show that stop from above")
    parser.add_argument("--profile", default="car", help="of the members, and of every car's body (default: car)")
    args = parser.parse_args()
    if min(args.stops, args.rides) < 1:
        parser.error("--stops and --rides must be at least 1")
    bench = Bench(args.profile)
    print(f"{machine()}, {sumo_lane.version()}")
    print_table(["Stop", "Figure", *bench.contenders], bench.rows(STOPS, OF_A_STOP, args.stops))
    shown = {name: bench.runs[BLIND_STOP][name] for name in (OURS, PATH, FALLBACK, PLOEG)}
    if args.animation:
        animate({name: shown[name] for name in (OURS, PATH, FALLBACK)}, BLIND_STOP, args.animation)
    if args.plot:
        draw(shown, BLIND_STOP, bench.body.limits.min_gap, args.plot)
    rides = itertools.chain(bench.rows(CRUISES, OF_A_CRUISE, args.rides), bench.rows(SINES, OF_A_SINE, args.rides))
    print_table(["Ride", "Figure", *bench.contenders], rides)
    ours = [run for runs in bench.runs.values() for run in runs[OURS]]
    guaranteed = sum(run.guaranteed for run in ours)
    print(f"\nIn {guaranteed} of {len(ours)} runs, every member was guaranteed at each step until it stood still.")


if __name__ == "__main__":
    main()
