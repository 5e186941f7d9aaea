"""Where a profile settles behind a steady vehicle."""

from statistics import fmean

from ...cacc.follower import Follower
from ...cacc.profile.settings import ABSENT, FULL_SIZE_SPEED, VehicleProfile
from ...errors import InputError
from ..loop import closed_loop
from ..scenario import Scenario, load_scenario

SETTLING = 27.0
"""A platoon that starts formed drives for so many seconds, at full size."""
KEPT_UP = 0.5
"""A head keeps up a speed if it settles within this many m/s of it, at full size. The road pushes it about."""


def usual_speed(settings: VehicleProfile) -> float:
    """25 m/s, or half of a small vehicle's cap; and no more than its power keeps up."""
    speed, drivetrain = min(FULL_SIZE_SPEED, settings.limits.max_speed * 0.85), settings.drivetrain
    speed = settings.limits.max_speed / 2 if settings.size < 0.5 else speed
    return min(speed, drivetrain.power // (drivetrain.power_loss + 0.5) or speed) if drivetrain.power else speed


def settled(follower: Follower, speed: float | None = None, seed: int = 0) -> tuple[float, float]:
    """The mean gap and braking granted over the last third of the `cruise` scenario, for a fresh follower."""
    settings, scenario = follower.profile.settings, load_scenario("cruise", follower.profile.settings)
    if isinstance(settings, VehicleProfile):
        speed = usual_speed(settings) if speed is None else speed
        start = max(scenario.start.gap, follower.steady_gap) + settings.comfort.time_gap * speed
        scenario = scenario.changed({"front.speeds": [[0, speed]], "start.gap": start} | _as_fitted(settings))
    run = list(closed_loop([follower], scenario, seed))
    late = run[len(run) * 2 // 3 :]
    return fmean(row.truth.gap for row in late), fmean(row.step.decision.grant.braking for row in late)


def settled_platoons(follower: Follower, speed: float) -> tuple[float, list[float]]:
    """This speed, or the lower one that members keep up; and the mean gaps of two and of three at that."""
    size = follower.profile.settings.size
    while True:
        gaps, speeds = zip(*(_settled_platoon(follower, members, speed) for members in (2, 3)), strict=True)
        if min(speeds) >= speed - KEPT_UP * size:
            return speed, list(gaps)
        if (speed := round(min(speeds) - KEPT_UP * size, 1)) <= 0:
            raise InputError("a platoon with this profile cannot keep up any speed: is sensing.range too short?")


def _settled_platoon(follower: Follower, members: int, speed: float) -> tuple[float, float]:
    """The mean gap, and the head's mean speed."""
    assert isinstance(settings := follower.profile.settings, VehicleProfile)
    seconds = SETTLING / settings.pace
    scenario = Scenario().changed({"front.speeds": [[0, speed]], "duration": seconds} | _as_fitted(settings))
    late = [row for row in closed_loop([follower] * members, scenario) if row.truth.time > seconds * 0.8]
    if not late:
        raise InputError(f"members with this profile collide at a steady {speed:g} m/s: see `rmpc-cacc simulate`")
    gap = fmean(truth.gap for index, _, truth in late if index)
    return gap, fmean(truth.ego_speed for index, _, truth in late if not index)


def _as_fitted(settings: VehicleProfile) -> dict[str, object]:
    return {"plant.absent": [name for name in ("gap_rate", "acceleration") if getattr(settings.errors, name) >= ABSENT]}
