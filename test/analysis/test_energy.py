"""The model of energy."""

import numpy as np
import pytest

from rmpc_au_cacc.sim import simulate

SPEED = 65 * 0.44704
NRC = {9.1: (6.2, 10.4), 12.2: (5, 11.8), 15.2: (3.6, 11.6), 22.9: (2.3, 10.7), 45.7: (0.5, 7.1), 78.6: (1.2, 5.7)}
"""The fuel that the first and the second truck saved at each gap, in %, on NRC's track in June 2019."""


@pytest.fixture
def judge(cli, tmp_path):
    def run(gap, *options, speed=SPEED, noise=0.0):
        speeds = speed + np.random.default_rng(0).normal(0, noise, (600, 2))
        rows = "".join(f"{index / 10},{first},{second},{gap}\n" for index, (first, second) in enumerate(speeds))
        (tmp_path / "log.csv").write_text("time,speed1,speed2,gap2\n" + rows)
        return cli("analyze", tmp_path / "log.csv", "--velocity-topic=speed*", "--gap-topic=gap*", *options)[1]

    return run


@pytest.mark.parametrize("gap", NRC)
def test_two_trucks_save_what_they_did_on_the_track(judge, gap):
    saved = [100 * vehicle["energy_saved"] for vehicle in judge(gap, "--profile=highway_truck")["vehicles"]]
    assert saved == pytest.approx(NRC[gap], abs=2.5)


def test_a_truck_alone_takes_33_litres_and_the_noise_of_its_speed_adds_little(judge):
    steady, noisy = (judge(40, "--profile=truck", "--set=energy.drafting=none", noise=n)["energy"] for n in (0, 0.1))
    assert steady * 3.6 * 100 / 36 == pytest.approx(33, abs=0.5)
    assert noisy == pytest.approx(steady, rel=0.02)


def test_a_car_gains_nothing_without_numbers_and_9_percent_from_a_fifth_less_drag(judge):
    assert judge(10, speed=25)["energy_saved"] == 0
    follower = judge(10, "--set=energy.drafting=fit", "--set=energy.fit_c=0.8", speed=25)["vehicles"][1]
    assert follower["energy_saved"] == pytest.approx(0.09, abs=0.01)


def test_a_hill_costs_its_height():
    level, uphill = (
        simulate("cruise", "road_car", overrides={"duration": 40, "road.slopes": [[0, grade]]}).summary["energy"]
        for grade in (0, 0.02)
    )
    assert uphill - level == pytest.approx(1640 * 9.81 * 0.02 / 0.4 / 3600, rel=0.1)


def test_the_report_says_that_it_is_a_model(tmp_path):
    simulate("cruise", "truck", 2, overrides={"duration": 4}).write_report(tmp_path / "report.html")
    assert "Energy is from a model, and is not measured: 29,500 kg" in (tmp_path / "report.html").read_text()
