"""How the vehicle behaves, mode by mode."""

from dataclasses import replace

import numpy as np
import pytest
from drives import assert_safe, between, drive, drive_of, drive_road, follower, modes
from support import shared

from rmpc_au_cacc.analysis.metrics import summarise
from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.sim.options import DriveOptions
from rmpc_au_cacc.sim.scenario import load_scenario
from rmpc_au_cacc.sim.studies.cruise import settled


def tampered(scenario, tamper, changes=None):
    """A drive in which `tamper` may alter each step's inputs."""
    using = Follower(follower().profile, follower().terminal)
    using.begin_drive()
    settings, scenario = using.profile.settings, load_scenario(scenario).changed(changes or {})
    return drive_of(
        drive_road(lambda i: using.update(tamper(i, using)), using.new_inbox(), settings, scenario, 0), settings
    )


def test_cruise_settles_close_while_granting_4():
    run = drive("cruise")
    assert run.gap[run.time > 30].mean() <= 5.6
    assert run.bound_lower[run.time > 30].max() <= -4


def test_a_granted_hard_stop_is_not_taken_back():
    assert not drive("hard_stop").hindered.any()


def test_a_time_gap_adds_to_the_gap_and_widens_the_bound():
    (gap, bound), (longer, wider) = settled(follower()), settled(follower(comfort__time_gap=0.4))
    assert (longer, wider > bound + 1) == (pytest.approx(gap + 10, abs=0.3), True)


@pytest.mark.parametrize(("cycle", "loss", "jerk"), [("hwfet", 0.3, 0.3), ("udds", 0, 0.8)])
def test_drive_cycles_are_smooth_and_unhindered(cycle, loss, jerk):
    run = drive(DriveOptions(trace=str(shared(f"cycles/{cycle}.csv")), loss=loss).build())
    assert_safe(run)
    assert summarise(run)["rms_jerk"] <= jerk
    assert run.hindered.mean() < 0.001


def test_an_outage_opens_the_gap_smoothly_and_it_closes_again():
    run = drive("cruise", {"link.blackouts": [[20, 70]], "duration": 110})
    assert modes(run) == ["follow", "sensor", "acc", "follow"]
    assert run.gap[between(run, 65, 70)].mean() == pytest.approx(5.4 + 1.2 * 25, abs=1)
    assert run.gap[-1] < 6
    assert np.abs(run.ego_accel[run.time > 15]).max() < 1.2
    assert_safe(run)


def test_v2v_that_lies_is_set_aside():
    def lie(inputs, _):
        heard, *earlier = (replace(reading, value=reading.value + 3) for reading in inputs.recent("front_velocity"))
        lying = replace(inputs, front_velocity=heard, earlier=inputs.earlier | {"front_velocity": tuple(earlier)})
        return lying if 20 < inputs.time < 30 else inputs

    run = tampered("hard_stop", lie, {"duration": 45})
    assert modes(run)[:2] == ["follow", "acc"]
    assert not run.guaranteed[between(run, 20.3, 30)].any()
    assert run.guaranteed[-1]
    assert run.least_gap.min() >= 2


def test_a_cut_in_gets_mild_braking_and_is_guaranteed_again_once_the_gap_is_open():
    run = drive("cut_in")
    assert modes(run) == ["follow", "recover", "acc", "follow"]
    assert not run.guaranteed[between(run, 1.3, 10)].any()
    assert run.guaranteed[run.time > 24.5].all()
    assert run.ego_accel.min() > -3
    assert run.least_gap.min() >= 2
    assert run.gap[between(run, 25, 26)].min() > 20


@pytest.mark.parametrize(("gap", "speed", "braking"), [(3, 25, -2), (8, 28, -3.5), (14, 33, -7.1)])
def test_a_start_outside_the_safe_set_recovers_with_the_braking_it_needs(gap, speed, braking):
    run = drive("cruise", {"start.gap": gap, "start.speed": speed, "duration": 20})
    assert modes(run) == ["recover", "follow"]
    assert run.ego_accel.min() > braking
    assert run.least_gap.min() >= 2


@pytest.mark.parametrize(("announced", "loss", "delay"), [(True, 0, 0.2), (False, 0, 0.4), (False, 1, 0.6)])
def test_a_breach_is_detected_and_met_with_full_braking(announced, loss, delay):
    run = drive("breach", {"breach.announced": announced, "link.loss": loss, "breach.duration": 1})
    first = np.flatnonzero(run.guaranteed == 0)[0]
    assert 25 < run.time[first] <= 25 + delay + 1e-6
    assert "emergency" in modes(run)
    assert loss or run.command[first] == -7
    assert run.guaranteed[-1] if loss else run.collision  # without V2V the gap had opened


def test_a_breach_far_ahead_needs_no_hard_braking():
    run = drive("breach", using=follower(comfort__time_gap=2), changes={"start.gap": 55})
    assert "emergency" in modes(run)
    assert run.ego_accel.min() > -4


def test_accelerating_beyond_the_bound_is_reported_without_braking():
    run = drive(
        "breach", {"breach.acceleration": 6, "breach.duration": 1.5, "front.speeds": [[0, 25], [25, 25], [26.5, 34]]}
    )
    assert not run.guaranteed[between(run, 25, 27)].all()
    assert "emergency" not in modes(run)


@pytest.mark.parametrize("sensor", ["gap", "velocity"])
@pytest.mark.parametrize("scenario", ["cruise", "hard_stop"])
def test_a_lost_sensor_gives_a_controlled_stop_and_then_it_resumes(scenario, sensor):
    run = drive(scenario, {"outage.sensor": sensor, "outage.time": 24.5, "outage.duration": 14, "duration": 50})
    lost = between(run, 25.2, 38.4)
    assert run.command[lost].max() <= -2.5
    assert scenario == "hard_stop" or np.median(run.command[lost]) == -2.5
    assert run.ego_speed[lost][-1] == 0
    assert run.least_gap.min() >= 2
    assert run.guaranteed[-1]


@pytest.mark.parametrize("errors", ["mixed", "optimistic"])
def test_it_holds_at_a_standstill_without_creeping_and_drives_off(errors):
    run = drive("stop_and_go", {"plant.errors": errors})
    assert modes(run) == ["follow", "hold"] * 3 + ["follow"]
    assert not run.ego_speed[between(run, 58, 65)].any()
    assert run.ego_speed[between(run, 66.5, 67)].min() > 0


def test_the_speed_cap_holds():
    run = drive("cruise", {"front.speeds": [[0, 35], [10, 50]]})
    assert 39.7 < run.ego_speed.max() < 40.3


def test_disengaged_it_commands_nothing_and_grants_the_standing_bound():
    run = tampered(
        "cruise", lambda inputs, _: replace(inputs, engaged=inputs.time > 5), {"duration": 15, "plant.errors": "none"}
    )
    assert modes(run) == ["off", "follow"]
    assert np.isnan(run.command[run.time < 5]).all()
    assert (run.bound_lower[run.time < 5] == -3.5).all()
    assert run.guaranteed[run.time > 5.1].all()


def test_silence_while_disengaged_is_no_reason_to_back_off_later():
    using = Follower(follower().profile, follower().terminal)
    inbox = using.new_inbox()
    for now in np.arange(100) * 0.2:
        inbox.offer("gap", 6.0, now, now)
        for name in ("velocity", "front_velocity")[: 1 + (now > 17)]:
            inbox.offer(name, 25.0, now, now)
        decision = using.update(inbox.collect(now, engaged=now > 19.7)).decision
    assert decision.command > -0.2


def test_an_actuator_far_slower_than_its_profile_withdraws_the_guarantee():
    run = drive("tour", {"plant.lag_scale": 2})
    assert "the ego does not move as its profile says" in run.reasons


def test_far_over_the_speed_cap_nothing_is_guaranteed():
    run = drive("cruise", {"front.speeds": [[0, 47]], "start.gap": 40, "duration": 10})
    assert not run.guaranteed[run.ego_speed > 43].any()
    assert run.guaranteed[-1]
