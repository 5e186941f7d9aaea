"""A lane of vehicles for members, with its own equations. It uses only what the manual names."""

import math
import random
from collections import deque
from types import SimpleNamespace

from drives import follower

from rmpc_au_cacc.platoon import Member

KEY, DT, LENGTH = bytes(range(32)), 0.01, 4.5
DEAD_TIME = 6
"""In ticks of DT."""


class Vehicle:
    """A point with a lag. Without a `member`, it does just what its `wish` says."""

    def __init__(self, name, position, speed, profile="car", key=KEY, **options):
        self.name, self.position, self.speed, self.accel, self.actuator = name, position, speed, 0.0, 0.0
        self.profile, self.key, self.options, self.stored = profile, key, options, None
        self.settings = follower(profile or "car").profile.settings
        self.member = self.start() if profile else None
        self.wish, self.regardless, self.phase, self.gain, self.lag = None, False, 0, 1.0, self.settings.delay.lag
        self.inputs, self.down, self.timeout_braking = ("gap", "velocity", "gap_rate", "acceleration"), False, 0.0
        self.lane, self.lies = 0, lambda name, value: value
        self.commands, self.command, self.log, self.disk_full = deque(), 0.0, [], False

    def start(self, promises=None):
        def store(text):
            if self.disk_full:
                raise OSError("no space left")
            self.stored = text

        return Member(
            follower(self.profile).twin(), self.name, self.key, promises=promises, store=store, **self.options
        )

    def restart(self, remembering=True):
        self.member = self.start(self.stored if remembering else None)

    def move(self, tick, push):
        while self.commands and self.commands[0][0] <= tick:
            self.command = self.commands.popleft()[1]
        if self.member and (self.options.get("driven") or not self.member.engaged):  # the pedal has no dead time
            self.command = self.wish or 0.0
        demand = self.gain * (-self.timeout_braking if self.down else self.command)
        self.actuator += (demand - self.actuator) * (1 - math.exp(-DT / self.lag))
        accel = self.actuator + push if self.member else self.wish or 0.0
        speed = max(self.speed + accel * DT, 0.0)
        self.position += (self.speed + speed) / 2 * DT
        self.speed, self.accel = speed, (speed - self.speed) / DT

    def since(self, time):
        return [row for row in self.log if row.time >= time]


class Highway:
    """`vehicles` is in order from the head, and may be changed between runs."""

    def __init__(self, *vehicles, seed=0):
        self.vehicles, self.tick, self.rng = list(vehicles), 0, random.Random(seed)
        self.loss, self.delay, self.repeats, self.push, self.air = 0.0, (0.01, 0.03), 0.0, 0.0, []
        self.least_gap, self.sent, self.positions = math.inf, [], False

    @property
    def time(self):
        return self.tick * DT

    def ahead(self, vehicle):
        before = self.vehicles[: self.vehicles.index(vehicle)]
        return next((other for other in reversed(before) if other.lane == vehicle.lane), None)

    def gap(self, vehicle):
        return ahead.position - vehicle.position if (ahead := self.ahead(vehicle)) else math.inf

    def run(self, seconds, until=lambda: False):
        for _ in range(round(seconds / DT)):
            due, self.air = [p for p in self.air if p[0] <= self.time], [p for p in self.air if p[0] > self.time]
            for _, receiver, packet in due:
                receiver.member.hear(packet, self.time)
            for vehicle in self.vehicles:
                if vehicle.member and not vehicle.down:
                    self._compute(vehicle)
            self.tick += 1
            for vehicle in self.vehicles:
                vehicle.move(self.tick, self.push)
            self.least_gap = min(self.least_gap, *map(self.gap, self.vehicles))
            if until():
                return True
        return False

    def _compute(self, vehicle):
        member, now, errors, tick = vehicle.member, self.time, vehicle.settings.errors, self.tick - vehicle.phase
        ahead, gap = self.ahead(vehicle), self.gap(vehicle)
        if tick % 5 == 0:
            true = {"gap": gap, "velocity": vehicle.speed, "acceleration": vehicle.accel}
            true |= {"gap_rate": ahead.speed - vehicle.speed} if gap < math.inf else {}
            for name in vehicle.inputs:
                if name in true:
                    value = true[name] + getattr(errors, name) * self.rng.uniform(-0.6, 0.6)
                    member.offer(name, vehicle.lies(name, value), now, now)
            if self.positions:  # the points here have no length
                member.locate(vehicle.position - LENGTH * self.vehicles.index(vehicle), 3.5 * vehicle.lane, 0.0, now)
        if tick % round(vehicle.settings.step / DT) == 0:
            decision = member.update(now, vehicle.wish, regardless=vehicle.regardless)
            if decision.command is not None:
                due = self.tick + min(DEAD_TIME, vehicle.settings.delay.actuation / DT)
                vehicle.commands.append((due, decision.command))
            vehicle.timeout_braking = decision.braking_limit
            state = {"gap": gap, "speed": vehicle.speed, "accel": vehicle.accel, "position": vehicle.position}
            vehicle.log.append(SimpleNamespace(time=now, decision=decision, partner=member.partner, **state))
        if tick % 5 == 0:
            self.sent.append(packet := member.beacon(now))
            for other in self.vehicles:
                for _ in range(1 + (self.rng.random() < self.repeats)):
                    if other is not vehicle and other.member and self.rng.random() >= self.loss:
                        self.air.append((now + self.rng.uniform(*self.delay), other, packet))


def platoon(*profiles, speed=25.0, gap=40.0, seed=0):
    """Strangers that have been told to join."""
    vehicles = [Vehicle("abcdefgh"[i], -i * gap, speed, profile) for i, profile in enumerate(profiles)]
    for ahead, behind in zip(vehicles, vehicles[1:], strict=False):
        behind.member.join(ahead.name)
    return Highway(*vehicles, seed=seed), *vehicles
