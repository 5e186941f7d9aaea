"""Late steps and restarts."""

import numpy as np
import pytest
from drives import assert_safe, between, drive, follower, modes

from rmpc_au_cacc.cacc import Follower, Mode
from rmpc_au_cacc.cacc.inputs import Inputs
from rmpc_au_cacc.safety import estimation, guard
from rmpc_au_cacc.safety.gate.timing import timing_of
from rmpc_au_cacc.sim.campaigns.campaign import explore
from rmpc_au_cacc.sim.campaigns.trials import judge

LATE = {"plant.lateness": 1, "plant.latency_scale": 0, "start.gap": 20, "duration": 80}


@pytest.mark.parametrize("errors", ["optimistic", "flipping"])
@pytest.mark.parametrize("step_time", ["period", "clock"])
def test_late_steps_keep_the_gap_and_raise_no_false_alarm(step_time, errors):
    changes = LATE | {"plant.step_time": step_time, "plant.errors": errors}
    assert_safe(drive("adversary", changes, using=follower(comfort__margin=0)))


def cruise(times):
    using = Follower(follower().profile, follower().terminal)
    inbox = using.new_inbox()
    for now in times:
        for name, value in (("gap", 20.0), ("velocity", 0.0), ("front_velocity", 0.0)):
            inbox.offer(name, value, now, now)
        yield using.update(inbox.collect(now)).decision


def test_a_step_after_its_deadline_is_not_guaranteed():
    *_, before, late = cruise([0.0, 0.23, 0.45])
    assert (before.guaranteed, late.guaranteed, late.reason) == (True, False, "the step began after its deadline")


def stop_at_the_bound(restart, down=0.0):
    stop = {"front.speeds": [[0, 25], [25, 25], [25.1, 0]], "duration": 34, "plant.errors": "optimistic"}
    return drive("hard_stop", stop | {"restarts": [[25 + restart, down]]})


@pytest.mark.parametrize(("restart", "down"), [(0.1, 0), (0.3, 0), (0.5, 0), (0.9, 0), (3, 0), (0.5, 0.19), (0.5, 1)])
def test_a_restart_in_a_stop_at_the_granted_bound_keeps_the_gap(restart, down):
    assert stop_at_the_bound(restart, down).least_gap.min() >= 2


def test_a_restart_on_a_steady_road_plans_for_the_widest_grant_without_hard_braking():
    run = drive("cruise", {"restarts": [[19.85, 0]], "duration": 30})
    assert modes(run) == ["follow", "recover", "follow"]
    assert not run.guaranteed[between(run, 20, 20.3)].any()
    assert run.ego_accel[run.time > 19].min() > -1


def test_a_follower_that_starts_engaged_and_blind_does_not_release_the_brakes():
    decision = Follower(follower().profile, follower().terminal).update(Inputs(time=0.0)).decision
    assert (decision.mode, decision.command) == (Mode.STOP, -7)


def campaign_fails(steps, seed=1):
    using = follower(comfort__margin=0)
    outcomes = explore(lambda trials: (judge([using], trial) for trial in trials), [using], steps, seed)
    return next((outcome for outcome in outcomes if outcome.failed), None)


def test_the_campaign_finds_a_late_reading_that_is_taken_as_on_time(monkeypatch):
    monkeypatch.setattr(estimation, "timing_of", lambda assumed, told, _, last: timing_of(assumed, told, -np.inf, last))
    assert campaign_fails(20_000).trial.scenario.plant.lateness


def test_the_campaign_finds_a_restart_that_forgets_its_promise(monkeypatch):
    monkeypatch.setattr(guard, "Commitment", lambda *_: None)  # the guard itself makes one only at a restart
    found = campaign_fails(20_000, seed=2)
    assert found.violations
    assert found.trial.scenario.restarts


def test_once_a_restarted_follower_has_promised_the_gap_it_keeps_to_the_widest_grant():
    using = Follower(follower().profile, follower().terminal)
    inbox = using.new_inbox()
    for name, value in (("gap", 30.0), ("velocity", 20.0), ("front_velocity", 20.0)):
        inbox.offer(name, value, 0.0, 0.0)
    assert using.update(inbox.collect(0.0)).decision.guaranteed
    assert using.memory.state.commitment.envelope.at(1.0) == using.profile.settings.terminal.bound_cap
