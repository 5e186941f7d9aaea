"""The closed form against a search that shares none of its equations."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from cases import CAR, ROAD, Case, any_vehicle
from scipy import integrate

from rmpc_au_cacc.safety.gate.envelope import lease_of
from rmpc_au_cacc.safety.gate.intervals import Interval, around
from rmpc_au_cacc.safety.gate.motion import ego_after
from rmpc_au_cacc.safety.gate.timing import Timing
from rmpc_au_cacc.safety.gate.worst_case import RESERVE, WorstCase
from rmpc_au_cacc.safety.observer.correction import correct
from rmpc_au_cacc.safety.observer.prediction import predict
from rmpc_au_cacc.safety.observer.readings import Reading, Readings

DT, BEHAVIOURS = 0.01, 128
LEVEL_ROAD = replace(ROAD, road=CAR.road)


def least_gap_by_search(case, gap, grants, rng):
    """Over the ends of every interval and range, the moments at which commands act, and bang-bang front vehicles."""
    assumed, road, time = case.assumed, case.assumed.road, case.timing.now

    def ends(interval, danger):
        return np.where(rng.random(BEHAVIOURS) < 0.9, interval[danger], interval[1 - danger])

    def pause():
        start = rng.uniform(0, 3, BEHAVIOURS)
        return start, start + rng.exponential(0.5, BEHAVIOURS) * (rng.random(BEHAVIOURS) < 0.25)

    def roll(speed, accel):
        moving = np.where(speed + accel * DT < 0, -speed / np.minimum(accel, -1e-9), DT)
        return (speed + accel * moving / 2) * moving, (speed + accel * DT).clip(min=0)

    ego, actuator, pull = ends(case.ego_speed, 1), ends(case.actuator, 1), np.full(BEHAVIOURS, case.pull.high)
    front = np.maximum(ends(case.front_speed, 0), ego - case.closing.high)
    first_speed, first_drag, lenient = ego, case.pull.high - case.push.high, rng.random((2, BEHAVIOURS)) < 0.1
    acts = rng.choice([time, assumed.actuation], BEHAVIOURS) - DT / 2
    next_acts = assumed.period + ends((0, assumed.actuation), 1) - DT / 2
    gaps, least, (surge, lull) = np.full(BEHAVIOURS, gap), np.inf, (pause(), pause())
    while ego.any() or time < 2 * assumed.period + 1:
        command = np.where(time < acts, case.last_command, np.where(time < next_acts, case.command, -case.limit))
        demand = command * np.where((command > 0) != lenient[0], assumed.gain.high, assumed.gain.low)
        lag = np.where((demand > actuator) != lenient[1], assumed.lag.low, assumed.lag.high)
        mean = demand + (actuator - demand) * lag / DT * (1 - np.exp(-DT / lag))
        actuator = demand + (actuator - demand) * np.exp(-DT / lag)
        drag = (first_drag - road.drag_per_speed * (first_speed - ego).clip(min=0)).clip(min=0)
        error = np.where((lull[0] < time) & (time < lull[1]), -assumed.unmodelled, assumed.unmodelled)
        lasts = assumed.lease + assumed.clock_skew + assumed.settling
        braking = max([case.standing, *(granted for granted, issued in grants if time + DT / 2 < issued + lasts)])
        ahead, front = roll(front, np.where((surge[0] < time) & (time < surge[1]), assumed.widest_accel, -braking))
        travel, ego = roll(ego, mean + pull - drag + error)
        gaps, pull, time = gaps + ahead - travel, np.minimum(pull + road.pull_per_metre * travel, road.pull), time + DT
        least = min(least, gaps.min()) if time > assumed.actuation - DT / 2 else least
    return least


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("like", "near"), [(CAR, 0.01), (ROAD, 0.3)], ids=["level", "road"])
def test_no_behaviour_beats_the_closed_form_and_one_comes_near(like, near, seed):
    rng, tight = np.random.default_rng(seed), 0
    for _ in range(40):
        case = Case(rng, any_vehicle(rng, like))
        worst = case.worst(case.at_the_edge().start.min_gap + rng.choice([0, 0.3]))
        granted = worst.widest_grant(case.command, case.assumed.widest_braking)
        grants = [*case.grants, (granted, 0.0)] if granted > case.assumed.standing_braking else case.grants
        least = least_gap_by_search(case, worst.start.min_gap, grants, rng)
        assert least >= case.assumed.min_gap - 1e-3
        tight += least < case.assumed.min_gap - like.actuator.low * case.assumed.period**2 / 8 + near
    assert tight >= 12


def test_an_ego_that_may_stand_and_set_off_is_not_paired_with_a_faster_vehicle_ahead():
    case = Case(np.random.default_rng(0), replace(CAR, period=0.4, actuation=0.4))
    case.standing, case.grants, case.timing, case.limit = 0.0, [], Timing(0.0, 0.0), 3.0
    case.actuator, case.last_command, case.command = around(-7.0), 3.0, 3.0
    case.ego_speed, case.front_speed, case.closing = Interval(0, 1), Interval(0, 1), around(0.0)
    assert least_gap_by_search(case, case.at_the_edge().start.min_gap, [], np.random.default_rng(0)) >= CAR.min_gap


def test_a_dip_midway_between_two_samples_is_allowed_for():
    case = Case(np.random.default_rng(0), CAR)
    case.standing, case.grants, case.timing, case.limit = 0.0, [], Timing(0.0, 0.0), 7.0
    case.actuator, case.last_command, case.command = around(-7.0), -7.0, -7.0
    case.front_speed, case.ego_speed = around(10.0), around(10 + 6.8 * 0.6)
    case.closing = around(6.8 * 0.6)
    least = least_gap_by_search(case, case.at_the_edge().start.min_gap, [], np.random.default_rng(0))
    assert least == pytest.approx(CAR.min_gap + 0.002, abs=0.002)


def test_the_brakes_are_not_released_while_the_gap_is_within_the_sag():
    case = Case(np.random.default_rng(0), CAR)
    case.front_speed, case.ego_speed, case.last_command = around(9.0), around(0.0), -1.0
    assert case.worst(CAR.min_gap + 0.01).largest_command(1.0) == pytest.approx(-1.0, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_from_the_edge_braking_at_the_limit_stays_safe_whatever_is_read(seed):
    """So the gate seldom has to run a plan on. Over random intervals, lateness and readings, until the ego stands."""
    rng, narrowed = np.random.default_rng(seed), 0
    for _ in range(60):
        case = Case(rng, assumed := any_vehicle(rng, LEVEL_ROAD if seed else CAR))
        worst, command = case.at_the_edge(), case.command
        bounds, paired = case.bounds(worst.start.min_gap), worst.start.paired_front_speed > worst.start.min_front_speed
        for _ in range(8):
            start = worst.timing.start + assumed.period
            timing = Timing(start + rng.choice([0, assumed.deadline]), start)
            span, acts_by = Interval(worst.timing.now, timing.now), worst.timing.start + assumed.actuation
            old, new = around(worst.last_command), around(command)
            bounds = predict(assumed, bounds, (old, new), worst.envelope, span, acts_by)
            ranges = {"gap": bounds.ahead.gap, "velocity": bounds.ego_speed, "front_velocity": bounds.ahead.speed}
            ranges |= {"gap_rate": around(0.0).minus(bounds.ahead.closing), "acceleration": bounds.actuator}
            readings = {
                name: Reading(rng.uniform(*sorted(values)), timing.now - rng.uniform(0, 0.1))
                for name, values in ranges.items()
                if rng.random() < 0.4
            }
            thrice = {name: (reading, reading) for name, reading in readings.items()}
            corrected, found, *_ = correct(assumed, bounds, timing.now, Readings(**readings, earlier=thrice), True)
            if not any(found):
                narrowed += corrected.with_ahead(past_gaps=()) != bounds.with_ahead(past_gaps=())
                bounds = corrected
            paired |= bounds.extremes.paired_front_speed > bounds.ahead.speed.low + 1e-9
            envelope = worst.envelope.since(start).with_lease(lease_of(min(case.standing, 3.5), start, assumed))
            worst, command = WorstCase(assumed, timing, bounds.extremes, command, envelope, case.limit), -case.limit
            assert worst.clearance(command) >= -RESERVE / 2 or (paired and worst.may_stop)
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
    script = "import sys, rmpc_au_cacc.safety.guard, rmpc_au_cacc.safety.contract.both_sides; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "rmpc_au_cacc.safety.observer.prediction" in modules
    assert not {"cvxpy", "highspy", "scipy"} & set(modules)
