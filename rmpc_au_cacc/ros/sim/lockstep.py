"""The paper's simulation as nodes. Each waits for the others, so no timing can slip.

A step goes round once: world (clock, gap, speeds), front (its speed over V2V), ego (command, grant),
front (its acceleration), and back to the world.
"""

import time
from functools import partial
from typing import Any

from rosgraph_msgs.msg import Clock

from ... import names
from ...analysis.truth import FrontCommand, FrontState
from ...cacc.profile.settings import PaperProfile
from ...formats import wire
from ...safety.gate.envelope import Grant
from ...sim.scenario import Scenario
from ...sim.world.point_masses import LockstepFront, PointMasses
from ..vehicle.messages import LOSSLESS, record_publisher, subscribe_record, subscribe_value, value_publisher
from ..vehicle.runtime import LONGEST_WAIT, Task
from .simulation import World


class LockstepWorld(World):
    """Both bodies, the ego's sensors and the clock."""

    def __init__(self, node: Any, settings: PaperProfile, scenario: Scenario, rate: float) -> None:
        super().__init__(node, settings, scenario)
        self._bodies, self._period = PointMasses(settings, scenario), settings.step / rate
        self._clock = node.create_publisher(Clock, names.CLOCK, LOSSLESS)
        self._gap = value_publisher(node, names.INPUT_TOPICS["gap"], "Float64", LOSSLESS)
        self._speed = value_publisher(node, names.INPUT_TOPICS["velocity"], "Float64", LOSSLESS)
        self._front = record_publisher(node, names.FRONT_STATE, LOSSLESS)
        self._truth = record_publisher(node, names.TRUTH, LOSSLESS)
        self._answers: dict[str, Any] = {}
        subscribe_value(node, names.COMMAND, "Float64", LOSSLESS, lambda value, _: self._take("command", value))
        subscribe_record(node, names.GRANT, Grant, LOSSLESS, partial(self._take, "grant"))
        subscribe_record(node, names.FRONT_COMMAND, FrontCommand, LOSSLESS, partial(self._take, "front"))
        self._due, self._waiting = time.monotonic(), False

    def poll(self) -> float:
        """Begin the next step when the last has gone round and its time has come."""
        wait = self._due - time.monotonic()
        if self._waiting or wait > 0:
            return LONGEST_WAIT if self._waiting else wait
        bodies, clock = self._bodies, Clock()
        self._waiting = True
        wire.set_time(clock.clock, bodies.time)
        self._clock.publish(clock)
        self._gap(bodies.gap, bodies.time)
        self._speed(bodies.ego_speed, bodies.time)
        self._front(FrontState(bodies.time, bodies.time, bodies.front_speed))
        return LONGEST_WAIT

    def _take(self, name: str, answer: Any) -> None:
        self._answers[name] = answer
        if len(self._answers) == 3:
            truth = self._bodies.advance(**self._answers)
            self._truth(truth)
            self._account(truth, self._answers["grant"].braking)
            self._answers, self._waiting = {}, False
            self._due = max(self._due + self._period, time.monotonic())


class LockstepFrontVehicle(Task):
    """The front vehicle's computer and the radio."""

    def __init__(self, node: Any, settings: PaperProfile, scenario: Scenario, seed: int) -> None:
        self._front, self._state = LockstepFront(settings, scenario, seed), FrontState(0.0, 0.0, 0.0)
        self._speed = value_publisher(node, names.INPUT_TOPICS["front_velocity"], "Float64", LOSSLESS)
        self._command = record_publisher(node, names.FRONT_COMMAND, LOSSLESS)
        subscribe_record(node, names.FRONT_STATE, FrontState, LOSSLESS, self._broadcast)
        subscribe_record(node, names.GRANT, Grant, LOSSLESS, self._drive)

    def _broadcast(self, state: FrontState) -> None:
        self._state = state
        self._speed(self._front.broadcast(state.time, state.speed), state.time)

    def _drive(self, grant: Grant) -> None:
        self._command(self._front.drive(self._state.time, self._state.speed, grant))
