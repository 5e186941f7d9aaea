"""The modes, and the one pure function that chooses among them. docs/safety.md says what each does."""

from dataclasses import dataclass
from enum import Enum

EMERGENCY_HOLD = 0.6
SIGHT_HOLD = 0.3
V2V_HOLD = 0.5
OUTAGE_HOLD = 1.0
"""Seconds for which the cause must have been gone before emergency, stop, sensor and acc are left."""

STOPPING_SPEED = 0.4
FRONT_STOPPED, FRONT_MOVING = 0.15, 0.35
NEAR, FAR = 1.0, 3.0
"""Hold begins at the lower of each pair, in m/s and in m beyond the aim, and ends at the higher."""


class Mode(str, Enum):
    """What the follower is doing."""

    FOLLOW = "follow"
    SENSOR = "sensor"
    ACC = "acc"
    HOLD = "hold"
    RECOVER = "recover"
    EMERGENCY = "emergency"
    FALLBACK = "fallback"
    STOP = "stop"
    OFF = "off"


@dataclass(frozen=True)
class Situation:
    """What the choice of a mode depends on. Each `since_` is in seconds, and 0 while its cause lasts."""

    engaged: bool
    too_close: bool
    """The gap sensor has said so several times running."""
    since_breach: float
    since_blind: float
    """Since the gap or the ego's speed was missing."""
    since_unheard: float
    """Since V2V was stale, or at odds with the gap sensor."""
    long_outage: bool
    stranger: bool
    feasible: bool
    comfortable: bool
    """The command of the recovery is itself safe."""
    ego_speed: float
    front_speed: float
    surplus: float
    """The gap less the aim."""


def next_mode(previous: Mode, now: Situation) -> Mode:
    """The mode of this step. A failure of the solver turns any mode that needs it into fallback."""
    if not now.engaged:
        return Mode.OFF
    if now.too_close or now.since_breach < EMERGENCY_HOLD:
        return Mode.EMERGENCY
    if now.since_blind <= SIGHT_HOLD * (previous == Mode.STOP):
        return Mode.STOP
    if not now.feasible or (previous in (Mode.RECOVER, Mode.EMERGENCY) and not now.comfortable):
        return Mode.RECOVER
    front_limit, surplus_limit = (FRONT_MOVING, FAR) if previous == Mode.HOLD else (FRONT_STOPPED, NEAR)
    if now.ego_speed < STOPPING_SPEED and now.front_speed < front_limit and now.surplus < surplus_limit:
        return Mode.HOLD
    if now.stranger or now.long_outage or (previous == Mode.ACC and now.since_unheard <= OUTAGE_HOLD):
        return Mode.ACC
    return Mode.SENSOR if now.since_unheard <= V2V_HOLD * (previous == Mode.SENSOR) else Mode.FOLLOW
