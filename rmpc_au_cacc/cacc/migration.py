"""Step records of earlier releases, in today's form."""

from typing import Any

from ..safety.lease import Envelope, lease_of
from .settings import Settings, VehicleProfile


def step_from_version_1(step: dict[str, Any], settings: Settings | None) -> dict[str, Any]:
    """Version 1 differs in its memory, which counted in whole periods and named some things otherwise."""
    assumed = (settings if isinstance(settings, VehicleProfile) else VehicleProfile()).assumptions
    old = step["memory"]
    envelope = Envelope(assumed.standing_braking)
    for age, braking in enumerate(old["grants"]):
        envelope = envelope.with_lease(lease_of(braking, old["time"] - age * assumed.period, assumed))
    last_gap = old["bounds"]["last_gap"]
    speeds = {"front": "front_speed", "ego": "ego_speed"}
    past = [
        (assumed.period, p["command"], assumed.actuator, p["ego_accel"], (-p["braking"], assumed.widest_accel))
        for p in old["bounds"]["past"]
    ]
    memory = old | {
        "period_start": old["time"],
        "command": old["commands"][0],
        "previous_command": old["commands"][1],
        "envelope": envelope,
        "braking_limit": assumed.brakes,
        "bounds": _renamed(old["bounds"], speeds) | {"past": past, "past_gaps": [last_gap] if last_gap else []},
        "aim": {"time_gap": old["time_gap"]},
        "track": old["track"] and _renamed(old["track"], speeds),
        "trust": _renamed(old["trust"], {"since_odds": "since_disagreement", "partner": "partner_gap"}),
    }
    return step | {"memory": memory}


def _renamed(values: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    return {names.get(name, name): value for name, value in values.items()}
