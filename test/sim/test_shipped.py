"""A sample of every shipped scenario with every shipped profile. `benchmarks/shipped.py` drives them all."""

import pytest
from shipped import CASES, judged

from rmpc_au_cacc.formats.bags.codec import decode

SAMPLE = [*CASES[::17], ("car", "driven", 3), ("highway_truck", "stop_and_go", 3), ("autoware", "tour", 3)]


@pytest.mark.parametrize(("profile", "scenario", "vehicles"), SAMPLE)
def test_it_drives_as_its_scenario_should(profile, scenario, vehicles):
    assert judged(profile, scenario, vehicles) == ""


@pytest.mark.parametrize(
    ("changes", "least", "most"),
    [([], 25, 25), (["sensing.range=50"], 15, 22), (["comfort.set_speed=18"], 17, 18)],
)
def test_sets_gives_its_gaps_at_a_speed_that_a_platoon_keeps_up(cli, changes, least, most):
    changes = [f"--set={change}" for change in changes]
    speed = cli("sets", *changes)[1]["at_speed"]
    assert least <= speed <= most
    scenario = f"{{duration: 30, front: {{speeds: [[0, {speed}]]}}}}"
    (said,) = cli("simulate", "--vehicles=2", *changes, "--scenario", scenario)[1]["conditions"]
    assert float(said.split()[4]) > speed - 0.6


def test_the_bound_topic_carries_the_braking_that_the_optimiser_grants(tour):
    bounds = [decode(data, kind).data for topic, kind, _, data in tour.messages if topic == "/v2v/accel_bound"]
    grants = [decode(data, kind).data[0] for topic, kind, _, data in tour.messages if topic == "/v2v/accel_grant"]
    assert bounds == [-lower for lower in grants]
    assert 3.5 <= min(bounds) < 4.5 < 5.5 < max(bounds) <= 6
