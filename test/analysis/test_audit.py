"""The audit names each assumption that is broken, and none that is not."""

import numpy as np
import pytest
from drives import drive, follower

from rmpc_au_cacc.analysis.audit import audit
from rmpc_au_cacc.analysis.labels import audited, worded
from rmpc_au_cacc.sim.campaigns.random_scenarios import GENES, scenario_from


def broken(run):
    return [finding.assumption for finding in audit(run) if finding.held is False]


def spike(sensor, size):
    return {"spike.sensor": sensor, "spike.time": 10.02, "spike.size": size}


@pytest.mark.parametrize(
    ("profile", "scenario", "changes", "named"),
    [
        ("car", "tour", {"plant.lag_scale": 1.6}, "A1 lag"),
        ("car", "tour", {"plant.gain": 0.8}, "A1 gain"),
        ("car", "tour", {"plant.gain": 1.2}, "A1 gain"),
        ("road_car", "tour", {"plant.gain": 0.6}, "A1 gain"),
        ("car", "tour", {"road.hills": 0.05}, "A1 slope or other push"),
        ("car", "tour", {"plant.delay_scale": 3}, "A2 actuation delay"),
        ("car", "tour", {"restarts": [[10, 1]]}, "A2 deadline"),
        ("car", "tour", spike("gap", 0.5), "A3 gap readings"),
        ("car", "tour", spike("velocity", 0.3), "A3 speed readings"),
        ("car", "tour", spike("gap_rate", 2), "A3 gap rate readings"),
        ("car", "tour", spike("acceleration", 4), "A3 acceleration readings"),
        ("car", "tour", spike("front_velocity", 1) | {"spike.time": 10.06}, "A3 V2V readings"),
        ("car", "cruise", {"plant.speed_scale": 1.02}, "A3 scale of the speeds"),
        ("road_car", "tour", {"plant.speed_scale": 1.09}, "A3 scale of the speeds"),
        ("car", "breach", {}, "A4 braking ahead"),
        ("car", "cut_in", {}, "A4 no cut-in"),
    ],
)
def test_the_one_that_is_broken_is_named(profile, scenario, changes, named):
    assert broken(drive(scenario, changes, using=follower(profile))) == [named]


def test_too_many_outliers_are_named_although_some_are_allowed():
    changes = {"plant.outliers": 5, "plant.outlier_rate": 0.2}
    assert "A3 gap readings" in broken(drive("tour", changes, using=follower("road_car")))


@pytest.mark.parametrize("profile", ["car", "truck", "road_car", "scale_car"])
def test_none_is_named_in_random_drives_at_the_edge_of_the_assumptions(profile):
    rng, using = np.random.default_rng(1), follower(profile)
    for _ in range(5):
        scenario, seed = scenario_from(rng.random(GENES).tolist(), using.profile.settings, using.steady_gap)
        run = drive(scenario, {"restarts": (), "duration": 150 * using.profile.settings.step}, seed, using)
        assert broken(run) == [] or run.least_gap.min() <= 0


def test_the_verdict_and_the_report_say_what_held_by_how_much_and_when(cli, tour, tmp_path):
    clean = cli("analyze", tour.path)[1]["assumptions"]
    assert sum(row["held"] is True and 0 < (row["margin"] or 0) <= 1 and row["time"] >= 0 for row in clean) >= 9
    cli(
        "simulate",
        "--scenario",
        "{plant: {gain: 0.85}, front: {speeds: [[9, 25], [13, 13]]}}",
        "--bag",
        tmp_path / "bag",
    )
    _, result = cli("analyze", tmp_path / "bag", "--report", tmp_path / "report.html")
    (row,) = [row for row in result["assumptions"] if row["held"] is False]
    assert result["verdict"].endswith("assumption broken: A1 gain")
    assert (row["margin"] < 0, 9 < row["time"] < 15, row["detail"].startswith("about 0.8")) == (True, True, True)
    assert "<td>A1 gain</td><td>NO</td>" in (tmp_path / "report.html").read_text()


def test_a_pass_says_how_much_of_the_drive_it_rests_on_and_too_little_is_not_shown():
    def findings(changes):
        return {one.assumption: one for one in audit(drive("cruise", changes, using=follower("road_car")))}

    good, lossy = findings({})["A3 V2V readings"], findings({"link.loss": 0.3})["A3 V2V readings"]
    assert (good.held, good.coverage > 0.8) == (True, True)
    assert (lossy.held, lossy.margin, 0 < lossy.coverage < 0.1) == (None, None, True)
    brief = findings({"outage.sensor": "acceleration", "outage.time": 12})["A3 acceleration readings"]
    assert (brief.held, brief.coverage) == (None, pytest.approx(12 / 60, abs=0.04))
    assert audited([vars(brief)])[0].items() >= {"held": "not shown", "checked": f"{brief.coverage:.0%}"}.items()


def test_one_bad_reading_is_a_failure_however_little_was_checked():
    changes = spike("gap_rate", 2) | {"outage.sensor": "gap_rate", "outage.time": 12}
    assert broken(drive("cruise", changes)) == ["A3 gap rate readings"]


def test_one_members_pass_does_not_stand_for_a_platoon(cli):
    scenario = "{duration: 20, outage: {sensor: gap_rate, time: 3}}"
    rows = {row["assumption"]: row for row in cli("simulate", "--vehicles=3", "--scenario", scenario)[1]["assumptions"]}
    assert (rows["A3 gap rate readings"]["held"], rows["A3 gap rate readings"]["vehicle"]) == (None, "v2")
    assert rows["A3 gap readings"]["held"]  # although the head has none


def test_events_are_in_plain_words_and_times_read_as_times(cli):
    texts = {event["kind"]: event["text"] for event in cli("simulate", "--scenario=cut_in")[1]["events"]}
    assert texts["cut-in"].startswith("a vehicle cut in")
    assert texts["mode acc"].startswith("keeping a longer gap: ")
    assert [worded("time", 59.96), worded("end", 3725.0)] == ["1:00.0", "1:02:05.0"]
    assert worded("start_time", 1.7e9) == "2023-11-14 22:13:20 UTC"
