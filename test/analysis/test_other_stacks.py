"""Bags that have only a gap and a speed, at whatever rate another stack sends them."""

import numpy as np
import pytest
from recordings import without, write_bag
from support import ROOT, read_csv

from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.bags.codec import blank, encode

TOPICS = "--gap-topic=/range", "--velocity-topic=/speed"
VERDICT = "the measured gap kept to its limit; another stack's bag cannot show the guarantee"


def topic(name, kind, hertz, value, missing=(0, 0)):
    """For 12 s, out of phase with the steps."""
    carrier, times = wire.CARRIERS[kind], np.arange(0.03, 12, 1 / hertz).tolist()
    return [
        (
            name,
            carrier.type_name,
            round((1e9 + t) * 1e9),
            encode(carrier.fill(blank(carrier.type_name), value(t), 1e9 + t)),
        )
        for t in times
        if not missing[0] < t < missing[1]
    ]


def braking(time):
    """At 3 m/s², for 5 s."""
    return float(np.interp(time, [3, 8], [25, 10]))


def analysed(cli, tmp_path, *topics, words=()):
    messages = sorted((message for one in topics for message in one), key=lambda message: message[2])
    return cli("analyze", write_bag(tmp_path / "bag", messages), *TOPICS, *words)


def test_a_speed_once_a_second_gives_the_true_braking_and_nothing_is_called_missing(cli, tmp_path):
    status, result = cli("analyze", ROOT / "test/faults/bags/speed_at_1hz", *TOPICS, "--report", tmp_path / "r.html")
    assert (status, result["verdict"], result["problems"], result["events"]) == (0, VERDICT, [], [])
    assert result["min_accel"] == pytest.approx(-2)
    assert (result["v2v_loss"], result["time_unguaranteed"]) == (None, None)
    assert "/speed comes only every 1 s, so briefer braking is not seen" in result["notes"]
    assert 'class="ok partly"' in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("kind", ["Float64", "Odometry"])
@pytest.mark.parametrize("hertz", [0.5, 1, 2, 3, 4, 7, 12, 50])
def test_the_hardest_braking_of_both_vehicles_does_not_depend_on_the_rate(cli, tmp_path, kind, hertz):
    speeds = (topic(name, kind, hertz, braking) for name in ("/speed", "/ahead"))
    words = "--front-velocity-topic=/ahead", "--csv", tmp_path / "steps.csv"
    status, result = analysed(cli, tmp_path, topic("/range", "Float64", 10, lambda _: 30.0), *speeds, words=words)
    assert (status, result["min_accel"], result["max_accel"]) == (0, pytest.approx(-3, abs=0.01), 0)
    rows = read_csv(tmp_path / "steps.csv")
    assert np.nanmin(rows["front_accel"]) == pytest.approx(-3, abs=0.01)
    assert np.isfinite(rows["ego_speed"][rows["time"] < 9.5]).all()


def test_a_speed_too_slow_to_show_braking_gives_no_figure_for_it(cli, tmp_path):
    gap, speed = topic("/range", "Float64", 10, lambda _: 30.0), topic("/speed", "Float64", 0.2, braking)
    assert analysed(cli, tmp_path, gap, speed)[1]["min_accel"] is None


@pytest.mark.parametrize(("missing", "status"), [((0, 0), 0), ((4, 7), 1), ((8, 12), 1)])
def test_a_slow_gap_is_incomplete_only_where_readings_are_missing(cli, tmp_path, missing, status):
    gap = topic("/range", "Float64", 1, lambda time: 30.0 if time < 10 else np.inf, missing)
    got, result = analysed(cli, tmp_path, gap, topic("/speed", "Float64", 20, braking))
    assert (got, result["verdict"].startswith("incomplete")) == (status, bool(status))
    assert any("the gap may have been shorter in between" in note for note in result["notes"])


def test_a_gap_below_the_limit_is_still_a_bad_verdict(cli, tmp_path):
    gap = topic("/range", "Float64", 10, lambda time: 1.5 + abs(time - 6))
    status, result = analysed(cli, tmp_path, gap, topic("/speed", "Float64", 1, braking))
    assert status == 1
    assert "past a limit, first at 0:05.4; another stack's bag" in result["verdict"]


def test_our_own_bag_without_its_step_records_is_incomplete(cli, tour, tmp_path):
    status, result = cli("analyze", write_bag(tmp_path / "bag", without(tour.messages, "/step_record")))
    assert (status, result["problems"]) == (1, ["it is a bag of this controller, and has no step_record"])
