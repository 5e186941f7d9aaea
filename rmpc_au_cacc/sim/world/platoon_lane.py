"""All of a platoon but its computers: the bodies, their sensors, the radio, and the head's driver.

Vehicles are counted from 0 at the head, and are named v1, v2 and so on.
"""

import math
import random
from collections.abc import Sequence

from ...analysis.spacing import LENGTH
from ...analysis.truth import TOLERANCE
from ...cacc.follower import Follower
from ...cacc.profile.terminal import assumptions_of
from ...cacc.step import MemberStatus, Step
from ...names import member_name
from ..scenario import Scenario
from .channel import Channel, Delayed
from .drivers import HeadDriver
from .front import USUAL_DELAY
from .lane import Lane
from .lineup import vehicle_settings
from .promised_rear import PromisedRear
from .road import Road
from .sensors import Sensors

NEIGHBOURS = 2
"""A beacon reaches this many vehicles each way, and that of a head reaches all of its platoon."""


class PlatoonLane(Lane):
    """A platoon's lane. `gaps` are from the second vehicle on, and the run-up lasts from `begins` to `start`."""

    def __init__(
        self,
        vehicles: Sequence[Follower],
        scenario: Scenario,
        seed: int,
        gaps: Sequence[float],
        begins: float,
        start: float = 0.0,
    ) -> None:
        settings = vehicle_settings([one.profile for one in vehicles])
        self._assumed = [assumptions_of(own, one.terminal) for own, one in zip(settings, vehicles, strict=True)]
        self._reaches = [assumed.tracking.reach if assumed.tracking else 0.0 for assumed in self._assumed]
        self._rears: dict[int, PromisedRear] = {}
        self._scenario, self._seed = scenario, seed
        self.driver = HeadDriver(settings[0], scenario, seed)
        self.received = [Delayed[bytes]() for _ in settings]
        """The packets on their way to each vehicle, by seconds into the scenario."""
        self.order = list(range(len(settings)))
        """The vehicles that are still in the lane."""
        self.statuses: list[MemberStatus | None] = [None] * len(settings)
        """What each member said of itself at its last step."""
        self._named = {member_name(index): index for index in range(len(settings))}
        self._links: dict[tuple[int, int], Channel[bytes]] = {}
        self._audiences: dict[tuple[int, int], list[Channel[bytes]]] = {}
        self._heads = [True] * (len(settings) + 1)
        rng, position, roads, sensors = random.Random(f"phases {seed}"), 0.0, list[Road](), list[Sensors]()
        for index, own in enumerate(settings):
            plant = {
                "lag_scale": dict(scenario.platoon.lag_scales).get(index + 1, scenario.plant.lag_scale),
                "speed_scale": dict(scenario.platoon.speed_scales).get(index + 1, scenario.plant.speed_scale),
            }
            if scenario.platoon.opposed:
                plant["end"] = (scenario.plant.end or 1.0) * (-1) ** index
            update = {"plant": scenario.plant.model_copy(update=plant)}
            seen, own_seed = scenario.as_met_by(index + 1).model_copy(update=update), seed * 1000 + index
            speed = scenario.ego_speed if index else scenario.front.speeds[0][1]
            position -= gaps[index - 1] + LENGTH if index else 0.0
            roads.append(road := Road(own, seen, own_seed, start))
            road.place(begins, position + speed * (begins - start), speed, roads[index - 1] if index else None)
            sensors.append(Sensors(own, seen, own_seed))
        super().__init__(roads, sensors, [begins + rng.random() * own.period for own in sensors], begins, start)

    def broadcast(self, sender: int, packet: bytes, time: float, is_head: bool) -> None:
        """Each link loses and delays packets by itself."""
        self._heads[sender], last = is_head, sender + NEIGHBOURS
        if is_head:
            last = max(last, self._heads.index(True, sender + 1))
        if (sender, last) not in self._audiences:
            receivers = range(max(sender - NEIGHBOURS, 0), min(last + 1, len(self.roads)))
            self._audiences[sender, last] = [self._link(sender, one) for one in receivers if one != sender]
        for link in self._audiences[sender, last]:
            link.send(packet, time - self.start)

    def _link(self, sender: int, receiver: int) -> Channel[bytes]:
        if (sender, receiver) not in self._links:
            rng = random.Random(f"link {self._seed} {sender} {receiver}")
            self._links[sender, receiver] = Channel(self._scenario.link, USUAL_DELAY, rng, self.received[receiver])
        return self._links[sender, receiver]

    def note_step(self, index: int, step: Step) -> None:
        """Take a member's step, to judge breaches by.

        Braking is one if it is beyond what the follower counts on, or beyond what the leader has promised. The second
        is needed because a follower that hears of a breach stops counting, often before the brakes have bitten.
        A member that tracks a reference has promised to stay ahead of its tube's rear, and is held to that.
        """
        road, before, now = self.roads[index], self.statuses[index], step.member
        partner = step.inputs.partner if now and now.partner else None
        road.counted = max(-step.decision.grant.lower, partner.reach or 0.0) if partner else math.inf
        if not (before and now and now.follower and now.follower == before.follower):
            self._rears.pop(index, None)
        elif (promised := max(before.limit or 0.0, now.limit or 0.0)) < self._reaches[index]:
            rear = self._rears.setdefault(index, PromisedRear(self._assumed[index], self.sensors[index].speed_scale))
            self.roads[self._named[now.follower]].breach |= rear.is_broken(step, road, promised)
        else:
            self._rears.pop(index, None)
            self.roads[self._named[now.follower]].breach |= road.hardest_braking > promised + TOLERANCE
        self.statuses[index], road.hardest_braking = now, 0.0

    def ahead_of(self, index: int) -> int | None:
        """The vehicle next ahead in the lane."""
        return self.order[self.order.index(index) - 1] if index in self.order[1:] else None

    def behind(self, index: int) -> int | None:
        """The vehicle next behind in the lane."""
        return self.order[self.order.index(index) + 1] if index in self.order[:-1] else None

    def remove(self, index: int) -> None:
        """The vehicle changes to an empty lane."""
        ahead, behind = self.ahead_of(index), self.behind(index)
        self.order.remove(index)
        self.roads[index].follow(None)
        self.roads[index].aside = True
        if behind is not None:
            self.roads[behind].follow(None if ahead is None else self.roads[ahead])
