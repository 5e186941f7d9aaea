"""A step's record keeps its form, whatever becomes of the controller's classes."""

import json
import math
from dataclasses import fields, replace

import pytest
from drives import follower, pair_steps

from rmpc_au_cacc.cacc.inputs import Inputs
from rmpc_au_cacc.cacc.memory import Belief
from rmpc_au_cacc.cacc.modes import Mode
from rmpc_au_cacc.cacc.predecessor import Forecast, Predecessor, Preview
from rmpc_au_cacc.cacc.records import schema
from rmpc_au_cacc.cacc.records.codec import RELEASE, decode_step, encode_step
from rmpc_au_cacc.cacc.step import Decision, MemberStatus, Step
from rmpc_au_cacc.safety.drive import ReferenceStatus
from rmpc_au_cacc.safety.gate.envelope import Grant, Onset
from rmpc_au_cacc.safety.gate.intervals import Interval
from rmpc_au_cacc.safety.inputs import Anchor, Contract
from rmpc_au_cacc.safety.observer.readings import Reading
from rmpc_au_cacc.sim.scenario import load_scenario

# Format 5, with no value at its default. Stored bags have these keys, so a change here needs a new version.
STORED = """{
    "version": 5, "sequence": 7, "release": "", "memory": null,
    "step": {
        "bound_weight": 4, "compute_ms": 1.5, "overrun": true, "latency_ms": 2.5,
        "belief": [true, false, false, 30, 0.5, true],
        "inputs": {
            "time": 9,
            "front_velocity": READING, "gap": READING, "velocity": READING, "gap_rate": READING,
            "acceleration": READING, "slope": READING, "earlier": {"gap": [READING]},
            "v2v_unstamped": true, "v2v_messages": 2, "faults": {"slope": "stale"}, "too_close": 1,
            "front_emergency": true, "engaged": false, "after_overrun": true, "skip_solver": true, "steady": true,
            "promised": 5, "braking_limit": 6, "set_speed": 25, "time_gap": 0.3, "wish": -1, "regardless": true,
            "signal": 0.2, "most_accel": 1.2,
            "ahead": {
                "contract": "promise", "stranger_braking": 9.6, "front_impulse": 0.1, "stored_braking": 8,
                "limit": 4, "accel": 2, "onset": [1, 2, 3, 4], "unable": "is disengaged", "braking": 7,
                "leaving": true, "confirmed": false, "precise": false, "reach": 9, "true_onset": [5, 6, 7, 8],
                "anchor": [1, 2, 3], "speed_scale": 0.02, "asked": 4.5, "urgent": true, "lag": 0.3,
                "preview": [1, [[2, 3], 4], [[5, 6], 7], 8], "silence": 0.4, "tube": 1.1
            }
        },
        "decision": {
            "command": -2, "grant": {"lower": -3, "upper": 2, "issued": 9, "expiry": 10}, "mode": "follow",
            "guaranteed": true, "reason": "why", "infeasible": true, "solver_failed": true, "breach": true,
            "braking_limit": 6, "outliers": ["gap"], "wanted": -3, "gap": 30, "least_safe_gap": 20,
            "held_back": true, "overridden": true, "reference": [1, 2, 3, 4, true], "asked": 1.5
        },
        "member": {
            "name": "b", "partner": "a", "follower": "c", "claims": true, "ahead": "agreed", "behind": "asked",
            "limit": 4, "asked": 5, "breaking": true, "rejected": {"stale": 3}, "follower_silent_for": 2,
            "store_fault": "full", "wants_a_dip": true
        }
    }
}""".replace("READING", '{"value": 1, "time": 2, "spread": 3, "at_least": true, "slack": [-4, 5]}')


def test_a_record_is_written_again_with_the_same_keys_and_values():
    record = decode_step(STORED, "")
    assert json.loads(encode_step(record.sequence, record.step)) == json.loads(STORED) | {"release": RELEASE}


def test_each_place_in_a_stored_list_keeps_its_meaning():
    step = decode_step(STORED, "").step
    ahead, head, offset = step.inputs.ahead, Forecast(gains=(2, 3), age=4), Forecast(gains=(5, 6), age=7)
    assert step.belief == Belief(stranger=True, lost=False, empty_road=False, gap=30, target_since=0.5, mismatch=True)
    assert step.inputs.velocity.slack == Interval(low=-4, high=5)
    assert step.decision.reference == ReferenceStatus(command=1, braking_limit=2, speed=3, error=4, in_tube=True)
    assert (ahead.onset, ahead.anchor) == (Onset(since=1, until=2, braking=3, lag=4), Anchor(time=1, behind=2, speed=3))
    assert ahead.preview == Preview(accel=1, head=head, offset=offset, head_speed=8)
    assert Belief._fields[:3] == ("stranger", "lost", "empty_road")  # the values above cannot tell the last two apart


def test_the_stored_words_keep_their_meaning():
    assert (Contract.LEASE, Contract.PROMISE, Contract.NONE) == ("lease", "promise", "none")
    assert {mode.value for mode in Mode} >= {
        "follow",
        "sensor",
        "acc",
        "hold",
        "recover",
        "emergency",
        "fallback",
        "stop",
        "off",
        "cruise",
        "lost",
    }


@pytest.mark.parametrize(
    ("record", "inner"),
    [
        (schema.ReadingRecord, Reading),
        (schema.AheadRecord, Predecessor),
        (schema.InputsRecord, Inputs),
        (schema.GrantRecord, Grant),
        (schema.DecisionRecord, Decision),
        (schema.MemberRecord, MemberStatus),
        (schema.StepBody, Step),
    ],
)
def test_no_field_of_a_step_is_left_out_of_its_record(record, inner):
    stored = {field.alias or name for name, field in record.model_fields.items()}
    assert stored == {field.name for field in fields(inner)} - {"memory"}


@pytest.mark.parametrize("value", ["NaN", "Infinity", "null", '"near"'])
def test_a_record_whose_reading_is_no_number_is_damaged(value):
    assert decode_step(STORED.replace('"value": 1', f'"value": {value}'), "") is None


@pytest.mark.parametrize("profile", ["road_car", "highway_car"])
def test_each_memory_comes_back_whole_in_the_release_that_wrote_it(profile):
    using = follower(profile)
    steps = [step for step, _ in pair_steps(using, load_scenario("cut_in").changed({"duration": 25}))]
    records = [decode_step(encode_step(0, step), "") for step in steps]
    assert steps[0].memory.state.braking_limit == math.inf
    assert [record.remembered() for record in records] == [step.memory for step in steps]
    assert replace(records[-1], release="another").remembered() is None
    assert replace(records[-1], memory="{}").remembered() is None
