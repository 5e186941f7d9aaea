"""From the test drive, through `calibrate`, to a platoon, on vehicles that do not have the profile's form."""

import sys
from functools import partial

import numpy as np
import pytest
from drivetrains import LIDAR, Racecar, Sensors, Van, pair, platoon, record, trip
from support import ROOT

from rmpc_au_cacc.cacc import Follower, load_profile

OTHER_VAN = partial(Van, 0.12, 0.35, 0.9, 45, 0.2, 0.6, (5, 10, 15, 21), 0.008, 0.15)
FULL_SIZE = "car", "test_drive.csv", 25, [(1, 1), (56, 0)], 63, 14
CASES = {
    "van": (Van, Sensors(acceleration=0.03), *FULL_SIZE, (1, 2, 3)),
    "another van": (OTHER_VAN, Sensors(), *FULL_SIZE, (2,)),
    "racecar": (Racecar, LIDAR, "scale_car", "scale_test_drive.csv", 2, [(1, 1), (17, 0)], 19, 0.9, (1, 2, 3)),
}


@pytest.mark.parametrize("name", CASES)
def test_it_keeps_the_gaps_that_it_was_told_and_stops_safely(cli, tmp_path, name):
    body, sensors, start, commands, speed, plan, seconds, longest, counts = CASES[name]
    if body is Racecar and sys.version_info >= (3, 12):
        pytest.importorskip("pybullet", reason="PyBullet has no wheel for this Python")
    drive = record(body(), ROOT / "config" / commands, sensors, tmp_path / "drive.csv")
    out, picture = tmp_path / "own.yaml", ["--plot", tmp_path / "fit.png"] * (body is Racecar)
    status, told = cli("calibrate", drive, "--profile", start, "--out", out, f"--speed={speed}", *picture)
    assert (status, told["not_covered"]) == (0, [])
    follower, stop = Follower(load_profile(str(out))), plan[-1][0]

    for count in counts:
        run, key = (pair, "settled_gap") if count == 1 else (platoon, ("gap_of_two", "gap_of_three")[count - 2])
        wish = trip(speed, plan, min(speed / 2, 1.5))
        logs = run([body() for _ in range(max(count, 2))], follower, sensors, wish, seconds, longest)[1:]
        gap = np.mean([log.gap[(log.time > 0.95 * stop) & (log.time < stop)].mean() for log in logs])
        assert told[key] == pytest.approx(gap, rel=0.2)
        assert gap < longest
        assert np.mean([log.guaranteed[1:] for log in logs]) >= 0.99
        assert min(log.gap.min() for log in logs) >= follower.profile.settings.limits.min_gap
        assert min(log.accel[log.time < stop].min() for log in logs) > -1.5
