"""What every planner of a vehicle does alike: it keeps to speeds, signals, moves off, and grants only with trust."""

from .interface import VehicleSituation
from .tuning import GOING, RECOVERY, SIGNAL_YIELDS

WISH, SET_SPEED, CAP, RANGE, FOLLOWER = "wish", "set speed", "cap", "range", "follower"
"""The causes of a ceiling on the command."""


def cruise_speed_of(now: VehicleSituation) -> float | None:
    """The speed that the ego had when the road became empty. It lasts until there is a partner or a wish."""
    target, speed = now.seen.target, now.memory.planner.cruise_speed
    if now.inputs.wish is not None:
        return None
    if target.empty_road or (target.lost and not target.stranger):
        return now.state.ego_speed if speed is None and now.seen.likely else speed
    return speed if target.stranger else None


def speed_caps(now: VehicleSituation, cruise_speed: float | None) -> dict[str, float]:
    """The speeds that the profile and the driver do not want exceeded, by their causes."""
    speeds = {CAP: now.settings.limits.max_speed}
    if (speed := now.inputs.set_speed_with(now.settings) or cruise_speed) is not None:
        speeds[SET_SPEED] = speed
    return speeds


def keeping_to(now: VehicleSituation, speed: float) -> float:
    """The maximum command that keeps the ego to a speed."""
    comfort = now.settings.comfort
    return max(comfort.speed_gain * (speed - now.settling_speed), -comfort.acceleration) - now.state.drift


def for_the_follower(now: VehicleSituation) -> float | None:
    """The maximum command that the member behind would like. Behind a partner that is heard, the head sees to that."""
    errors, most = now.settings.errors, now.inputs.most_accel
    if most is None or now.has_preview:
        return None
    return (most - errors.unmodelled - min(now.state.drift, 0.0)) / (1 + errors.gain)


def signal_at(now: VehicleSituation, command: float) -> float:
    """What the dip for matching adds to a command. It takes nothing from firm braking."""
    signal = now.inputs.signal
    return min(signal, 0.0) if command < -SIGNAL_YIELDS * now.settings.size else signal


def is_moving_off(now: VehicleSituation) -> bool:
    """Whether the last command was a firm one from a crawl."""
    return now.gate.given.last_command >= now.gate.assumed.launch and now.guarded.crawls


def moves_off(now: VehicleSituation, command: float, soon: float) -> bool:
    """At a crawl on a hill the ego may only brake or move off firmly. `soon` is the most that it is about to want."""
    wanted = command > -now.gate.assumed.holding if is_moving_off(now) else soon + now.state.drift > GOING
    return wanted and (now.inputs.wish or 0.0) + max(now.state.drift, 0.0) >= 0


def may_grant(now: VehicleSituation) -> bool:
    """Whether the vehicle ahead is trusted enough to be allowed more braking."""
    seen, partner = now.seen, now.partner
    doubted = now.gate.given.unbound or seen.broken or seen.blind or seen.target.frozen
    return not doubted and (partner is None or partner.confirmed)


def accel_to_grant(now: VehicleSituation) -> float:
    """How hard the vehicle ahead may speed up: by more than usual only while it would not pull away too fast."""
    settings, opening = now.settings, now.state.front_speed - now.state.ego_speed
    return settings.bound.standing_accel + (settings.comfort.closing_speed - opening) / settings.bound.lease


def recent_speed(now: VehicleSituation) -> float | None:
    """The value of `PlannerMemory.recent_speed`. Only a member has gaps ahead of its own."""
    if not (now.partner and now.seen.likely):
        return None
    speed, last = now.state.front_speed, now.memory.planner.recent_speed or 0.0
    return speed + max(last - speed, 0.0) * (1 - now.settings.step * now.settings.pace / RECOVERY)
