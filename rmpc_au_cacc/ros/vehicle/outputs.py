"""All that `ego_vehicle` and `vehicle` say: commands, grants, records, diagnostics, telemetry and its log."""

import math
import re
import time
from typing import Any

from std_msgs.msg import Float64, String

from ... import names
from ...cacc.follower import Follower
from ...cacc.modes import Mode
from ...cacc.records import codec as records
from ...cacc.step import Decision, Step
from ...safety.observer.inbox import TOO_CLOSE_RUN
from .messages import LATCHED, record_publisher, status_publisher, value_publisher
from .telemetry import Telemetry
from .wiring import Wiring

QUIET_TIME, REMINDER_TIME = 1.0, 10.0
ALARMS = (Mode.EMERGENCY, Mode.STOP, Mode.LOST)


class Outputs:
    """A controller node's publishers and log. `topics` has each input's resolved name, for naming a silent one."""

    def __init__(
        self,
        node: Any,
        follower: Follower,
        qos: Any,
        record_qos: Any,
        topics: dict[str, str],
        telemetry: Telemetry,
        wiring: Wiring,
    ) -> None:
        self._node, self._follower, self._topics, self._telemetry = node, follower, topics, telemetry
        self._wiring, self.commands = wiring, node.create_publisher(Float64, names.COMMAND, qos)
        if "front_velocity" in topics:  # a member's grants go in its beacons
            self._bound = value_publisher(node, names.BOUND, "Float64", qos)
            self._grant = record_publisher(node, names.GRANT, qos)
        self._step = node.create_publisher(String, names.STEP, record_qos)
        self._profile = node.create_publisher(String, names.PROFILE, LATCHED)
        self._diagnostics = status_publisher(node)
        self._sequence, self._overruns, self._said, self._said_at = 0, 0, "", -math.inf
        self._violations = 0
        self.describe()

    def describe(self) -> None:
        """Publish the effective profile with its terminal set."""
        self._profile.publish(String(data=records.encode_profile(self._follower)))
        self._described_at = time.monotonic()

    def command(self, decision: Decision) -> None:
        """Publish the command, if there is one."""
        if decision.command is not None:
            self.commands.publish(Float64(data=float(decision.command)))

    def act(self, decision: Decision) -> None:
        """Publish the command, and the grant for the pair's front vehicle."""
        self.command(decision)
        self._grant(decision.grant)
        self._bound(decision.grant.braking, decision.grant.issued)

    def report(self, step: Step) -> None:
        """Publish the record, the diagnostics and the telemetry, and log a change of state."""
        self._overruns += step.overrun
        self._violations += step.inputs.too_close >= TOO_CLOSE_RUN
        self._step.publish(String(data=records.encode_step(self._sequence, step)))
        self._sequence += 1
        decision, now = step.decision, time.monotonic()
        state = f"mode {decision.mode.value}, gap {'guaranteed' if decision.guaranteed else 'NOT guaranteed'}"
        agreements = [step.member.ahead, step.member.behind] if step.member else []
        text = "; ".join([state, *agreements, *step.notes(self._topics)])
        fine = not step.hampered and (decision.mode == Mode.OFF or (decision.guaranteed and not step.inputs.faults))
        self._diagnose(step, "; ".join([text, *self._wiring.faults]), fine and not self._wiring.faults)
        self._telemetry.publish(step)
        news = text if fine else _without_numbers(text)
        if now - self._said_at >= (QUIET_TIME if news != self._said else math.inf if fine else REMINDER_TIME):
            self._said, self._said_at = news, now
            if fine:
                self._node.get_logger().info(text)
            else:
                self._node.get_logger().warning(text)
        if now - self._described_at >= records.PROFILE_PERIOD:
            self.describe()

    def _diagnose(self, step: Step, text: str, fine: bool) -> None:
        decision, inputs = step.decision, step.inputs
        values = {"mode": decision.mode.value, "guaranteed": str(int(decision.guaranteed))}
        for name in self._topics:
            reading = getattr(inputs, name)
            values[f"{name}_age"] = (
                f"{inputs.time - reading.time:.3f}" if reading else inputs.faults.get(name, "silent")
            )
        values |= {"step_ms": f"{step.compute_ms:.3f}", "overruns": str(self._overruns)}
        values["violations"] = str(self._violations)
        if member := step.member:
            values |= {"name": member.name, "partner": member.partner or "", "follower": member.follower or ""}
            values |= {f"packets {fault}": str(count) for fault, count in member.rejected.items()}
        alarm = decision.mode in ALARMS or decision.infeasible
        self._diagnostics("OK" if fine else "ERROR" if alarm else "WARN", text, values)


def _without_numbers(text: str) -> str:
    """The text without its numbers, so that a message in which only they change is not logged as new."""
    return re.sub(r"\b\d+(\.\d+)?\b", "", text)
