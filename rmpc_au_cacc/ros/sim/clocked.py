"""A world on the wall clock, for the pair or a platoon. No node waits for another."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from std_msgs.msg import Float64, String

from ... import names
from ...cacc.profile.settings import VehicleProfile
from ...formats import wire
from ...sim.scenario import Scenario
from ...sim.world.lane import Lane
from ...sim.world.sensors import DANGER
from ..vehicle.messages import LATCHED, LOSSLESS, NEWEST, RELIABLE, record_publisher, value_publisher
from ..vehicle.runtime import LONGEST_WAIT, seconds
from .simulation import World

RUN_UP = 0.5
"""Seconds for which the vehicles coast, while the nodes finish finding one another."""


class VehiclePort:
    """The topics of one controller's node. The pair's follower has no `name`."""

    def __init__(self, node: Any, name: str = "") -> None:
        self.name = name
        self.send = {
            name: value_publisher(node, self.topic(names.INPUT_TOPICS[name]), wire.STAMPED[name], RELIABLE)
            for name in DANGER
        }
        self.truth = record_publisher(node, self.topic(names.TRUTH), LOSSLESS)
        self.ready, self.timeout_braking, self.granted = False, 0.0, 0.0
        node.create_subscription(String, self.topic(names.PROFILE), lambda _: setattr(self, "ready", True), LATCHED)

    def topic(self, relative: str) -> str:
        """A topic's name in the vehicle's namespace."""
        return f"{self.name}/{relative}".lstrip("/")


class ClockedWorld(World):
    """The bodies and their sensors. A subclass has the lane, and whatever else crosses between the vehicles."""

    early = 0.0
    """A reading is sent up to this many seconds before it is due. Its stamp says how old it is."""

    def __init__(self, node: Any, settings: VehicleProfile, scenario: Scenario, ports: Sequence[VehiclePort]) -> None:
        super().__init__(node, settings, scenario)
        self._ports, self._report_at = ports, math.inf
        self._lane: Lane | None = None
        for index, port in enumerate(ports):
            node.create_subscription(Float64, port.topic(names.COMMAND), partial(self._take_command, index), NEWEST)

    @abstractmethod
    def _begin(self, now: float, start: float) -> Lane | None:
        """The lane of a scenario that begins at `start`, or None if a node is still missing."""

    @abstractmethod
    def _exchange(self, now: float) -> float:
        """Send all that is due besides the readings, and return the seconds until the next call."""

    def _take_command(self, index: int, message: Any) -> None:
        if lane := self._under_way():
            lane.roads[index].command(message.data, travelled=True, timeout_braking=self._ports[index].timeout_braking)

    def _under_way(self) -> Lane | None:
        """The lane as it is now, once the scenario has begun."""
        now, lane = seconds(self._node), self._lane
        return self._advanced(lane, now) if lane and now >= lane.start else None

    def poll(self) -> float:
        """Move the bodies up to now, and send what is due."""
        now = seconds(self._node)
        if self._lane is None:
            self._report_at = ((now + RUN_UP) // self._step + 1) * self._step
            self._lane = self._begin(now, self._report_at)
        if self._lane is None:
            return LONGEST_WAIT
        for port, sensors in zip(self._ports, self._advanced(self._lane, now).sensors, strict=True):
            for message in sensors.take(now + self.early):
                if now > self._lane.start - self._step * 0.9:  # so that each vehicle's first step is the scenario's
                    port.send[message.name](message.value, min(message.stamp, now))
        return self._exchange(now)

    def _advanced(self, lane: Lane, now: float) -> Lane:
        while self._report_at <= now and self.status is None:
            lane.advance(self._report_at)
            truths = [road.truth() for road in lane.roads]
            for port, truth in zip(self._ports, truths, strict=True):
                port.truth(truth)
            truth, port = min(zip(truths, self._ports, strict=True), key=lambda pair: pair[0].least_gap)
            self._account(replace(truth, violation=any(one.violation for one in truths)), port.granted, port.name)
            self._report_at = (round(self._report_at / self._step) + 1) * self._step
        lane.advance(now)
        return lane
