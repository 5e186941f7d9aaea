"""Vehicles that do not have the profile's form, and a track to drive them on. It uses only what the manual names.

A body has `position`, `speed`, `accel` and `wheel_speed`, and `move(command)` takes it on by DT.
"""

import math
import random
from collections import deque
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from rmpc_au_cacc.cacc import BoundLimiter
from rmpc_au_cacc.platoon import Member

DT = 0.005


@dataclass
class Van:
    """Its drive is limited by power and cut at each upshift, and its wheels slip under braking."""

    dead_time: float = 0.08
    lag: float = 0.25
    gain: float = 1.0
    power: float = 38.0
    loss: float = 0.4
    shift: float = 0.4
    gears: tuple = (6, 11, 17, 23)
    slip: float = 0.012
    drag: float = 0.0
    speed: float = 0.0

    def __post_init__(self):
        self.position = self.accel = self.force = self.cut = self.gear = 0.0
        self.pipe, self.wheel_speed = deque([0.0] * round(self.dead_time / DT)), self.speed

    def move(self, command):
        self.pipe.append(command)
        self.force += (self.gain * self.pipe.popleft() - self.force) * DT / self.lag
        drive = min(self.force, self.power / max(self.speed, 1.0) - self.loss) * (self.cut <= 0)
        accel = (drive if self.force > 0 else self.force) - self.drag * (self.speed / 25) ** 2
        speed = max(self.speed + accel * DT, 0.0)
        up, down = (sum(speed + slack >= gear for gear in self.gears) for slack in (0, 1.5))
        self.cut, self.gear = self.shift if up > self.gear else self.cut - DT, max(min(self.gear, down), up)
        self.position += (self.speed + speed) / 2 * DT
        self.speed, self.accel = speed, (speed - self.speed) / DT
        self.wheel_speed = speed * (1 + self.slip * min(self.force, 0.0))


class Racecar:
    """PyBullet's, with a motor controller that takes a speed. That is the command's integral, as on an F1TENTH car."""

    WHEELS, HINGES, RADIUS, TORQUE = (2, 3, 5, 7), (4, 6), 0.05, 0.45

    ROLLING = 0.02
    """The torque on each wheel of a car that coasts. That slows it by about 0.25 m/s²."""

    def __init__(self, x=0.0, y=0.0, released_below=0.0):
        import pybullet
        import pybullet_data
        from pybullet_utils.bullet_client import BulletClient

        self.world = world = BulletClient(pybullet.DIRECT)
        world.setAdditionalSearchPath(pybullet_data.getDataPath())
        world.setGravity(0, 0, -9.81)
        world.setTimeStep(DT)
        world.loadURDF("plane.urdf", globalScaling=40)
        self.body = world.loadURDF("racecar/racecar.urdf", (x, y, 0), flags=pybullet.URDF_USE_IMPLICIT_CYLINDER)
        self.position, self.aside, self.released_below = x, y, released_below
        self.heading = self.speed = self.accel = self.wheel_speed = self.asked = self.target = 0.0
        self.pipe = deque([0.0] * 3)

    def move(self, command):
        self.asked = max(self.asked + command * DT, 0.0)
        self.drive(self.asked, -0.3 * self.aside - 0.8 * self.heading)

    def drive(self, asked, steering):
        world, body = self.world, self.body
        self.pipe.append(asked)
        self.target += (self.pipe.popleft() - self.target) * DT / 0.06
        world.setJointMotorControlArray(body, self.HINGES, world.POSITION_CONTROL, [steering] * 2)
        speeds, forces = [self.target / self.RADIUS] * 4, [self.TORQUE] * 4
        if self.target < self.released_below:
            speeds, forces = [0.0] * 4, [self.ROLLING] * 4
        world.setJointMotorControlArray(
            body, self.WHEELS, world.VELOCITY_CONTROL, targetVelocities=speeds, forces=forces
        )
        world.stepSimulation()
        (self.position, self.aside, _), turn = world.getBasePositionAndOrientation(body)
        self.heading, (east, north, _) = world.getEulerFromQuaternion(turn)[2], world.getBaseVelocity(body)[0]
        speed = east * math.cos(self.heading) + north * math.sin(self.heading)
        self.speed, self.accel = speed, (speed - self.speed) / DT
        self.wheel_speed = self.RADIUS * sum(state[1] for state in world.getJointStates(body, self.WHEELS)) / 4


@dataclass(frozen=True)
class Sensors:
    """The standard deviation of each input's noise, or None if the vehicle lacks it."""

    period: float = 0.05
    velocity: float = 0.005
    gap: float = 0.02
    gap_rate: float | None = 0.04
    acceleration: float | None = None

    def read(self, body, gap, rate, rng):
        true = {"velocity": body.wheel_speed, "gap": gap, "gap_rate": rate, "acceleration": body.accel}
        noises = {name: getattr(self, name) for name, value in true.items() if value is not None}
        return {name: true[name] + noise * rng.gauss(0, 1) for name, noise in noises.items() if noise is not None}


LIDAR = Sensors(0.025, gap=0.004, gap_rate=None)


def record(body, commands, sensors, path):
    """Write a table of the test drive in the file `commands`, behind a target that keeps its distance."""
    (times, values), rng, rows = np.loadtxt(commands, delimiter=",", skiprows=1).T, random.Random(0), []
    for tick in range(round(times[-1] / DT)):
        command = float(values[np.searchsorted(times, (tick + 0.5) * DT) - 1])
        if tick % round(sensors.period / DT) == 0:
            rows.append({"time": tick * DT, "command": command} | sensors.read(body, 200 * sensors.gap + 2, 0.0, rng))
        body.move(command)
    np.savetxt(path, [list(row.values()) for row in rows], "%.4f", ",", header=",".join(rows[0]), comments="")
    return path


def platoon(bodies, follower, sensors, wish, seconds, gap):
    """Members from rest, `gap` apart, with 10 % loss. `wish(time, speed)` is the head's. It gives their logs."""
    settings, rng = follower.profile.settings, random.Random(0)
    members = [Member(follower.twin(), f"v{at}", bytes(32)) for at in range(len(bodies))]
    for ahead, behind in zip(members, members[1:], strict=False):
        behind.join(ahead.name)
    commands, logs = [0.0] * len(bodies), [[] for _ in bodies]
    for tick in range(round(seconds / DT)):
        now = tick * DT
        for at, (body, member) in enumerate(zip(bodies, members, strict=True)):
            ahead, own_tick = bodies[at - 1], tick + 3 * at
            space = gap + ahead.position - body.position if at else math.inf
            if senses := own_tick % round(sensors.period / DT) == 0:
                for name, value in sensors.read(body, space, ahead.speed - body.speed if at else None, rng).items():
                    member.offer(name, value, now, now)
            if own_tick % round(settings.step / DT) == 0 and tick > 60:
                decision = member.update(now, None if at else wish(now, body.speed))
                commands[at] = decision.command
                logs[at].append(_row(now, space, body, decision, member.partner))
            if senses:
                packet = member.beacon(now)
                for other in members:
                    other.hear(packet, now) if other is not member and rng.random() > 0.1 else None
        for body, command in zip(bodies, commands, strict=True):
            body.move(command)
    return [_columns(log) for log in logs]


def pair(bodies, follower, sensors, wish, seconds, gap):
    """The same for the pair. The front vehicle asks for less than its bound, since it has errors of its own."""
    (front, ego), settings, rng, log = bodies, follower.profile.settings, random.Random(0), []
    follower, bound, command, wished = follower.twin(), settings.bound, 0.0, 0.0
    inbox, limiter = follower.new_inbox(), BoundLimiter(-bound.standing_braking, bound.standing_accel)
    for tick in range(round(seconds / DT)):
        now, space = tick * DT, gap + front.position - ego.position
        if tick % round(sensors.period / DT) == 0:
            readings = sensors.read(ego, space, front.speed - ego.speed, rng)
            for name, value in (readings | {"front_velocity": front.wheel_speed}).items():
                inbox.offer(name, value, now, now)
            wished = 0.8 * limiter.limit(wish(now, front.speed), now)
        if tick % round(settings.step / DT) == 0 and tick > 60:
            decision = follower.update(inbox.collect(now, engaged=bool(log))).decision
            limiter.receive(decision.grant, now)
            command = decision.command or 0.0
            log.append(_row(now, space, ego, decision, "front"))
        front.move(wished)
        ego.move(command)
    return [None, _columns(log)]


def _row(now, gap, body, decision, partner):
    said = {"command": decision.command, "guaranteed": decision.guaranteed, "reason": decision.reason}
    return {"time": now, "gap": gap, "speed": body.speed, "accel": body.accel, "agreed": partner is not None} | said


def _columns(log):
    return SimpleNamespace(**{name: np.array([row[name] for row in log]) for name in log[0]})


def trip(speed, plan, accel):
    """A driver who keeps to these shares of a speed, each from its time on. At 0 it brakes all that it may."""

    def wish(time, present):
        share = next((share for since, share in reversed(plan) if time >= since), 0)
        return min(max(speed * share - present, -accel / 2), accel) if share else -20.0

    return wish
