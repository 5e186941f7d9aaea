"""PyBullet's racecars between the walls of an oval, each with a ray-cast lidar, a planner, a joystick and a mux."""

import cmath
import math
from array import array

import numpy as np
from drivetrains import DT, Racecar
from lockstep import Computer, Lockstep

from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.ros.stacks.layout import F1TENTH
from rmpc_au_cacc.ros.vehicle.messages import new_message

TICK, STEP = 0.025, 0.05
STRAIGHT, RADIUS, HALF_WIDTH = 6.0, 3.0, 0.8
HALF_LAP = STRAIGHT + math.pi * RADIUS
WHEELBASE, LIDAR, FRONT, REAR = 0.325, 0.27, 0.42, 0.1
STOCK_VESC = 0.2
"""It neither drives nor brakes when it is asked for less than this speed."""
BEAMS, REACH = np.radians(np.linspace(-90, 90, 271)), 6.0


def place(along, aside=0.0):
    """The oval's middle is at 0, and it is driven anticlockwise."""
    half, along = divmod(along, HALF_LAP)
    turn = max(along - STRAIGHT, 0.0) / RADIUS
    return (-1) ** (half % 2) * (min(along, STRAIGHT) - STRAIGHT / 2 - 1j * (RADIUS - aside) * cmath.exp(1j * turn))


MARKS = np.arange(0, 2 * HALF_LAP, 0.005)
LINE = np.array([place(along) for along in MARKS])


class Sight:
    """A world of boxes for the lidars alone: the walls, and each car's body behind its lidar."""

    def __init__(self, cars):
        from pybullet_utils.bullet_client import BulletClient

        self.world, self.rng = BulletClient(2), np.random.default_rng(0)
        marks = [0, *np.linspace(STRAIGHT, HALF_LAP, 16)]
        for aside in (-HALF_WIDTH, HALF_WIDTH):
            corners = [place(half + along, aside) for half in (0, HALF_LAP) for along in marks[:-1]]
            for start, end in zip(corners, np.roll(corners, -1), strict=True):
                self.put(self.box(abs(end - start), 0.02), (start + end) / 2, cmath.phase(end - start))
        self.bodies = [self.box(0.3, 0.24) for _ in range(cars)]

    def box(self, length, width):
        shape = self.world.createCollisionShape(self.world.GEOM_BOX, halfExtents=(length / 2, width / 2, 0.2))
        return self.world.createMultiBody(0, shape)

    def put(self, body, middle, heading):
        turn = self.world.getQuaternionFromEuler((0, 0, heading))
        self.world.resetBasePositionAndOrientation(body, (middle.real, middle.imag, 0), turn)

    def scan(self, origin, heading):
        """With noise, and with one beam in a hundred NaN and as many astray."""
        ends = origin + REACH * np.exp(1j * (BEAMS + heading))
        ends = np.column_stack([ends.real, ends.imag, 0 * BEAMS]).tolist()
        hits = self.world.rayTestBatch([(origin.real, origin.imag, 0)] * len(BEAMS), ends)
        ranges, luck = (
            np.array([REACH * hit[2] if hit[0] >= 0 else np.inf for hit in hits]),
            self.rng.random(len(BEAMS)),
        )
        ranges += self.rng.normal(0, 0.01, len(BEAMS))
        return np.where(luck < 0.01, np.nan, np.where(luck > 0.99, self.rng.uniform(0.1, 3, len(BEAMS)), ranges))


class Car:
    """`wanted` is its planner's speed, or None if that has died. `held` is its dead-man switch, or None without one."""

    def __init__(self, lockstep, name, parameters, along):
        self.computer = Computer(lockstep, F1TENTH, name, parameters, {"drive"})
        self.body, self.along = Racecar(place(along).real, place(along).imag, STOCK_VESC), along
        self.wanted, self.held, self.steering = 0.0, False, 0.0
        self.sign = 1 if name == "b" else -1  # a stock car's odometry is negative forwards
        self.messages = {name: new_message(port.type_name) for name, port in F1TENTH.ports.items()}

    @property
    def axle(self):
        return complex(self.body.position, self.body.aside)

    def publish(self, now, ranges):
        body, messages = self.body, self.messages
        scan, aim = messages["scan"], (place(self.along + 0.8) - self.axle) * cmath.exp(-1j * body.heading)
        scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max = (
            BEAMS[0],
            BEAMS[1] - BEAMS[0],
            0.02,
            REACH,
        )
        scan.ranges = array("f", ranges.astype("f").tobytes())
        messages["odometry"].twist.twist.linear.x = self.sign * body.wheel_speed * (abs(body.wheel_speed) >= 0.05)
        messages["joy"].buttons = [0] * 5 + [int(bool(self.held))]
        if self.wanted is not None:
            self.steering = math.atan(2 * WHEELBASE * aim.imag / abs(aim) ** 2)
            messages["planner"].drive.speed, messages["planner"].drive.steering_angle = self.wanted, self.steering
        speaking = {"odometry": True, "joy": self.held is not None, "planner": self.wanted is not None, "scan": True}
        for port in filter(speaking.get, speaking):
            wire.set_time(messages[port].header.stamp, now)
            self.computer.publish(port, messages[port])

    def move(self):
        drive = self.computer.heard["drive"].drive
        for _ in range(round(TICK / DT)):
            self.body.drive(drive.speed, drive.steering_angle)
        found = MARKS[np.abs(LINE - self.axle).argmin()]
        self.along += math.remainder(found - self.along, 2 * HALF_LAP)


class Race:
    def __init__(self, bench, key_file, count):
        self.lockstep, self.sight, names = Lockstep(bench, key_file, STEP), Sight(count), "abcdefgh"[:count]
        self.cars = [
            Car(self.lockstep, name, {"key_file": str(key_file), "ahead": names[:at][-1:]}, 1.5 * (count - at))
            for at, name in enumerate(names)
        ]
        self.lockstep.begin()

    def run(self, seconds):
        """By name, an array of each tick's figures for each car. The head has no gap."""
        rows = [self._tick() for _ in range(round(seconds / TICK))]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def _tick(self):
        lockstep, cars = self.lockstep, self.cars
        now = round(lockstep.time + TICK, 6)
        lockstep.advance(now, lambda: all(car.computer.stamp("drive") >= now for car in cars))
        for car, box in zip(cars, self.sight.bodies, strict=True):
            self.sight.put(box, car.axle + cmath.rect(0.15 - REAR, car.body.heading), car.body.heading)
        scans = [self.sight.scan(car.axle + cmath.rect(LIDAR, car.body.heading), car.body.heading) for car in cars]
        lockstep.until(
            lambda: all(car.computer.stamp(topic) >= now for car in cars for topic in ("gap", "velocity")),
            lambda: [car.publish(now, scan) for car, scan in zip(cars, scans, strict=True)],
        )
        gaps, steps = -np.diff([car.along for car in cars]) - FRONT - REAR, [car.computer.step for car in cars]
        for car in cars:
            car.move()
        return {
            "gap": gaps,
            "read": [car.computer.heard["gap"].range for car in cars],
            "speed": [car.body.speed for car in cars],
            "steering": [car.computer.heard["drive"].drive.steering_angle for car in cars],
            "planned": [car.steering for car in cars],
            "guaranteed": [step["decision"]["guaranteed"] for step in steps],
            "reason": [step["decision"]["reason"] for step in steps],
            "mode": [step["decision"]["mode"] for step in steps],
            "agreed": [bool(step["member"]["partner"]) for step in steps],
        }
