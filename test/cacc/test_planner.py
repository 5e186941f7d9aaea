"""The LP, its closed form and the exact motion agree with one another."""

import math

import numpy as np
import pytest
from drives import follower
from scipy import integrate

from rmpc_au_cacc.cacc.memory import Bounds
from rmpc_au_cacc.cacc.planner import Planner, Wishes
from rmpc_au_cacc.rmpc import Infeasible
from rmpc_au_cacc.safety.motion import ego_motion
from rmpc_au_cacc.safety.observer import Observer
from rmpc_au_cacc.safety.worst_case import Braking, View


@pytest.mark.parametrize("feedback", [False, True])
@pytest.mark.parametrize("name", ["car", "truck"])
def test_the_lp_allows_what_the_closed_form_allows_with_or_without_a_policy(name, feedback):
    settings, rng = follower(name).profile.settings, np.random.default_rng(0)
    worst, limits = Braking(settings), settings.limits
    planner, outcomes = Planner(settings, follower(name).terminal.polytope, worst, feedback), set()
    for _ in range(150):
        grants = tuple(rng.uniform(0, settings.terminal.bound_cap, settings.lease_steps))
        actuator, last = rng.uniform(limits.min_command, limits.max_command, 2)
        actuator = last + (actuator - last) * math.exp(-settings.delay.actuation / settings.delay.lag)
        closing = rng.choice([2, 25]) * rng.uniform(-0.5, 1)
        gap = rng.uniform(2, 9) + max(closing, 0) ** 2 / rng.uniform(3, 5)
        view = View(gap, -closing, actuator, last, limits.max_command, worst.envelope(grants))
        found, flat_out = worst.largest_command(view), Wishes(limits.max_command, 0, gap, 0)
        outcomes.add(found and found[0] < limits.max_command)
        if found:
            assert planner.solve(found[1], flat_out).command == pytest.approx(found[0], abs=1e-5)
        else:
            with pytest.raises(Infeasible):
                planner.solve(view, flat_out)
    assert outcomes == {None, False, True}


def test_exact_motion_equals_a_fine_integration_that_never_reverses():
    rng, time = np.random.default_rng(0), np.linspace(0, 0.5, 20001)
    for _ in range(300):
        speed, (actuator, command), push = rng.choice([0, 0.02, 0.3, 5]), rng.uniform(-4, 3, 2), rng.choice([-0.2, 0.2])
        free = speed + integrate.cumulative_trapezoid(
            command + (actuator - command) * np.exp(-time / 0.3) + push, time, initial=0
        )
        held = free - np.minimum.accumulate(free).clip(max=0)
        expected = integrate.trapezoid(held, time), held[-1], command + (actuator - command) * math.exp(-0.5 / 0.3)
        assert ego_motion(speed, actuator, command, push, 0.3, 0.5) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("changes", [{}, {"delay.actuation": 0.2}])
def test_full_braking_from_the_edge_of_the_safe_set_stays_safe_to_a_standstill(changes):
    settings, rng = follower().profile.changed(changes).settings, np.random.default_rng(0)
    worst, observer, least = Braking(settings), Observer(settings), settings.limits.min_command
    envelope = worst.envelope(())

    def is_safe(bounds):
        return worst.best(worst.views(bounds, least, envelope, 0.0), least) is not None

    for front, ego in [(1.23, 1.9), *rng.uniform(0, 4, (300, 2))]:
        state, low, high = {"actuator": (least, least), "front": (front, front), "ego": (ego, ego)}, 1.9, 6.0
        while high - low > 1e-5:
            gap = (low + high) / 2
            low, high = (low, gap) if is_safe(Bounds(gap=(gap, gap), **state)) else (gap, high)
        bounds = Bounds(gap=(high + 1e-4, high + 1e-4), **state)
        for _ in range(4):
            bounds = observer.predict(bounds, (least, least), (least, least), envelope[0], settings.step, 0.0)
            assert is_safe(bounds), (front, ego)


def test_the_emergency_command_is_safe_behind_a_front_vehicle_with_weaker_brakes():
    weak = {"terminal.bound_cap": 3.5, "bound.emergency_braking": 3.5}
    worst = Braking(follower().profile.changed(weak).settings)
    assert worst.emergency_command(Bounds((0, 0), (31, 31), (25, 25), (35, 35)), 0.0) < 0
