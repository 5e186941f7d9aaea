"""Where a profile settles behind a steady vehicle."""

from statistics import fmean

from ..cacc.follower import Follower
from ..cacc.profile.settings import VehicleProfile
from .loop import simulate
from .scenario import load_scenario


def settled(follower: Follower) -> tuple[float, float]:
    """The mean gap and braking granted over the last third of the `cruise` scenario, for a fresh follower."""
    settings, scenario = follower.profile.settings, load_scenario("cruise", follower.profile.settings)
    if isinstance(settings, VehicleProfile):
        speed = min(scenario.ego_speed, settings.limits.max_speed * 0.85)
        start = max(scenario.start.gap, follower.steady_gap) + settings.comfort.time_gap * speed
        scenario = scenario.changed({"front.speeds": [[0, speed]], "start.gap": start})
    run = list(simulate(follower, scenario))
    late = run[len(run) * 2 // 3 :]
    return fmean(truth.gap for _, truth in late), fmean(abs(step.decision.grant.lower) for step, _ in late)
