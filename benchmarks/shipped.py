"""Every shipped scenario with every shipped vehicle profile, as the pair and as three members.

With --full-throttle the controller asks for nothing else, and only a collision counts.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

from common import machine, print_table

from rmpc_au_cacc.analysis.metrics import summarise_all
from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.formats.files import config_directory
from rmpc_au_cacc.sim.scenario import Platoon, load_scenario
from rmpc_au_cacc.sim.simulation import run_drive

PROFILES = sorted({path.stem for path in config_directory().glob("*.yaml")} - {"paper"})
SCENARIOS = sorted(path.stem for path in (config_directory() / "scenarios").glob("*.yaml") if path.stem != "motorway")
"""`journey.py` drives that one."""
CASES = [
    (profile, scenario, vehicles)
    for profile in PROFILES
    for scenario in SCENARIOS
    for vehicles in ((None, 3) if load_scenario(scenario).platoon == Platoon() else (3,))
]
BEYOND_THE_ASSUMPTIONS = ("breach", "cut_in", "frozen_radar", "splitting", "takeover")
"""These may be infeasible, in breach or too close. Still, nothing may stall, and only the following may touch."""
CONTACTS = {
    ("truck", "takeover", 3): "the head's driver brakes harder than its follower can",
    ("f1tenth", "frozen_radar", 3): "at a crawl, the speeds' errors hide that the lidar has frozen",
    ("f1tenth_gym", "frozen_radar", 3): "at a crawl, the speeds' errors hide that the lidar has frozen",
}
AT_FULL_THROTTLE = {
    (
        "truck",
        "breach",
        None,
    ): "it rides at the least safe gap for the standing bound, and the breach is far beyond that",
    ("scale_car", "frozen_radar", 3): "the least safe gap is used up before the freeze shows",
}


@cache
def follower(profile: str) -> Follower:
    """One for each worker."""
    return Follower(load_profile(profile))


def judged(profile: str, scenario: str, vehicles: int | None, full_throttle: bool = False) -> str:
    """The verdict, if it is worse than the scenario should bring."""
    using = follower(profile).under((lambda _: math.inf) if full_throttle else None)
    driven = load_scenario(scenario, using.profile.settings)
    summary = summarise_all(run_drive([using] * (vehicles or 1), driven))
    if full_throttle:
        excused = summary["impact_speed"] is None or (profile, scenario, vehicles) in CONTACTS | AT_FULL_THROTTLE
        return "" if excused else str(summary["verdict"])
    barred = ("stall",) if (profile, scenario, vehicles) in CONTACTS else ("stall", "collision")
    mishap = any(event["kind"] in barred for event in summary["events"])
    excused = scenario in BEYOND_THE_ASSUMPTIONS and not (mishap or summary["problems"])
    return "" if summary["ok"] or excused else str(summary["verdict"])


def main() -> None:
    """Print each drive that goes wrong."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full-throttle", action="store_true")
    full = parser.parse_args().full_throttle
    print(machine())
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        verdicts = list(pool.map(judged, *zip(*CASES, strict=True), [full] * len(CASES)))
    rows = [(*case, verdict) for case, verdict in zip(CASES, verdicts, strict=True) if verdict]
    print_table(["Profile", "Scenario", "Vehicles", "Verdict"], rows)
    print(f"{len(CASES) - len(rows)} of {len(CASES)} drives went as they should")
    for (profile, scenario, _), why in (CONTACTS | AT_FULL_THROTTLE if full else CONTACTS).items():
        print(f"{profile} may touch in {scenario}: {why}")
    sys.exit(int(bool(rows)))


if __name__ == "__main__":
    main()
