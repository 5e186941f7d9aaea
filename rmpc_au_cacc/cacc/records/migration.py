"""Step records of earlier releases, in today's form."""

from typing import Any

from ...safety.gate.assumptions import Assumptions
from ...safety.gate.envelope import Envelope, lease_of
from ...safety.gate.timing import RESOLUTION
from ...safety.monitor.doubts import EMERGENCY_HOLD
from ...safety.observer.odometry import Odometry
from ...safety.observer.state import AheadBounds
from ..link import KNOTS, Forecast, Preview
from ..memory import PlannerMemory
from ..profile.settings import Settings, VehicleProfile


def migrated(step: dict[str, Any], version: int, settings: Settings | None) -> dict[str, Any]:
    """The versions differ in the memory, and in what a step is told of V2V."""
    vehicle = settings if isinstance(settings, VehicleProfile) else VehicleProfile()
    step = _before_version_4(step, version, vehicle.assumptions) if version < 4 else step
    inputs, memory = step["inputs"], step["memory"]
    if (speed := inputs.get("front_velocity")) and not inputs.get("link"):
        inputs = inputs | {"v2v_unstamped": _was_unstamped(speed, vehicle)}
    return step | {"inputs": inputs, "memory": memory and _from_version_4(memory)}


def _was_unstamped(speed: dict[str, float], settings: VehicleProfile) -> bool:
    """Up to version 4 such a speed was taken to be within the latency, and a stamped one within the clocks' skew."""
    spread, latency = speed.get("spread", 0.0), settings.inputs.v2v_latency
    return abs(spread - latency) < RESOLUTION and latency > 2 * settings.bound.clock_skew


def _from_version_4(old: dict[str, Any]) -> dict[str, Any]:
    """Up to version 4, what was known of the vehicle ahead lay among the other intervals, and in the target."""
    estimate, commitment = old["state"]
    odometry = Odometry(*estimate["target"].get("odometry", ()))

    def gathered(bounds: dict[str, Any]) -> dict[str, Any]:
        flat = _renamed(bounds, {"front_speed": "speed", "ahead_since": "since"}) | {"odometry": odometry}
        return bounds | {"ahead": {name: flat[name] for name in AheadBounds._fields if name in flat}}

    second, target = estimate.get("reckoning"), estimate["target"] | {"partner_scale": odometry.scale}
    accounts = {"bounds": gathered(estimate["bounds"]), "reckoning": second and [gathered(second[0]), *second[1:]]}
    return old | {"state": (estimate | accounts | {"target": target}, commitment)}


def _before_version_4(step: dict[str, Any], version: int, assumed: Assumptions) -> dict[str, Any]:
    """As version 4 would have had it."""
    memory = _from_version_1(step["memory"], assumed) if version == 1 and step["memory"] else step["memory"]
    inputs, link = step["inputs"], step["inputs"].get("link")
    if link and (partner := link["partner"]) and partner["ride"]:
        inputs = inputs | {"link": link | {"partner": partner | {"preview": _preview(*partner["ride"][:3])}}}
    decision = step["decision"] | {"overridden": None}
    return step | {"inputs": inputs, "decision": decision, "memory": memory and _from_version_3(memory, assumed)}


def _preview(accel: float, head_accel: float, head_speed: float) -> Preview:
    """Up to version 3 a member told one acceleration, and no plan."""
    head, offset = (Forecast(tuple(rate * knot for knot in KNOTS)) for rate in (head_accel, accel - head_accel))
    return Preview(accel, head, offset, head_speed)


def _from_version_3(old: dict[str, Any], assumed: Assumptions) -> dict[str, Any]:
    """Up to version 3 the memory was flat, and had flags in place of a commitment. No plan is carried over."""
    trust, track, granted = old["trust"], old["track"], old["envelope"]
    stranger = Envelope(old.get("stranger_braking") or assumed.stranger_braking)
    unbound = trust["partner_gap"] is not None or trust["since_breach"] < EMERGENCY_HOLD
    empty_road = old.get("empty_road", False)
    estimate = {
        "timing": {"now": old["time"], "start": old["period_start"]},
        "bounds": old["bounds"],
        "last_command": old["previous_command"],
        "command": old["command"],
        "granted": granted,
        "allowed": stranger if unbound else granted,
        "target": trust | {"empty_road": empty_road, "gap": track["gap"] if track and not empty_road else None},
        "doubts": trust,
    }
    ceiling = stranger if old.get("safe_from_stranger") else granted, old["braking_limit"]
    course = PlannerMemory(cruise_speed=old["aim"].get("cruise_speed"))
    return old | {"state": (estimate, ceiling if old["committed"] else None), "course": course}


def _from_version_1(old: dict[str, Any], assumed: Assumptions) -> dict[str, Any]:
    """Version 1 counted in whole periods, and named some things otherwise."""
    envelope = Envelope(assumed.standing_braking)
    for age, braking in enumerate(old["grants"]):
        envelope = envelope.with_lease(lease_of(braking, old["time"] - age * assumed.period, assumed))
    last_gap = old["bounds"]["last_gap"]
    speeds = {"front": "front_speed", "ego": "ego_speed"}
    past = [
        (assumed.period, p["command"], assumed.actuator, p["ego_accel"], (-p["braking"], assumed.widest_accel))
        for p in old["bounds"]["past"]
    ]
    return old | {
        "period_start": old["time"],
        "command": old["commands"][0],
        "previous_command": old["commands"][1],
        "envelope": envelope,
        "braking_limit": assumed.brakes,
        "bounds": _renamed(old["bounds"], speeds) | {"past": past, "past_gaps": [last_gap] if last_gap else []},
        "aim": {},
        "track": old["track"] and _renamed(old["track"], speeds),
        "trust": _renamed(old["trust"], {"since_odds": "since_disagreement", "partner": "partner_gap"}),
    }


def _renamed(values: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    return {names.get(name, name): value for name, value in values.items()}
