"""Whether the gap sensor's target is the named vehicle. benchmarks/matching.py has many more of these runs."""

import math

import pytest
from drives import follower
from highway import Highway, Vehicle, platoon
from impostors import joined_at

from rmpc_au_cacc.platoon import matching
from rmpc_au_cacc.platoon.positions import Pose, is_target

KEEN = [39, 83, 123, 130, 346]
"""Seeds with a person at the head, and a keen ACC between that also copies the acceleration."""


@pytest.mark.parametrize(("place", "seeds"), [("between", [*range(10), *KEEN]), ("next lane", range(6))])
def test_a_stranger_is_never_taken_for_the_named_vehicle(place, seeds):
    assert [seed for seed in seeds if joined_at(place, seed, seconds=25) < math.inf] == []


def test_without_the_test_of_the_delay_one_is(monkeypatch):
    monkeypatch.setattr(matching, "MATCHES", 2.0)
    assert any(joined_at("between", seed, seconds=25) < math.inf for seed in range(10))


def test_the_true_one_is_joined_within_15_s():
    assert max(joined_at("none", seed) for seed in range(20)) <= 15


def test_each_signal_is_another():
    road = Highway(Vehicle("a", 80, 25), Vehicle("x", 40, 25, None), b := Vehicle("b", 0, 25))
    b.member.join("a")
    asked = set()
    road.run(60, until=lambda: asked.add(b.member._ahead.identifier.signal))
    assert len({signal[2:] for signal in asked if signal}) == len(asked) - 1 > 1


@pytest.mark.parametrize("place", ["none", "between", "next lane"])
def test_positions_settle_it_at_once(place):
    times = [joined_at(place, seed, seconds=10, positions=True) for seed in range(4)]
    assert max(times) < 2 if place == "none" else min(times) == math.inf


@pytest.mark.parametrize("positions", [False, True])
def test_at_a_standstill_only_positions_can_tell(positions):
    road, _, b = platoon("car", "car", speed=0, gap=6)
    road.positions = positions
    road.run(12)
    assert b.member.step.member.ahead == ("agreed with a" if positions else "checking that the vehicle ahead is a")


@pytest.mark.parametrize(("outside", "error", "verdict"), [(0, 0.3, True), (3.5, 0.3, False), (0, 2.0, None)])
def test_a_bend_is_not_another_lane_and_vague_positions_settle_nothing(outside, error, verdict):
    radius, angle = 200, 44.5 / 200
    x, y = (radius + outside) * math.sin(angle), radius - (radius + outside) * math.cos(angle)
    own, named = Pose(0.0, 0.0, 0.0, 0.0, 0.3, 4.5), Pose(0.0, x, y, angle, error, 4.5)
    assert is_target(follower().profile.settings, own, named, 20.0, 40.0) is verdict
