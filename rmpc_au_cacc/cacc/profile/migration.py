"""Step records of earlier releases, in today's form."""

from typing import Any

from ...safety.assumptions import Assumptions
from ...safety.doubts import EMERGENCY_HOLD
from ...safety.lease import Envelope, lease_of
from ..link import KNOTS, Forecast, Preview
from ..memory import Course
from .settings import Settings, VehicleProfile


def migrated(step: dict[str, Any], version: int, settings: Settings | None) -> dict[str, Any]:
    """The versions differ in the memory, and in what a member has heard of the plans ahead."""
    assumed = (settings if isinstance(settings, VehicleProfile) else VehicleProfile()).assumptions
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
    course = Course(cruise_speed=old["aim"].get("cruise_speed"))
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
