"""Each built-in law alone and behind the gate, and two policies in the Gymnasium environment."""

import argparse
from collections.abc import Iterator

import gymnasium
import numpy as np
from common import machine, print_table

import rmpc_au_cacc.gym  # noqa: F401
from rmpc_au_cacc.sim import simulate

SEEDS = range(5)


def rows(scenario: str, vehicles: int | None) -> Iterator[list[str]]:
    """The mean gap before the stop, the least gap of any seed, and the share of steps that the gate overrides."""
    for law in ("acc", "ploeg", "path", "rmpc-au"):
        cells = []
        for gate in (False, True):
            drives = [simulate(scenario, "car", vehicles, law, gate, seed) for seed in SEEDS]
            cruising = np.mean([one.gap[(one.time > 15) & (one.time < 24), 1:].mean() for one in drives])
            crashes = sum(one.summary["impact_speed"] is not None for one in drives)
            least = f"{crashes} crashes" if crashes else f"{min(one.summary['min_gap'] for one in drives):.2f}"
            cells += [f"{cruising:.1f}", least]
        overridden = np.mean([drive.overridden.mean() for one in drives for drive in one.drives[bool(vehicles) :]])
        yield [law, *cells, f"{overridden:.0%}"]


def least_gap(profile: str, full_throttle: bool, steps: int) -> str:
    """Over random scenarios."""
    env, least = gymnasium.make("rmpc_au_cacc/Follow-v0", profile=profile), np.inf
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(steps):
        *_, terminated, truncated, info = env.step(np.array([3.0]) if full_throttle else env.action_space.sample())
        least = min(least, info["min_gap"])
        if terminated or truncated:
            env.reset()
    return f"{least:.3f}"


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200_000, help="of each policy")
    parser.add_argument("--profile", default="car", help="of the environment")
    args = parser.parse_args()
    print(machine())
    for vehicles in (None, 4):
        header = [f"{vehicles or 'The pair'}", "Alone: mean", "least", "Gated: mean", "least", "Overridden"]
        print_table(header, rows("blackout_braking", vehicles))
    policies = {"Random": False, "Full throttle": True}
    print_table(
        ["Policy", "Least gap"], ([n, least_gap(args.profile, full, args.steps)] for n, full in policies.items())
    )


if __name__ == "__main__":
    main()
