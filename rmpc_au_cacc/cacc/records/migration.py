"""Step records of earlier releases, in today's schema. Their memory is dropped, but for the belief."""

from typing import Any

from ...safety.gate.timing import RESOLUTION
from ..predecessor import KNOTS
from ..profile.settings import Settings, VehicleProfile


def migrated(step: dict[str, Any], version: int, settings: Settings | None) -> dict[str, Any]:
    """A step of versions 1 to 4. These kept a member's further inputs in `link`, and its partner within that."""
    inputs, link = step["inputs"], step["inputs"].get("link")
    if link:
        partner = link["partner"] or {}
        if version < 4 and partner.get("ride"):
            partner |= {"preview": _preview(*partner["ride"][:3])}
        inputs |= link | {"ahead": link | partner | {"contract": "promise" if partner else "none"}}
    elif (speed := inputs.get("front_velocity")) and isinstance(
        settings := settings or VehicleProfile(), VehicleProfile
    ):
        # A speed without a stamp was taken to be within the latency, and one with a stamp within the clocks' skew.
        latency, spread = settings.inputs.v2v_latency, speed.get("spread", 0.0)
        inputs |= {"v2v_unstamped": abs(spread - latency) < RESOLUTION and latency > 2 * settings.bound.clock_skew}
    return step | {"belief": step["memory"] and _belief(step["memory"], version)}


def _preview(accel: float, head_accel: float, head_speed: float) -> tuple[Any, ...]:
    """Up to version 3 a member told one acceleration, and no plan."""
    head, offset = (([rate * knot for knot in KNOTS], 0.0) for rate in (head_accel, accel - head_accel))
    return accel, head, offset, head_speed


def _belief(memory: dict[str, Any], version: int) -> tuple[Any, ...]:
    """Up to version 3 the memory was flat, and the target was part of `trust`."""
    estimate = memory["state"][0] if version == 4 else memory
    target = estimate["target"] if version == 4 else memory["trust"] | {"empty_road": memory.get("empty_road", False)}
    stranger, empty = target["partner" if version == 1 else "partner_gap"] is not None, target["empty_road"]
    lost, gap = target.get("since_seen", 0.0) > 0 and not empty, memory["track"] and memory["track"]["gap"]
    return stranger, lost, empty, gap, estimate["bounds"].get("ahead_since"), memory["trust"]["since_mismatch"] == 0
