"""What is known of a running vehicle from its step records. It needs no ROS."""

import math
from dataclasses import dataclass
from typing import Any

from ..cacc.modes import Mode
from ..cacc.records.codec import decode_step
from ..cacc.step import Step
from ..errors import InputError
from ..views.status import Status, status_of

SILENCE = 1.0
"""Seconds without a step after which the last one no longer says what a vehicle is doing."""


@dataclass
class Sighting:
    """The last step heard from one vehicle. Times are on the monotonic clock, so the vehicle's own may be any."""

    namespace: str
    step: Step | None = None
    heard_at: float = -math.inf
    problem: str = "no step has come yet"

    def take(self, record: str, now: float) -> None:
        """Take a step record. One that cannot be read is no sign of life."""
        try:
            if decoded := decode_step(record, "its record"):
                self.step, self.heard_at, self.problem = decoded.step, now, ""
            else:
                self.problem = "its record cannot be read"
        except InputError as error:
            self.problem = str(error)

    def figures(self, now: float) -> dict[str, Any]:
        """The figures of the vehicle's last step, except that a silent vehicle is never guaranteed."""
        step, silent = self.step, now - self.heard_at > SILENCE
        member = step.member if step else None
        status = status_of(step)._asdict() if step else dict.fromkeys(Status._fields) | {"ages": {}}
        notes = step.notes() if step else []
        return {
            "namespace": self.namespace,
            "name": member and member.name,
            "silent": silent,
            "seconds_since_step": now - self.heard_at if step else None,
            **status,
            "guaranteed": bool(status["guaranteed"]) and not silent,
            "hampered": bool(step and step.hampered) and not silent,
            "nothing_ahead": status["gap"] == math.inf,
            "partner": member and member.partner,
            "follower": member and member.follower,
            "agreements": [member.ahead, member.behind] if member else [],
            "notes": [self.problem, *notes] if self.problem else notes,
        }


def is_sound(vehicle: dict[str, Any]) -> bool:
    """Whether these figures are of a vehicle that is heard, and is guaranteed or disengaged."""
    return not vehicle["silent"] and (vehicle["guaranteed"] or vehicle["mode"] == Mode.OFF.value)
