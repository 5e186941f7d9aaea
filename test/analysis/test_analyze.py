import html
import json
import re

import numpy as np
import pytest
from recordings import STRING, edit_steps, figures, messages_of, with_gaps, without, write_bag
from support import ROOT, read_csv

from rmpc_au_cacc.formats.bags.codec import blank, encode
from rmpc_au_cacc.formats.wire import RANGE


def times(result, kind):
    """On the controller's clock."""
    spans = [(event["time"], event["end"]) for event in result["events"] if event["kind"] == kind]
    return [tuple(round(time + result["start_time"], 3) for time in span) for span in spans]


@pytest.mark.parametrize("profile", ["paper", "car", "truck"])
def test_a_clean_run_agrees_with_simulate(cli, tmp_path, profile):
    _, simulated = cli("simulate", "--profile", profile, "--bag", tmp_path / "bag", "--csv", tmp_path / "a.csv")
    status, analysed = cli("analyze", tmp_path / "bag", "--csv", tmp_path / "b.csv")
    assert (status, figures(analysed)) == (0, figures(simulated))
    assert analysed["verdict"] == "the guarantee held throughout"
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


@pytest.mark.parametrize("dropped", [[], ["/sim/truth"], ["/sim/truth", "/step_record"]], ids=str)
def test_a_blackout_a_breach_and_its_violation_are_found_at_their_times(cli, tmp_path, dropped):
    scenario = "{duration: 28, front: {speeds: [[0, 25]]}, breach: {time: 25, acceleration: -8}}"
    cli(
        "simulate", "--scenario", scenario, "--blackout=8:11", "--bag", tmp_path / "all", "--csv", tmp_path / "true.csv"
    )
    true = read_csv(tmp_path / "true.csv")
    status, result = cli("analyze", write_bag(tmp_path / "bag", without(messages_of(tmp_path / "all"), *dropped)))
    assert status == 1
    assert times(result, "blackout") == [pytest.approx((8, 11.1), abs=0.15)]
    assert 25 < times(result, "breach")[0][0] <= 25.6
    assert times(result, "violation")[0][0] == pytest.approx(true["time"][true["gap"] < 2][0], abs=0.21)


def test_exact_speeds_at_each_step_give_the_slope_between_their_neighbours(cli, tmp_path):
    cli("simulate", "--profile=paper", "--duration=8", "--bag", tmp_path / "all")
    cli(
        "analyze",
        write_bag(tmp_path / "bag", without(messages_of(tmp_path / "all"), "/sim/truth")),
        "--csv",
        tmp_path / "a.csv",
    )
    rows = read_csv(tmp_path / "a.csv")
    np.testing.assert_allclose(rows["ego_accel"], np.gradient(rows["ego_speed"], rows["time"]), atol=1e-6)


def test_an_overrun_is_found_at_its_time(cli, tour, tmp_path):
    def late(time, record):
        if time == 12.4:
            record["step"]["overrun"], record["step"]["decision"]["guaranteed"] = True, False

    _, result = cli("analyze", write_bag(tmp_path / "bag", edit_steps(tour.messages, late)))
    assert (times(result, "overrun"), result["overruns"]) == ([(12.4, 12.6)], 1)
    assert result["verdict"] == "the limits held, but 0.2 s were outside the guarantee; assumption broken: A2 deadline"


@pytest.mark.parametrize("dropped", [[], ["/sim/truth"]], ids=str)
def test_one_low_reading_between_steps_is_an_outlier_and_two_are_a_violation(cli, tour, tmp_path, dropped):
    messages = without(tour.messages, *dropped)
    status, result = cli("analyze", write_bag(tmp_path / "one", with_gaps(messages, [1.5])))
    assert (status, result["outliers"], times(result, "outlier")) == (0, 1, [pytest.approx((30.05, 30.05), abs=0.05)])
    assert result["verdict"].endswith("set aside: 1 gap reading")
    status, result = cli("analyze", write_bag(tmp_path / "two", with_gaps(messages, [1.5, 1.5])))
    assert (status, times(result, "violation")) == (1, [(30.2, 30.4)])


@pytest.mark.parametrize("dropped", [[], ["/sim/truth"]], ids=str)
def test_a_road_profiles_outliers_are_reported_and_are_no_violation(cli, tmp_path, dropped):
    scenario = "{duration: 40, plant: {outlier_rate: 0.2}}"
    cli("simulate", "--profile=road_car", "--scenario", scenario, "--bag", tmp_path / "all")
    status, result = cli("analyze", write_bag(tmp_path / "bag", without(messages_of(tmp_path / "all"), *dropped)))
    assert (status, result["violations"]) == (0, 0)
    assert result["outliers"] > 30
    assert times(result, "outlier")
    assert result["min_gap"] > 8


def test_nothing_ahead_is_no_fault_of_the_sensor(cli):
    _, result = cli("analyze", ROOT / "test/faults/bags/no_target_inf", "--gap-topic=/range", "--velocity-topic=/speed")
    ((start, end),) = times(result, "empty road")
    assert (end - start, result["violations"], result["set_aside"]) == (pytest.approx(2, abs=0.21), 0, [])
    assert not any("not measured" in problem for problem in result["problems"])


@pytest.mark.parametrize("loss", [0, 0.3, 0.7])
def test_loss_and_age_are_those_of_the_link(cli, loss):
    _, result = cli("simulate", "--scenario=cruise", "--loss", loss, "--delay=0.15")
    assert result["v2v_loss"] == pytest.approx(loss, abs=0.04)
    assert 0.15 <= result["median_v2v_age"] <= 0.2 + loss / 5


def test_time_without_a_gap_reading_is_not_a_clean_verdict(cli, tmp_path):
    cli(
        "simulate", "--scenario", "{duration: 12, outage: {sensor: gap, time: 5, duration: 2}}", "--bag", tmp_path / "a"
    )
    status, result = cli("analyze", write_bag(tmp_path / "b", without(messages_of(tmp_path / "a"), "/sim/truth")))
    assert status == 1
    assert result["problems"][0].startswith("the gap was not measured")


def test_a_restart_with_a_clock_that_jumps_back_is_one_longer_drive(cli, tour, tmp_path):
    again = [(topic, kind, time + 41 * 10**9, data) for topic, kind, time, data in tour.messages]
    status, result = cli("analyze", write_bag(tmp_path / "bag", tour.messages + again))
    assert (status, result["duration"], result["min_gap"]) == (0, 80, tour.result["min_gap"])
    assert times(result, "restart") == times(result, "clock") == [(39.8, 40)]


def test_two_followers_need_a_namespace(cli, tour, tmp_path):
    second = [("/two" + topic, *rest) for topic, *rest in tour.messages if rest[1] < 10e9]
    path = write_bag(tmp_path / "bag", tour.messages + second)
    assert "(/, /two): choose one with --namespace" in cli("analyze", path)[1]["error"]
    assert [cli("analyze", path, "--namespace", name)[1]["steps"] for name in ("/", "two")] == [200, 50]


def test_a_newer_record_is_refused_by_its_version(cli, tour, tmp_path):
    newer = ("/step_record", STRING, 0, encode(blank(STRING, data='{"version": 99}')))
    status, result = cli("analyze", write_bag(tmp_path / "bag", [newer, *tour.messages]))
    assert status == 2
    assert "has version 99" in result["error"]


def test_the_report_is_offline_holds_every_step_and_keeps_markup_as_text(cli, tour, tmp_path):
    markup = "<img src=x onerror=alert(1)>"

    def spoil(time, record):
        record["step"]["decision"] |= {"reason": f"</script>{markup}", "guaranteed": time != 3}

    broken = (f"/{markup}/gap", RANGE, 0, b"\0\1\0\0")
    messages = [(f"/{markup}{topic}", *rest) for topic, *rest in edit_steps(tour.messages, spoil)]
    path = write_bag(tmp_path / "bag", [*messages, broken]).rename(tmp_path / markup)
    _, result = cli("analyze", path, "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    text = page[: page.index("<script>")]
    assert markup not in page
    assert text.count(html.escape(markup)) == 4
    assert result["verdict"] in text.split("<body>")[1].split("</h1>")[0]
    assert not re.search(r"(src|href)=\"(?!#)", text)
    data = json.loads(re.search(r"const data = (.*);", page)[1])
    assert len(data["lanes"][0]["cars"][1]["columns"]["time"]) == pytest.approx(200 * 4 * 4 / 3, abs=4)
    assert np.min(data["slices"][0]["x"]) == pytest.approx(2.036, abs=0.01)
