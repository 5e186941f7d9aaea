"""Closed-loop drives for tests."""

from functools import cache
from types import SimpleNamespace

from rmpc_au_cacc.analysis.builder import DriveBuilder
from rmpc_au_cacc.analysis.drive import MODES
from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.sim.loop import closed_loop
from rmpc_au_cacc.sim.pair import PairComputer
from rmpc_au_cacc.sim.scenario import load_scenario


@cache
def follower(name="car", **overrides):
    """Shared between tests. In `overrides`, a double underscore stands for a dot."""
    return Follower(load_profile(name, {key.replace("__", "."): value for key, value in overrides.items()}))


def pair_steps(using, scenario, seed=0):
    return ((step, truth) for _, step, truth in closed_loop([using], scenario, seed))


def drive_road(control, inbox, settings, scenario, seed):
    """Any function from inputs to a step, on the road of these settings."""
    stand_in = SimpleNamespace(update=control, new_inbox=lambda: inbox, restart=lambda: None)
    for computer in PairComputer(stand_in, settings, scenario, seed, None).turns():
        yield (step := computer.decide()), (truth := computer.act(step))
        if truth.collided:
            return


def drive_of(steps, settings):
    builder = DriveBuilder(settings)
    for step, truth in steps:
        builder.add_step(step)
        builder.add_truth(truth)
    return builder.build()


def drive(scenario, changes=None, seed=0, using=None):
    using = using or follower()
    scenario = load_scenario(scenario, using.profile.settings) if isinstance(scenario, str) else scenario
    return drive_of(pair_steps(using, scenario.changed(changes or {}), seed), using.profile.settings)


def modes(run):
    """The modes in the order in which they came."""
    names = [MODES[int(index)].value for index in run.mode]
    return [name for name, before in zip(names, [None, *names], strict=False) if name != before]


def between(run, start, end):
    return (run.time >= start) & (run.time < end)


def assert_safe(run):
    assert run.least_gap.min() >= run.settings.limits.min_gap
    assert not run.breach.any()
    assert not run.infeasible.any()
    assert run.guaranteed.all()
