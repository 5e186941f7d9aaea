"""What drives the cars in SUMO: one of Plexe's laws, or our members."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import sumo_lane
from sumo_lane import STEP, State

from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.names import member_name
from rmpc_au_cacc.platoon import Member
from rmpc_au_cacc.sim.scenario import Scenario
from rmpc_au_cacc.sim.world.channel import Delayed
from rmpc_au_cacc.sim.world.errors import Instrument
from rmpc_au_cacc.sim.world.lineup import line_up, vehicle_settings
from rmpc_au_cacc.sim.world.sensors import DANGER, SensorMessage


class Platoon(Protocol):
    """The computers of all the cars, for one run."""

    @property
    def gaps(self) -> Sequence[float]:
        """At the start, from the second car on."""

    def guaranteed(self, car: int) -> bool:
        """Whether the car now says that its gap is guaranteed."""

    def engage(self) -> None:
        """Take over the cars, once SUMO runs."""

    def beacon(self, car: int, now: float) -> bytes:
        """What the car broadcasts."""

    def hear(self, car: int, sender: int, packet: bytes, now: float) -> None:
        """Take a beacon that has arrived."""

    def control(self, tick: int, states: Sequence[State], wish: float) -> None:
        """Act before SUMO's step of this number. `wish` is the acceleration that the leader's driver wants."""


@dataclass(frozen=True)
class Plexe:
    """Followers that SUMO steers at every step from exact sensors, behind a leader that does as it wishes."""

    law: int
    gaps: Sequence[float]
    parameters: dict[str, float]

    def guaranteed(self, car: int) -> bool:
        """These laws make no such claim."""
        return False

    def engage(self) -> None:
        """Choose the law."""
        for car in range(1, len(self.gaps) + 1):
            for key, value in {"ccac": self.law, **self.parameters}.items():
                sumo_lane.tell(car, key, value)

    def beacon(self, car: int, now: float) -> bytes:
        """Plexe reads these fields in one order, and takes them in another."""
        speed, acceleration, command, x, y, time, *_ = sumo_lane.ask(car, "ccsa")
        return ":".join((speed, acceleration, x, y, time, command)).encode()

    def hear(self, car: int, sender: int, packet: bytes, now: float) -> None:
        """The laws use the leader's beacon and the predecessor's."""
        if sender == 0:
            sumo_lane.tell(car, "cclsa", packet.decode())
        if sender == car - 1:
            sumo_lane.tell(car, "ccpsa", packet.decode())

    def control(self, tick: int, states: Sequence[State], wish: float) -> None:
        """Only the leader needs telling."""
        sumo_lane.command(0, wish)


@dataclass(frozen=True)
class WithFallback(Plexe):
    """A follower drives by ACC for as long as the leader or its predecessor has been silent for `timeout` seconds."""

    timeout: float
    heard_at: dict[tuple[int, int], float] = field(default_factory=dict)

    def hear(self, car: int, sender: int, packet: bytes, now: float) -> None:
        """Note the time too."""
        self.heard_at[car, sender] = now
        super().hear(car, sender, packet, now)

    def control(self, tick: int, states: Sequence[State], wish: float) -> None:
        """Choose each follower's law."""
        for car in range(1, len(states)):
            silence = tick * STEP - min(self.heard_at.get((car, sender), 0.0) for sender in (0, car - 1))
            sumo_lane.tell(car, "ccac", sumo_lane.ACC if silence > self.timeout else self.law)
        super().control(tick, states, wish)


class Members:
    """Our members, already agreed with each other. They share nothing but their beacons."""

    def __init__(self, follower: Follower, cars: int, speed: float, seed: int) -> None:
        vehicles, rng = [follower] * cars, random.Random(f"members {seed}")
        stored, self.gaps = line_up(vehicles, Scenario().changed({"front.speeds": [(0, speed)]}), formed=True)
        key = rng.randbytes(32)
        self.members = [
            Member(follower.twin(), member_name(car), key, promises=stored[car].text()) for car in range(cars)
        ]
        self._computers = [_Computer(car, member, rng) for car, member in enumerate(self.members)]

    def guaranteed(self, car: int) -> bool:
        """By the member's last decision."""
        step = self.members[car].step
        return step is not None and step.decision.guaranteed

    def engage(self) -> None:
        """Each coasts until its first command."""
        for car, member in enumerate(self.members):
            member.begin_drive()
            sumo_lane.command(car, 0.0)

    def beacon(self, car: int, now: float) -> bytes:
        """The member's own."""
        return self.members[car].beacon(now)

    def hear(self, car: int, sender: int, packet: bytes, now: float) -> None:
        """The packet names its sender."""
        self.members[car].hear(packet, now)

    def control(self, tick: int, states: Sequence[State], wish: float) -> None:
        """Only the leader has a wish."""
        for car, computer in enumerate(self._computers):
            computer.sense(tick, states)
            computer.act(tick, None if car else wish)


class _Computer:
    """Puts the profile's periods, sensor errors, sensor latency and longest dead time between a member and SUMO."""

    def __init__(self, car: int, member: Member, rng: random.Random) -> None:
        self._car, self._member = car, member
        self._settings = settings = vehicle_settings([member.follower.profile])[0]
        self._instruments = {
            name: Instrument(name, DANGER[name], settings, Scenario(), rng)
            for name in ("gap", "gap_rate", "velocity", "acceleration")
        }
        self._readings, self._commands = Delayed[SensorMessage](), Delayed[float]()
        self._sample_ticks, self._step_ticks = round(settings.sensing.period / STEP), round(settings.step / STEP)
        self._sample_phase = rng.randrange(self._sample_ticks)
        first_readings = round(3 * settings.usual_age / STEP) if settings.tracking.braking else self._step_ticks
        self._first_step = first_readings + rng.randrange(self._step_ticks)

    def sense(self, tick: int, states: Sequence[State]) -> None:
        """Take the samples that are due, and offer those that have arrived."""
        now, own, settings = tick * STEP, states[self._car], self._settings
        if tick % self._sample_ticks == self._sample_phase:
            truth = {"gap": own.gap, "velocity": own.speed, "acceleration": own.acceleration}
            if self._car:
                truth["gap_rate"] = states[self._car - 1].speed - own.speed
            for name, exact in truth.items():
                if (value := self._instruments[name].read(exact, now)) is not None:
                    self._readings.put(
                        SensorMessage(name, value, now), now + settings.delay.sensing - settings.sensing.period
                    )
        for reading in self._readings.take(now):
            self._member.offer(reading.name, reading.value, now, reading.stamp)

    def act(self, tick: int, wish: float | None) -> None:
        """Step the member once in each period, and pass on the commands whose dead time is over."""
        now = tick * STEP
        if tick >= self._first_step and (tick - self._first_step) % self._step_ticks == 0:
            command = self._member.update(now, wish).command
            assert command is not None
            self._commands.put(command, now + self._settings.delay.actuation)
        for command in self._commands.take(now):
            sumo_lane.command(self._car, command)
