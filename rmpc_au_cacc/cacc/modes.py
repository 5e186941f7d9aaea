"""The modes, and the one pure function that chooses among them. docs/driving.md says what each does."""

from dataclasses import dataclass
from enum import Enum

from ..safety.doubts import EMERGENCY_HOLD

SIGHT_HOLD = 0.3
V2V_HOLD = 0.5
OUTAGE_HOLD = 1.0
"""Seconds for which the cause must have been gone before stop, sensor and acc are left."""

STOPPING_SPEED = 0.4
FRONT_STOPPED, FRONT_MOVING = 0.15, 0.35
NEAR, FAR = 1.0, 3.0
"""Hold begins at the lower of each pair, in m/s and in m beyond the aim, and ends at the higher; at full size."""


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
    CRUISE = "cruise"


PLANNED = (Mode.FOLLOW, Mode.SENSOR, Mode.ACC, Mode.HOLD, Mode.CRUISE)
"""The modes in the safe set, in which the LP decides."""


@dataclass(slots=True)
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
    empty_road: bool = False
    dropping_back: bool = False
    """An assumption is seen to be broken."""
    size: float = 1.0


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
    if now.empty_road:
        return Mode.CRUISE
    if holds(previous, now):
        return Mode.HOLD
    outage = now.long_outage or (previous == Mode.ACC and now.since_unheard <= OUTAGE_HOLD)
    if now.stranger or now.dropping_back or outage:
        return Mode.ACC
    return Mode.SENSOR if now.since_unheard <= V2V_HOLD * (previous == Mode.SENSOR) else Mode.FOLLOW


def holds(previous: Mode, now: Situation) -> bool:
    """Whether both vehicles stand, with the gap near the aim."""
    front_limit, surplus_limit = (FRONT_MOVING, FAR) if previous == Mode.HOLD else (FRONT_STOPPED, NEAR)
    standing = now.ego_speed < STOPPING_SPEED * now.size and now.front_speed < front_limit * now.size
    return standing and now.surplus < surplus_limit * now.size and not now.empty_road
