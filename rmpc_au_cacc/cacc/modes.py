"""The modes. Each is a name for what a step did, worked out afterwards. docs/driving.md says what each means."""

from enum import Enum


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
    LOST = "lost"
