"""`simulate`, as a researcher calls it."""

import subprocess
import sys

import numpy as np
import pytest

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.sim import simulate


@pytest.mark.parametrize(("profile", "vehicles"), [("car", None), ("paper", None), (["truck", "car", "car"], 3)])
def test_the_arrays_are_by_time_and_vehicle_on_one_clock(profile, vehicles):
    drive = simulate("tour", profile, vehicles, overrides={"duration": 20})
    shapes = {getattr(drive, name).shape for name in ("gap", "speed", "accel", "command", "guaranteed")}
    assert shapes == {(len(drive.time), vehicles or 2)}
    assert np.diff(drive.time) == pytest.approx(0.2)
    assert (np.isinf(drive.gap[:, 0]).all(), drive.guaranteed.all()) == (True, True)
    assert drive.gap.min() == pytest.approx(drive.summary["min_gap"], abs=0.1)
    opening = -np.diff(drive.speed)[1:-1]
    assert np.diff(drive.gap[1:-1, 1:], axis=0) == pytest.approx(
        0.2 * (opening[:-1] if profile == "paper" else (opening[1:] + opening[:-1]) / 2), abs=0.05
    )


def test_no_gap_is_made_up_across_a_cut_in_and_a_collision_shows():
    cut_in = {"duration": 6, "platoon.gap": 40, "cut_in": {"time": 3, "gap": 15, "speed": 25}}
    gap = simulate(cut_in, vehicles=2).gap[:, 1]
    assert not ((gap > 20) & (gap < 25)).any()
    assert simulate("cruise", vehicles=3, controller=lambda seen: 3, gate=False).gap.min() == 0


def test_the_summary_is_what_the_command_prints(cli):
    _, printed = cli("simulate", "--vehicles=2", "--duration=5", "--loss=0.3", "--seed=4", "--set=comfort.margin=2")
    overrides = {"duration": 5, "link": {"loss": 0.3}, "comfort.margin": 2}
    summary = simulate(vehicles=2, seed=np.int64(4), overrides=overrides).summary
    assert summary.keys() == printed.keys()
    assert [key for key in summary if summary[key] != printed[key]] == ["vehicles"]  # which has the steps' times


def test_a_scenario_is_a_name_a_file_or_a_dict(tmp_path):
    (file := tmp_path / "mine.yaml").write_text("duration: 4\nfront: {speeds: [[0, 20], [4, 15]]}")
    given = {"duration": 4, "front": {"speeds": np.array([[0, 20], [4, 15]])}}
    assert simulate(file).speed == pytest.approx(simulate(given).speed)


def test_it_writes_its_report_and_its_table(tmp_path):
    drive = simulate({"duration": 3}, controller="acc")
    drive.write_report(str(tmp_path / "report.html"))
    drive.write_csv(tmp_path / "drive.csv")
    assert drive.summary["verdict"] in (tmp_path / "report.html").read_text()
    assert len((tmp_path / "drive.csv").read_text().splitlines()) == 16


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"overrides": {"link.los": 1}}, "the nearest valid one is 'link.loss'"),
        ({"overrides": {"road.drag": 0.1}}, "write profile.road.drag or scenario.road.drag"),
        ({"overrides": {"link.loss": 2}}, "link.loss: Input should be less than or equal to 1"),
        ({"vehicles": 1}, "vehicles must be from 2 to 256"),
        ({"profile": ["car", "car"], "vehicles": 3}, "2 profiles are given"),
        ({"scenario": "leaving"}, "a scenario for a platoon"),
        ({"scenario": 7}, "a name, a file or a dict"),
        ({"seed": 0.5}, "seed must be a whole number"),
    ],
)
def test_bad_arguments_are_refused(arguments, error):
    with pytest.raises(InputError, match=error):
        simulate(**arguments)


def test_a_second_start_needs_no_cvxpy_and_a_damaged_cache_only_costs_time(tmp_path, monkeypatch):
    def start():
        script = "import sys; from rmpc_au_cacc.sim import simulate; gap = simulate({'duration': 2}).gap[-1, 1]"
        script += "; print('cvxpy' in sys.modules, gap)"
        return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (compiled, gap), second = start(), start()
    (kept,) = tmp_path.glob("*/*")
    kept.write_bytes(kept.read_bytes()[:-999])
    assert (compiled, second, start()) == ("True", ["False", gap], ["True", gap])
