import math

import numpy as np
import pytest
from support import reference

from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.cacc.modes import Mode
from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.rmpc import Infeasible


@pytest.mark.parametrize("case", reference("paper")["solves"])
def test_reference_solves(cli, case):
    sets = [f"--set={key}={case[key]}" for key in ("horizon", "bound_weight")] + [
        f"--set=terminal.kind={case['terminal']}"
    ]
    status, result = cli("solve", "--profile", "paper", "--state", *case["state"], *sets)
    assert (status, result["feasible"]) == (int(not case["feasible"]), case["feasible"])
    if case["feasible"]:
        assert result["cost"] == pytest.approx(case["cost"], abs=1e-5)
        for key in ("input", "bound"):
            low, high = case[f"{key}_range"]
            assert low - 1e-4 <= result[key] <= high + 1e-4


def drive(follower, state, ends):
    """The paper's dynamics, written out here, with the front vehicle at the given end of each bound."""
    gap, difference = state
    for end in ends:
        plan = follower.plan(gap, difference)
        gap, difference = gap + 0.2 * difference, difference + 0.2 * (end * plan.braking - plan.command)
        assert 10 - 1e-6 <= gap <= 20 + 1e-6
        assert abs(difference) <= 5 + 1e-6


@pytest.mark.parametrize("kind", ["positive", "control"])
@pytest.mark.parametrize(("horizon", "weight"), [(1, 3), (3, 8), (10, 0), (10, 3), (10, 8)])
def test_a_front_vehicle_that_jumps_between_the_ends_of_its_bound_breaks_nothing(kind, horizon, weight):
    follower = Follower(load_profile("paper", {"terminal.kind": kind, "horizon": horizon, "bound_weight": weight}))
    rng = np.random.default_rng(horizon + weight)
    for _ in range(5):
        ends = np.repeat(rng.choice([-1, 1], 30), rng.integers(1, 12, 30))
        drive(follower, (rng.uniform(13, 17), rng.uniform(-2, 2)), ends)


def test_without_a_terminal_set_a_feasible_start_becomes_infeasible():
    short, start, braking = {"horizon": 1, "bound_weight": 3}, (14, -2), [-1] * 30
    drive(Follower(load_profile("paper", short)), start, braking)
    bare = Follower(load_profile("paper", short | {"terminal.kind": "none"}))
    assert bare.plan(*start).braking > 0
    with pytest.raises(Infeasible):
        drive(bare, start, braking)


@pytest.mark.parametrize(
    ("gap", "age", "mode", "fault"),
    [
        (math.nan, 0, Mode.STOP, "not finite"),
        (1e9, 0, Mode.STOP, "implausible"),
        (15, 1, Mode.STOP, "stale"),
        (25, 0, Mode.RECOVER, None),
    ],
)
def test_with_a_bad_input_or_no_solution_it_never_accelerates_and_then_resumes(gap, age, mode, fault):
    follower = Follower(load_profile("paper"))
    inbox = follower.new_inbox()

    def step(now, gap, age=0):
        for name, value in (("gap", gap), ("velocity", 20), ("front_velocity", 20)):
            inbox.offer(name, value, now - age)
        return follower.update(inbox.collect(now))

    assert step(0, 15).decision.command == pytest.approx(10)
    bad = step(2, gap, age)
    assert (bad.decision.mode, bad.decision.guaranteed, bad.inputs.faults.get("gap")) == (mode, False, fault)
    assert bad.decision.command <= 0
    assert step(2.2, 15).decision.guaranteed
