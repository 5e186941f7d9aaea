"""The simulator's speed in CPU time, beside highway-env's default task and beside an earlier checkout.

It needs `pip install highway-env`. A machine's speed drifts, so the contenders take turns, and the best round counts.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from common import machine, print_table

PLATOON = """
import contextlib, io
from rmpc_au_cacc.cli.main import main
def drive(vehicles, seconds):
    with contextlib.redirect_stdout(io.StringIO()):
        main(["simulate", "--json", "--scenario=cruise", f"--vehicles={{vehicles}}", f"--duration={{seconds}}"])
    return vehicles * seconds
drive(2, 1)
work = lambda: drive({vehicles}, {seconds})
"""
GYM = """
import gymnasium, {module}
env = gymnasium.make("{name}")
env.reset(seed=0), env.action_space.seed(0)
def work():
    done = 0.0
    for _ in range({steps}):
        *_, terminated, truncated, _ = env.step(env.action_space.sample())
        done += {each}
        if terminated or truncated:
            env.reset()
    return done
"""
TIMED = "import time\nstart = time.process_time()\nprint(work() / (time.process_time() - start))"

OURS = GYM.format(module="rmpc_au_cacc.gym", name="rmpc_au_cacc/Follow-v0", steps=5000, each=0.4)
THEIRS = GYM.format(module="highway_env", name="highway-v0", steps=20, each="len(env.unwrapped.road.vehicles)")
CHECKOUT = Path(__file__).resolve().parent.parent


def python(checkout: Path, cache: str, *words: str) -> tuple[str, float]:
    """What a new Python prints with this checkout's package, and its CPU time."""
    settings = {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": "", "XDG_CACHE_HOME": cache}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(
        [sys.executable, *words], cwd=checkout, env=os.environ | settings, stdout=subprocess.PIPE, text=True, check=True
    )
    return done.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def one_round(checkout: Path, cache: str) -> dict[str, float]:
    """Each figure once."""

    def rate(script: str) -> float:
        return float(python(checkout, cache, "-c", script + TIMED)[0].split()[-1])

    def start(cache: str) -> float:
        return python(checkout, cache, "-m", "rmpc_au_cacc", "simulate", "--duration=1")[1]

    figures = {f"{n} members, vehicle-s per s": rate(PLATOON.format(vehicles=n, seconds=12)) for n in (8, 128)}
    figures["8 members for a minute, vehicle-s per s"] = rate(PLATOON.format(vehicles=8, seconds=60))
    figures["simulate --duration 1, s"] = start(cache)
    with tempfile.TemporaryDirectory() as empty:
        figures["The same with an empty cache, s"] = start(empty)
    if checkout == CHECKOUT:
        figures |= {"Follow-v0, vehicle-s per s": rate(OURS), "highway-v0, vehicle-s per s": rate(THEIRS)}
    return figures


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--before", type=Path, metavar="DIR", help="a checkout of an earlier release")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    checkouts = [CHECKOUT, *filter(None, [args.before])]
    with tempfile.TemporaryDirectory() as cache:
        rounds = [[one_round(checkout, cache) for checkout in checkouts] for _ in range(args.rounds)]

    def best(name: str, column: int) -> str:
        values = [figures[column][name] for figures in rounds if name in figures[column]]
        return f"{(min if name.endswith(', s') else max)(values):.3g}" if values else ""

    print(machine())
    rows = ([name, *(best(name, column) for column in range(len(checkouts)))] for name in rounds[0][0])
    print_table(["", "Now", "Before"][: len(checkouts) + 1], rows)


if __name__ == "__main__":
    main()
