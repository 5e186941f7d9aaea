"""Whether Autoware's own stops are as strong as the member's profile says that its brakes are.

Each of them overrides the member. The emergency stop is also the command time-out, if the adapter dies: a topic monitor
notices, and the diagnostics' aggregator, the handler and the operator each pass that on at their next tick.
"""

from collections.abc import Mapping
from typing import Any

from ...cacc.profile.settings import VehicleProfile
from ...safety.gate.motion import ego_after

GATE, OPERATOR, HANDLER = "vehicle_cmd_gate", "mrm_emergency_stop_operator", "mrm_handler"
MONITOR = "topic_state_monitor_trajectory_follower_control_cmd"
MOST_BRAKING, MOST_JERK = "nominal.lon_acc_lim_for_lon_vel", "nominal.lon_jerk_lim_for_lon_acc"
STOPS = (
    (GATE, "emergency_acceleration"),
    (GATE, "moderate_stop_service_acceleration"),
    (OPERATOR, "target_acceleration"),
)
PARAMETERS = {
    GATE: (
        "use_emergency_handling",
        "emergency_acceleration",
        "moderate_stop_service_acceleration",
        MOST_BRAKING,
        MOST_JERK,
    ),
    OPERATOR: ("update_rate", "target_acceleration", "target_jerk"),
    HANDLER: ("update_rate",),
    MONITOR: ("topic", "timeout"),
}
"""The parameters of Autoware that decide its stops, by their node's name."""
HOLDING, STANDING = -3.4, 0.01
"""What the trajectory follower commands in a planned standstill, m/s², and the speed below which it stands, m/s."""
UNREAD_TICKS = 0.2
"""Seconds for the ticks of the monitor and of the aggregator, which are taken to be at their stock 10 Hz."""
STRIDE, COMPARED, TOLERANCE = 0.02, 6.0, 0.01
"""Two stops are compared every STRIDE for COMPARED, both in s, and may differ by TOLERANCE, in m."""


def is_an_emergency(settings: VehicleProfile, acceleration: float, speed: float) -> bool:
    """Whether a command of the trajectory follower is beyond both the profile's brakes and a planned standstill."""
    return acceleration < min(settings.limits.min_command, HOLDING) - 1e-3 and speed > STANDING


def weakness(settings: VehicleProfile, found: Mapping[str, Mapping[str, Any]], topic: str) -> str:
    """The first way in which the parameters that were `found` are too weak, or nothing. `topic` is the adapter's."""
    if silent := [node for node in PARAMETERS if node not in found]:
        return f"the parameters of {silent[0]} cannot be read" + ". Is use_control_command_gate on?" * (
            silent == [GATE]
        )
    gate, brakes = found[GATE], -settings.limits.min_command
    if not gate["use_emergency_handling"]:
        return f"use_emergency_handling of {GATE} is false"
    brakings = {f"{name} of {node}": -found[node][name] for node, name in STOPS}
    for name, braking in (brakings | {f"{MOST_BRAKING} of {GATE}": min(gate[MOST_BRAKING], default=0.0)}).items():
        if not braking >= brakes:
            return f"{name} gives braking of {braking:g} m/s², and the profile counts on {brakes:g}"
    if found[MONITOR]["topic"] != topic:
        return f"{MONITOR} watches {found[MONITOR]['topic']}, so nothing stops the vehicle if {topic} falls silent"
    ticks = sum(1 / max(found[node]["update_rate"], 1e-3) for node in (OPERATOR, HANDLER))
    delay = found[MONITOR]["timeout"] + UNREAD_TICKS + ticks
    jerk = min(-found[OPERATOR]["target_jerk"], min(gate[MOST_JERK], default=0.0))
    if not (further := overrun(settings, delay, jerk)) <= TOLERANCE:
        return (
            f"if this adapter died, the stop would begin after {delay:.2f} s at {jerk:g} m/s³, and run {further:.1f} m "
            "further than the profile's slowest"
        )
    return ""


def overrun(settings: VehicleProfile, delay: float, jerk: float) -> float:
    """How far a stop from full drive, with this delay and jerk, can run beyond the profile's slowest stop, m.

    The profile covers the command gate and the vehicle together, so the vehicle alone is given its shortest lag.
    """
    assumed = settings.assumptions
    (full, drive), most = assumed.commands, 0.0
    slowest = stack = 0.0, 1000.0, drive  # so fast that neither comes to rest
    for stride in range(round(COMPARED / STRIDE)):
        time = (stride + 0.5) * STRIDE
        slowest = ego_after(slowest, full, 0.0, assumed.lag.high, STRIDE)
        stack = ego_after(stack, max(drive - jerk * max(time - delay, 0.0), full), 0.0, assumed.lag.low, STRIDE)
        most = max(most, stack[0] - slowest[0] - assumed.drivetrain.impulse * time)
    return most
