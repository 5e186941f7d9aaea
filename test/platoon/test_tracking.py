"""Members that track a reference."""

import math

import numpy as np
import pytest
from drives import follower
from highway import platoon

from rmpc_au_cacc.analysis.audit import audit
from rmpc_au_cacc.safety.inputs import LEFT_TUBE
from rmpc_au_cacc.sim.scenario import Scenario
from rmpc_au_cacc.sim.simulation import run_drive

ROAD = {"road.hills": 0.06, "link.loss": 0.1, "platoon.opposed": True}
STOP = {"front.speeds": [(0, 25), (30, 25), (30.01, 0)], "duration": 42}


def drive(profiles, changes):
    return run_drive([follower(name) for name in profiles], Scenario().changed(ROAD | changes), 0)


@pytest.mark.parametrize(
    ("profile", "changes", "gap", "distance"),
    [("highway_car", {"plant.end": -1}, 17, 95), ("highway_truck", {"road.hills": 0.02, "road.drag": 0.3}, 24, 150)],
)
def test_three_keep_a_short_gap_over_hills_and_through_a_stop(profile, changes, gap, distance):
    head, *rest = drives = drive([profile] * 3, changes | STOP)
    assert np.mean([one.gap[(one.time > 25) & (one.time < 30)] for one in rest]) < gap
    assert head.ego_speed[head.time >= 30].sum() * 0.2 < distance + 5  # the sum counts a step too many
    assert all(one.guaranteed.all() and not (one.violation.any() or one.breach.any()) for one in drives)
    assert [finding for one in drives for finding in audit(one) if finding.held is False] == []


def test_a_ripple_does_not_grow_between_opposite_vehicles():
    sine = {"front.sine_amplitude": 0.27, "front.sine_period": 3.3, "duration": 45, "plant.end": -1}
    head, second = (one.ego_accel[one.time > 25].std() for one in drive(["highway_car"] * 2, sine))
    assert second < 1.1 * head


def test_a_truck_that_cannot_climb_falls_behind_and_rejoins_without_overshoot():
    hill = {"road.hills": 0, "road.drag": 0.6, "road.slopes": [(600, 0), (840, 0.06), (1300, 0.06), (1540, 0)]}
    _, truck, _ = drives = drive(
        ["highway_car", "highway_truck", "highway_car"], hill | {"duration": 150, "plant.end": -1}
    )
    settled = truck.gap[-25:].mean()
    assert truck.gap.max() > settled + 40
    assert truck.gap[truck.gap.argmax() :].min() > settled - 1
    assert settled < truck.gap[truck.time < 24][-1] + 3
    assert all(one.guaranteed.all() and not one.breach.any() for one in drives)


def closed_up(*profiles):
    """On the tests' own plant, downhill, with neighbours at opposite ends."""
    road, *vehicles = platoon(*profiles, speed=20, gap=55)
    road.positions, road.push, road.loss = True, 0.4, 0.1
    for at, vehicle in enumerate(vehicles):
        end = (-1) ** at
        vehicle.gain, vehicle.lag, vehicle.phase = 1 + 0.14 * end, vehicle.lag * (1 - 0.25 * end), 7 * at
    road.run(40)
    assert all(one.member.partner and one.log[-1].decision.guaranteed for one in vehicles[1:])
    road.least_gap = math.inf
    return road, *vehicles


def test_they_mix_with_other_profiles_and_stop_without_a_radio():
    road, a, *rest = closed_up("highway_car", "highway_car", "road_car", "highway_truck")
    assert road.gap(rest[0]) < 35
    road.loss, a.wish = 1.0, -9
    road.run(15)
    assert road.least_gap >= 2
    assert a.speed == 0
    assert [one.since(41)[0].decision.guaranteed for one in rest] == [False, False, True]  # only behind road_car


@pytest.mark.parametrize("fault", ["its speed", "its computer"])
def test_nothing_touches_on_a_steady_road_when_a_middle_vehicle_loses(fault):
    road, _, b, c, d = closed_up(*["highway_car"] * 4)
    if fault == "its speed":
        b.inputs = "gap", "gap_rate", "acceleration"
    else:
        b.down = True
    road.run(16)
    assert road.least_gap >= 2
    assert b.speed == 0
    if fault == "its speed":
        assert min(row.accel for row in b.since(40)) > -4
        assert any(LEFT_TUBE in row.decision.reason for row in c.since(40))
        assert not any(one.since(41)[0].decision.guaranteed for one in (b, c, d))


def test_a_brief_loss_of_the_heads_speed_brings_no_full_braking():
    outage = {"outage.sensor": "velocity", "outage.time": 20, "outage.duration": 0.6, "platoon.vehicle": 1}
    scenario, hardest = Scenario().changed(ROAD | outage | {"duration": 25}), []
    for seed in range(3):
        _, second, _ = drives = run_drive([follower("highway_car")] * 3, scenario, seed)
        assert not second.guaranteed.all()
        assert all(one.guaranteed[-1] for one in drives)
        hardest.append(-min(one.ego_accel.min() for one in drives))
    assert sorted(hardest)[1] < 3
    assert max(hardest) < 5  # with a beacon lost just then, the second's reference must brake at its limit


def test_a_vehicle_that_is_pushed_out_of_its_tube_says_so():
    road, a, b = closed_up("highway_car", "highway_car")
    a.gain, a.wish = 0.3, -3
    road.run(8)
    assert not all(row.decision.reference.in_tube for row in a.since(40))
    assert not all(row.decision.guaranteed for row in b.since(40))
    assert road.least_gap >= 2


def test_a_bag_is_replayed_exactly_and_its_audit_finds_a_lost_speed(cli, tmp_path):
    outage = "{duration: 8, outage: {sensor: velocity, time: 3, duration: 0.7}}"
    cli("simulate", "--profile=highway_car", "--vehicles=3", "--scenario", outage, "--bag", tmp_path / "bag")
    status, result = cli("replay", tmp_path / "bag", "--namespace=v2")
    assert (status, result["differing_steps"], result["steps"]) == (0, 0, 40)
    findings = cli("analyze", tmp_path / "bag", "--namespace=v2")[1]["assumptions"]
    assert [one["assumption"] for one in findings if one["held"] is False] == ["A9-A11 tracking"]
