"""Outside the guarantee too, it is the gate that keeps the gap. `benchmarks/shipped.py` drives every scenario so."""

import pytest
from adversary import floor_it
from drives import drive, follower
from shipped import judged

from rmpc_au_cacc.safety import situation
from rmpc_au_cacc.safety.gate.fallback import Fallback
from rmpc_au_cacc.sim.campaigns.trials import Trial, judge
from rmpc_au_cacc.sim.scenario import load_scenario

STRANGER = {"cut_in.gap": 12, "cut_in.time": 0.1, "cut_in.speed": 25}
STRANGER_STOPS = STRANGER | {"cut_in.brakes_after": 3, "cut_in.braking": 5, "duration": 15}


@pytest.fixture(autouse=True)
def _full_throttle(monkeypatch):
    floor_it(monkeypatch.setattr)


@pytest.mark.parametrize(
    ("profile", "scenario", "vehicles"),
    [
        ("car", "cut_in", None),
        ("car", "breach", None),
        ("car", "forming", 3),
        ("car", "takeover", 3),
        ("road_car", "blind_radar", None),
        ("highway_car", "blackout_braking", 3),
    ],
)
def test_nothing_touches_in_a_shipped_scenario(profile, scenario, vehicles):
    assert judged(profile, scenario, vehicles, full_throttle=True) == ""


@pytest.mark.parametrize("errors", ["optimistic", "flipping"])
@pytest.mark.parametrize("profile", ["car", "road_car"])
def test_it_does_not_creep_up_to_a_vehicle_that_is_too_close_from_the_start(profile, errors):
    assert drive("cruise", {"start.gap": 3, "plant.errors": errors}, using=follower(profile)).least_gap.min() >= 2


def test_a_stranger_that_stops_before_the_gap_is_open_is_not_hit():
    run = drive("cut_in", STRANGER_STOPS)
    assert not run.guaranteed[(run.time > 1.5) & (run.time < 4)].any()
    assert run.least_gap.min() >= 2


def test_without_the_fallback_a_stranger_is_hit_and_a_campaign_says_that_this_was_avoidable(monkeypatch):
    monkeypatch.setattr(situation, "fallback", lambda *_: Fallback())
    assert judge([follower()], Trial(load_scenario("cut_in").changed(STRANGER), 0)).avoidable_collisions == 1
