"""Step 1 of the proof, for a vehicle that does all that its `drivetrain` allows."""

from dataclasses import replace

import pytest
from cases import CAR
from drives import drive_of, follower

from rmpc_au_cacc.analysis.audit import audit
from rmpc_au_cacc.platoon import Member
from rmpc_au_cacc.safety.guard import Guard
from rmpc_au_cacc.sim.loop import closed_loop
from rmpc_au_cacc.sim.scenario import Scenario

GEARED = {"more_braking": 0.5, "more_drive": 0.8, "shift": 0.4, "power": 40, "slip": 0.02, "spin": 0.01}
KINDS = {"geared": GEARED, "with impulses": {"impulse": 0.6}}


def test_a_plan_does_not_outlive_word_of_greater_impulses():
    member = Member(follower().twin(), "b", bytes(32))
    for now in (0.0, 0.2, 0.4):
        member.offer("gap", 60.0, now, now)
        member.offer("velocity", 20.0, now, now)
        member.update(now)
    guard, state, inputs = Guard(CAR, lambda _: 0.0), member.follower.memory.state, member.step.inputs
    later = replace(inputs, time=0.6)
    told = replace(later, ahead=replace(inputs.ahead, front_impulse=0.6))
    assert [guard.step(state, facts, False).gate.held.command is None for facts in (later, told)] == [False, True]


@pytest.mark.parametrize("errors", ["optimistic", "flipping"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_intervals_hold_the_truth_and_nothing_is_flagged(kind, errors):
    """The last vehicle has a plain profile, and learns of the impulses ahead from the beacons."""
    own = follower(**{f"drivetrain__{key}": value for key, value in KINDS[kind].items()})
    changes = {"front.speeds": [(0, 12), (2, 12), (7, 22), (9, 22), (11, 9), (15, 18), (15.1, 0)], "duration": 20}
    scenario = Scenario().changed(changes | {"plant.errors": errors, "plant.step_time": "clock"})
    rows = list(closed_loop(followers := [own, own, follower()], scenario))
    for index in (1, 2):
        run = [(step, truth) for at, step, truth in rows if at == index]
        for (step, truth), (after, _) in zip(run, run[1:], strict=False):
            bounds = after.memory.state.estimate.bounds
            true = truth.gap, truth.ego_speed, truth.front_speed, truth.ego_speed - truth.front_speed
            for interval, value in zip(
                (bounds.ahead.gap, bounds.ego_speed, bounds.ahead.speed, bounds.ahead.closing), true, strict=True
            ):
                assert interval.low - 0.02 <= value <= interval.high + 0.02
            assert step.decision.guaranteed
            assert (truth.violation, truth.breach) == (False, False)
    findings = audit(drive_of([(step, truth) for at, step, truth in rows if at == 1], followers[1].profile.settings))
    assert [finding for finding in findings if finding.held is False] == []
