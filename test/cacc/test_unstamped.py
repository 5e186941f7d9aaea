"""The pair's speed over V2V, when it does not tell its age."""

import json

import numpy as np
import pytest
from drives import drive, follower, pair_steps

from rmpc_au_cacc.cacc.records.codec import decode_step, encode_step
from rmpc_au_cacc.sim.campaigns.trials import Trial, judge
from rmpc_au_cacc.sim.scenario import load_scenario

UNSTAMPED, BARE = {"link.unstamped": True}, {"plant.absent": ["gap_rate", "acceleration"]}


@pytest.mark.parametrize("inputs", [{}, BARE], ids=["with a rate", "without"])
@pytest.mark.parametrize("delay", [0.15, 0.4, 1.5])
def test_however_late_it_is_the_guarantee_holds(delay, inputs):
    scenario = load_scenario("adversary").changed(UNSTAMPED | inputs | {"link.delay": delay, "duration": 60})
    outcome = judge([follower()], Trial(scenario, 0))
    assert (outcome.failed, outcome.steps > 290) == (False, True)
    assert outcome.min_gap >= 2


def test_it_narrows_no_interval_and_still_sways_the_command():
    using = follower().twin()
    step, _ = list(pair_steps(using, load_scenario("tour").changed(UNSTAMPED | BARE | {"duration": 15})))[-1]
    outcomes = []
    for inputs in (step.inputs, step.inputs.replacing(front_velocity=())):
        using.memory = step.memory
        outcomes.append((using.update(inputs).decision.gap, using.memory.state.estimate.bounds.ahead[:3]))
    (likely, sure), (likely_without, sure_without) = outcomes
    assert (sure == sure_without, likely == likely_without) == (True, False)


def test_the_gap_stays_short_and_a_speed_in_the_wrong_unit_is_left_out():
    for changes in ({}, {"plant.front_speed_scale": 2}):
        run = drive("cruise", UNSTAMPED | BARE | changes)
        assert (run.gap[-100:].mean() < 8, run.ego_accel.min() > -1.5, run.guaranteed[1:].all()) == (True,) * 3


@pytest.mark.parametrize("inputs", [{}, BARE], ids=["with a rate", "without"])
@pytest.mark.parametrize("scenario", ["frozen_radar", "blind_radar"])
def test_it_still_keeps_a_lying_gap_sensor_from_doing_harm(scenario, inputs):
    run = drive(scenario, UNSTAMPED | inputs | {"link.blackouts": [(24, 24.6)] * (scenario == "blind_radar")})
    assert (np.nanmin(run.least_gap) >= 2, run.guaranteed[-1]) == (True, 0)


@pytest.mark.parametrize("unstamped", [False, True])
def test_a_record_of_an_earlier_release_shows_it_by_its_spread(unstamped):
    step, _ = next(pair_steps(follower(), load_scenario("cruise").changed({"link.unstamped": unstamped})))
    old = json.loads(encode_step(0, step))["step"] | {"memory": None}
    del old["inputs"]["v2v_unstamped"], old["inputs"]["ahead"], old["belief"]
    record = decode_step(json.dumps({"version": 4, "sequence": 0, "step": old}), "", follower().profile.settings)
    assert record.step.inputs.v2v_unstamped == unstamped
