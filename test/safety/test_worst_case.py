"""The closed form against a search that shares none of its equations."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from cases import CAR, Case, any_vehicle
from scipy import integrate

from rmpc_au_cacc.safety.intervals import Interval, Reading, around
from rmpc_au_cacc.safety.lease import lease_of
from rmpc_au_cacc.safety.motion import ego_after
from rmpc_au_cacc.safety.observer import Findings, Observer, Readings
from rmpc_au_cacc.safety.timing import Timing
from rmpc_au_cacc.safety.worst_case import WorstCase

DT, BEHAVIOURS = 0.002, 64


def travel(speed, acceleration):
    """Of vehicles that do not reverse, with one row for each."""
    free = speed[:, None] + np.cumsum(acceleration, axis=1) * DT
    held = np.hstack([speed[:, None], free - np.minimum.accumulate(free, axis=1).clip(max=0)])
    return integrate.cumulative_trapezoid(held, dx=DT)


def least_gap_by_search(case, gap, grants, rng):
    """Over corners of the intervals, moments at which the commands act, and bang-bang front vehicles and slopes."""
    assumed, now = case.assumed, case.timing.now
    time = np.arange(now + DT / 2, (case.ego_speed.high + 6) / (case.limit - assumed.disturbance) + 2, DT)

    def ends(interval, danger):
        return np.where(rng.random(BEHAVIOURS) < 0.85, interval[danger], interval[1 - danger])

    def pauses():
        start = rng.uniform(0, 3, (BEHAVIOURS, 1))
        return (time > start) & (time < start + rng.exponential(0.5, start.shape) * (rng.random(start.shape) < 0.3))

    acts = rng.choice([now, assumed.actuation], (BEHAVIOURS, 1))
    next_acts = assumed.period + ends((0, assumed.actuation), 1)[:, None]
    command = np.where(time < acts, case.last_command, np.where(time < next_acts, case.command, -case.limit))
    growth = np.exp(((time - now) / assumed.lag).clip(max=300))
    lagged = (
        ends(case.actuator, 1)[:, None]
        + (np.cumsum(command * growth, axis=1) - command * growth / 2) * DT / assumed.lag
    ) / growth
    lagged = np.where(time < 12 * assumed.lag + 1, lagged, -case.limit)
    slope = np.where(pauses(), -assumed.disturbance, assumed.disturbance)
    braking = np.full(len(time), case.standing)
    for granted, issued in grants:
        used = time < issued + assumed.lease + assumed.clock_skew + assumed.settling
        braking = np.maximum(braking, granted * used)
    front = travel(ends(case.front_speed, 0), np.where(pauses(), assumed.widest_accel, -braking))
    gaps = gap + front - travel(ends(case.ego_speed, 1), lagged + slope)
    return gaps[:, time >= assumed.actuation - DT].min()


@pytest.mark.parametrize("seed", range(4))
def test_no_behaviour_beats_the_closed_form_and_one_comes_near(seed):
    rng, tight = np.random.default_rng(seed), 0
    for _ in range(25):
        case = Case(rng, any_vehicle(rng))
        worst = case.worst(case.at_the_edge().bounds.gap.low + rng.choice([0, 0.3]))
        granted = worst.widest_grant(case.command, case.assumed.widest_braking)
        grants = [*case.grants, (granted, 0.0)] if granted > case.assumed.standing_braking else case.grants
        least = least_gap_by_search(case, worst.bounds.gap.low, grants, rng)
        assert least >= case.assumed.min_gap - 1e-3
        tight += least < case.assumed.min_gap + 7 * case.assumed.period**2 / 8 + 0.01
    assert tight >= 10


def test_a_dip_midway_between_two_samples_is_allowed_for():
    case = Case(np.random.default_rng(0), CAR)
    case.standing, case.grants, case.timing, case.limit = 0.0, [], Timing(0.0, 0.0), 7.0
    case.actuator, case.last_command, case.command = around(-7.0), -7.0, -7.0
    case.front_speed, case.ego_speed = around(10.0), around(10 + 6.8 * 0.6)
    least = least_gap_by_search(case, case.at_the_edge().bounds.gap.low, [], np.random.default_rng(0))
    assert least == pytest.approx(CAR.min_gap + 0.002, abs=0.002)


def test_the_brakes_are_not_released_while_the_gap_is_within_the_sag():
    case = Case(np.random.default_rng(0), CAR)
    case.front_speed, case.ego_speed, case.last_command = around(9.0), around(0.0), -1.0
    assert case.worst(CAR.min_gap + 0.01).largest_command(1.0) == pytest.approx(-1.0, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_from_the_edge_braking_at_the_limit_stays_safe_whatever_is_read(seed):
    """Step 5 of the proof, over random intervals, lateness and readings, until the ego stands."""
    rng, narrowed = np.random.default_rng(seed), 0
    for _ in range(60):
        case = Case(rng, assumed := any_vehicle(rng))
        worst, command, observer = case.at_the_edge(), case.command, Observer(assumed)
        for _ in range(8):
            start = worst.timing.start + assumed.period
            timing = Timing(start + rng.choice([0, assumed.deadline]), start)
            span, acts_by = Interval(worst.timing.now, timing.now), worst.timing.start + assumed.actuation
            old, new = around(worst.last_command), around(command)
            bounds = observer.predict(worst.bounds, old, new, worst.envelope, span, acts_by)
            ranges = {"gap": bounds.gap, "velocity": bounds.ego_speed, "front_velocity": bounds.front_speed}
            ranges |= {"gap_rate": bounds.front_speed.minus(bounds.ego_speed), "acceleration": bounds.actuator}
            readings = {
                name: Reading(rng.uniform(*values), timing.now - rng.uniform(0, 0.1))
                for name, values in ranges.items()
                if rng.random() < 0.4
            }
            corrected, found = observer.correct(bounds, timing.now, Readings(**readings), use_v2v=True)
            if found == Findings():
                narrowed += replace(corrected, last_gap=None) != replace(bounds, last_gap=None)
                bounds = corrected
            envelope = worst.envelope.since(start).with_lease(lease_of(min(case.standing, 3.5), start, assumed))
            worst, command = WorstCase(assumed, timing, bounds, command, envelope, case.limit), -case.limit
            assert worst.largest_command(command) == command
    assert narrowed > 100


def test_exact_motion_equals_a_fine_integration_that_never_reverses():
    rng, time = np.random.default_rng(0), np.linspace(0, 0.5, 20001)
    for _ in range(300):
        speed, (actuator, command), push = rng.choice([0, 0.02, 0.3, 5]), rng.uniform(-4, 3, 2), rng.choice([-0.2, 0.2])
        free = speed + integrate.cumulative_trapezoid(
            command + (actuator - command) * np.exp(-time / 0.3) + push, time, initial=0
        )
        held = free - np.minimum.accumulate(free).clip(max=0)
        expected = integrate.trapezoid(held, time), held[-1], command + (actuator - command) * math.exp(-0.5 / 0.3)
        assert ego_after((0.0, speed, actuator), command, push, 0.3, 0.5) == pytest.approx(expected, abs=1e-6)


def test_the_guarantee_imports_no_solver():
    script = "import sys, rmpc_au_cacc.safety.worst_case; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "rmpc_au_cacc.safety.observer" in modules
    assert not {"cvxpy", "highspy", "scipy"} & set(modules)
