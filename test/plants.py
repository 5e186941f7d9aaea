"""Vehicles that the calibration is not told about. They have their own equations, and share no code with it."""

import csv
import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from support import ROOT

DT = 0.005


@dataclass(frozen=True)
class Plant:
    dead_time: float = 0.12
    lag: float = 0.35
    gain: float = 0.95
    brakes: float = math.inf
    """The hardest command that it follows."""
    braking_gain: float | None = None
    hills: float = 0.03
    drag: float = 0.4
    gusts: float = 0.05
    rate: float = 20.0
    speed_noise: float = 0.02
    speed_scale: float = 1.0
    accel_noise: float | None = None
    gap_noise: float = 0.1
    outliers: float = 0.0


class Body:
    """A plant in motion."""

    def __init__(self, plant, rng, speed=0.0):
        self.plant, self.rng, self.phase = plant, rng, rng.uniform(0, math.tau)
        self.position, self.speed, self.accel, self.force, self.gust = 0.0, speed, 0.0, 0.0, 0.0
        self.pipe, self.wrong = deque([0.0] * round(plant.dead_time / DT)), {}

    def move(self, command):
        plant = self.plant
        self.pipe.append(max(command, -plant.brakes))
        command = self.pipe.popleft()
        gain = plant.braking_gain if command < 0 and plant.braking_gain else plant.gain
        before, self.force = self.force, self.force + (gain * command - self.force) * -math.expm1(-DT / plant.lag)
        self.gust += -self.gust * DT + plant.gusts * math.sqrt(2 * DT) * self.rng.standard_normal()
        road = -9.81 * plant.hills * math.sin(self.phase + self.position / 200)
        road -= plant.drag * (0.3 + 0.7 * (self.speed / 30) ** 2)
        speed = max(self.speed + ((before + self.force) / 2 + road + self.gust) * DT, 0.0)
        self.position += (self.speed + speed) / 2 * DT
        self.speed, self.accel = speed, (speed - self.speed) / DT

    def read(self, gap, gap_rate):
        plant = self.plant
        true = {
            "velocity": (self.speed * plant.speed_scale, plant.speed_noise),
            "acceleration": (self.accel, plant.accel_noise),
            "gap": (gap, plant.gap_noise),
            "gap_rate": (gap_rate, plant.gap_noise / 2),
        }
        return {name: value + noise * self._error(name) for name, (value, noise) in true.items() if noise is not None}

    def _error(self, name):
        lately = self.wrong.setdefault(name, deque(maxlen=9))
        lately.append(sum(lately) < 2 and self.rng.random() < self.plant.outliers)
        return self.rng.uniform(10, 60) * self.rng.choice((-1, 1)) if lately[-1] else self.rng.standard_normal()


def shipped_commands(time):
    return SHIPPED[min(int(time / 0.2 + 1e-6), len(SHIPPED) - 1)]


SHIPPED = np.loadtxt(ROOT / "config" / "test_drive.csv", delimiter=",", skiprows=1)[:, 1].tolist()


def record(plant, commands=shipped_commands, seconds=120.0, speed=0.0, seed=0):
    """The rows of a drive, as columns by name. The gap is to a target that weaves some 40 m ahead."""
    body, rows = Body(plant, np.random.default_rng(seed), speed), []
    for tick in range(round(seconds / DT)):
        time = tick * DT
        command = commands(tick // 40 * 0.2)
        if tick % round(1 / plant.rate / DT) == 0:
            rows.append(
                {"time": time, "command": command} | body.read(40 + 6 * math.sin(time / 3), 2 * math.cos(time / 3))
            )
        body.move(command)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def write_table(path, columns):
    with open(path, "w", newline="", encoding="utf-8") as file:
        rows = zip(*([f"{x:.4f}" if isinstance(x, float) else x for x in one] for one in columns.values()), strict=True)
        csv.writer(file).writerows([columns, *rows])
    return path


def least_gap(plant, follower, seed=0, seconds=70.0):
    """Behind a partner that twice brakes to a stop as hard as its grants allow. The sensors are as when recorded."""
    settings, inbox, body = (
        follower.profile.settings,
        follower.new_inbox(),
        Body(plant, np.random.default_rng(seed), 22),
    )
    follower.begin_drive()
    position, speed, command, grants, least = follower.steady_gap + 10, 22.0, 0.0, [], math.inf
    for tick in range(round(seconds / DT)):
        time, gap = tick * DT, position - body.position
        if tick % round(1 / plant.rate / DT) == 0:
            for name, value in body.read(gap, speed - body.speed).items():
                inbox.offer(name, value, time, time)
        if tick % 10 == 0:
            inbox.offer("front_velocity", speed, time, time)
        if tick % round(settings.step / DT) == 0 and time > 0.5:
            decision = follower.update(inbox.collect(time)).decision
            command, grants = decision.command, [*grants[-20:], decision.grant]
        hardest = min([-settings.bound.standing_braking, *(grant.lower for grant in grants if grant.expiry > time)])
        accel = hardest if 28 < time < 40 or time > 56 else settings.bound.standing_accel * (speed < 22)
        speed = max(speed + accel * DT, 0.0)
        position, least = position + speed * DT, min(least, gap)
        body.move(command)
    return least
