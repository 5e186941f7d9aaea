"""The gap holds in closed loop, and the checks that say so can fail."""

from dataclasses import replace

import numpy as np
import pytest
from common import TRACES
from drives import assert_safe, drive, drive_road, follower, pair_steps
from support import ROOT, shared

from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.safety import guard
from rmpc_au_cacc.safety.gate.envelope import Envelope
from rmpc_au_cacc.safety.gate.worst_case import WorstCase
from rmpc_au_cacc.sim.options import DriveOptions
from rmpc_au_cacc.sim.scenario import load_scenario

LEAVE_THE_GUARANTEE = {"breach", "cut_in", "cut_out", "empty_road", "hills", "splitting"}
LEAVE_THE_GUARANTEE |= {
    "acc_between",
    "blind_radar",
    "driven",
    "frozen_radar",
    "motorway",
    "quick_brakes",
    "takeover",
    "wrong_rate",
}
SAFE_STARTS = sorted({path.stem for path in (ROOT / "config" / "scenarios").iterdir()} - LEAVE_THE_GUARANTEE)
LINKS = [
    {},
    {"link.loss": 0.3, "link.burst": 5, "link.jitter": 0.3, "link.duplication": 0.2},
    {"link.loss": 0.7, "link.delay": 0.25, "link.blackouts": [[13, 18], [24, 29]]},
    {"link.loss": 1.0},
    {"link.delay": 1.0},
]


@pytest.mark.parametrize(
    ("scenario", "link"), [(name, (at + more) % len(LINKS)) for at, name in enumerate(SAFE_STARTS) for more in (0, 2)]
)
def test_every_scenario_that_starts_safe_keeps_the_gap(scenario, link):
    """Each with two kinds of link; benchmarks/guarantee.py drives every pair."""
    assert_safe(drive(scenario, LINKS[link], seed=link))


@pytest.mark.parametrize(("index", "trace"), list(enumerate(TRACES.items())))
def test_every_trace_keeps_the_gap(index, trace):
    """Each with one kind of link; benchmarks/guarantee.py drives every pair."""
    scenario = DriveOptions(trace=str(shared(trace[0])), **trace[1]).build()
    assert_safe(drive(scenario, LINKS[index % len(LINKS)] | {"duration": min(scenario.duration, 250)}))


@pytest.mark.parametrize("errors", ["optimistic", "flipping"])
@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("truck", {}),
        ("car", {"horizon": 1}),
        ("car", {"bound_weight": 20}),
        ("car", {"comfort__margin": 0, "bound_weight": 0}),
        ("car", {"comfort__time_gap": 0.3, "terminal__kind": "control"}),
    ],
)
def test_other_settings_keep_the_gap_against_the_adversary(name, overrides, errors):
    changes = {"plant.errors": errors, "link.loss": 0.3, "start.gap": 40, "duration": 100}
    assert_safe(drive("adversary", changes, using=follower(name, **overrides)))


@pytest.mark.parametrize(("loss", "delay"), [(0, 0.03), (0.7, 0.03), (1, 0.03), (0, 0.25)])
def test_the_three_required_inputs_suffice_without_stamps(loss, delay):
    class Plain:
        """An inbox that hears neither stamps nor the optional inputs."""

        def __init__(self):
            self.inbox = using.new_inbox()
            self.collect = self.inbox.collect

        def offer(self, name, value, now, stamp):
            if name not in ("gap_rate", "acceleration"):
                self.inbox.offer(name, value, now)

    using = follower().twin()
    scenario = load_scenario("adversary").changed(
        {"link.loss": loss, "link.delay": delay, "start.gap": 30, "duration": 120}
    )
    run = list(drive_road(using.update, Plain(), using.profile.settings, scenario, 0))
    assert min(truth.least_gap for _, truth in run) >= 2
    assert all(step.decision.guaranteed for step, _ in run[5:])


@pytest.mark.parametrize("errors", ["mixed", "optimistic", "flipping"])
def test_the_intervals_hold_the_true_state(errors):
    using, scenario = follower(), load_scenario("adversary").changed({"plant.errors": errors, "link.loss": 0.5})
    for _, truth in pair_steps(using, scenario, 3):
        held = using.memory.state.estimate.bounds
        for (low, high), value in zip(
            (held.ahead.gap, held.ego_speed, held.ahead.speed),
            (truth.gap, truth.ego_speed, truth.front_speed),
            strict=True,
        ):
            assert low - 1e-4 <= value <= high + 1e-4


def test_the_closed_form_alone_keeps_the_gap_when_the_solver_is_never_used():
    using = Follower(follower().profile, follower().terminal)

    def rushed(inputs):
        return using.update(replace(inputs, skip_solver=inputs.time % 20 > 4))

    run = list(drive_road(rushed, using.new_inbox(), using.profile.settings, load_scenario("adversary"), 0))
    assert sum(step.decision.mode == "fallback" for step, _ in run) > len(run) / 2
    assert min(truth.least_gap for _, truth in run) >= 2
    assert all(step.decision.guaranteed for step, _ in run)


def least_gap(using, changes, true_settings):
    scenario = load_scenario("adversary").changed(changes)
    using.begin_drive()
    run = list(drive_road(using.update, using.new_inbox(), true_settings, scenario, 0))
    assert not any(truth.breach for _, truth in run)
    return min(truth.least_gap for _, truth in run)


def test_with_the_delay_margin_removed_the_adversary_causes_a_violation(monkeypatch):
    using = follower(comfort__margin=0)
    assert least_gap(using, {}, using.profile.settings) >= 2
    hasty = replace(using.profile.settings.assumptions, actuation=0.0)
    monkeypatch.setattr(guard, "WorstCase", lambda _, *rest: WorstCase(hasty, *rest))
    assert least_gap(using, {}, using.profile.settings) < 2


def test_with_outstanding_grants_ignored_the_adversary_causes_a_violation(monkeypatch):
    using, changes = follower(bound_weight=10, comfort__margin=0), {"link.loss": 0.3}
    assert least_gap(using, changes, using.profile.settings) >= 2
    monkeypatch.setattr(Envelope, "since", lambda self, time: Envelope(self.standing))
    assert least_gap(using, changes, using.profile.settings) < 2


@pytest.mark.parametrize(
    ("speed", "errors"), [(2, "optimistic"), (10, "flipping"), (25, "optimistic"), (39, "flipping")]
)
@pytest.mark.parametrize("time_gap", [0, 1.2])
def test_behind_a_stranger_it_is_guaranteed_again_and_survives_its_hardest_braking(speed, errors, time_gap):
    cut_in = {"cut_in.time": 0.5, "cut_in.gap": 3, "cut_in.speed": speed, "cut_in.brakes_after": 50}
    changes = cut_in | {"front.speeds": [[0, speed]], "start.gap": 500, "plant.errors": errors, "duration": 60}
    run = drive("cruise", changes, using=follower(comfort__acc_time_gap=time_gap))
    again = np.flatnonzero(run.guaranteed == 0)[-1] + 1
    assert 0.5 < run.time[again] < 50
    assert run.ego_accel[: again + 5].min() > -3.5
    assert run.least_gap.min() >= 2
    assert run.ego_speed[-1] == 0


def test_a_braking_limit_is_taken_on_once_it_is_safe_and_then_kept_in_a_stop():
    stop = {"front.speeds": [[0, 25], [70, 25], [70.1, 0]], "duration": 85, "link.blackouts": [[69.9, 85]]}
    scenario = load_scenario("cruise").changed(stop | {"braking_limits": [[10, 3]], "plant.errors": "optimistic"})
    run = list(pair_steps(follower(), scenario))
    limits = [step.decision.braking_limit for step, _ in run]
    assert set(limits[:60]) == {7}
    assert set(limits[340:]) == {3}
    assert min(step.decision.command for step, _ in run) == pytest.approx(-3)
    assert all(step.decision.guaranteed and not truth.violation for step, truth in run)
