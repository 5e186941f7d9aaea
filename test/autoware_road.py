"""A stand-in for Autoware on a bend: its rates, its gate and emergency stop, and its planner's following distance.

The ego's member and adapters are real processes. The head is a member of this process, with the same gate.
"""

import cmath
import math
import random
import threading
from collections import deque

import numpy as np
import rclpy
from lockstep import Computer, Lockstep
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from support import autoware_parameters

from rmpc_au_cacc.cacc import load_profile
from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.keys import read_key
from rmpc_au_cacc.platoon import Member
from rmpc_au_cacc.ros.stacks.layout import AUTOWARE
from rmpc_au_cacc.ros.vehicle.messages import new_message

TICK, STEP, OBJECT_TICKS, LATENCY_TICKS = 1 / 30, 0.2, 3, 4
RADIUS, ORIGIN, FRONT, REAR = 400.0, 81_000 + 50_000j, 3.79, 1.1
SPEED, SPEED_LIMIT, TIME_GAP, MARGIN = 14.0, 17.0, 2.0, 5.0
STOP, AUTONOMOUS = 1, 2
SLOWEST_STOP = 0.15 + 0.1 + 0.1 + 0.02 + 0.02  # the monitor's time-out, and a tick of each node after it


class Body:
    """The gate's limits of 4 m/s² and 20 m/s³, and then a dead time of 0.1 s and a lag."""

    def __init__(self, along, speed=SPEED, lag=0.15):
        self.along, self.speed, self.lag, self.gated, self.accel = along, speed, lag, 0.0, 0.0
        self.pipe = deque([0.0] * 3)

    def move(self, command):
        self.gated = min(max(command, self.gated - 20 * TICK, -4), self.gated + 20 * TICK, 4)
        self.pipe.append(self.gated)
        self.accel += (self.pipe.popleft() - self.accel) * (1 - math.exp(-TICK / self.lag))
        speed = max(self.speed + self.accel * TICK, 0.0)
        self.along, self.speed = self.along + (self.speed + speed) / 2 * TICK, speed


def place(along, aside=0.0):
    return ORIGIN - 1j * (RADIUS - aside) * cmath.exp(1j * along / RADIUS), along / RADIUS


def put(pose, along, aside=0.0):
    point, heading = place(along, aside)
    pose.position.x, pose.position.y = point.real, point.imag
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)


def thing(middle, aside, speed, length, identity):
    one = new_message("autoware_perception_msgs/msg/PredictedObject")
    one.object_id.uuid[0], one.kinematics.initial_twist_with_covariance.twist.linear.x = identity, speed
    one.shape.dimensions.x, one.shape.dimensions.y = length, min(length, 1.9)
    put(one.kinematics.initial_pose_with_covariance.pose, middle, aside)
    return one


class Nodes:
    """Those of Autoware whose parameters the adapter reads."""

    def __init__(self, bench):
        self.nodes, executor = {}, SingleThreadedExecutor()
        for name, values in autoware_parameters(f"{bench.namespace}/ego/control").items():
            self.nodes[name] = node = rclpy.create_node(name, namespace=f"{bench.namespace}/autoware")
            node.declare_parameters("", list(values.items()))
            executor.add_node(node)
            bench.callback(node.destroy_node)
        (thread := threading.Thread(target=executor.spin)).start()
        bench.callback(thread.join)
        bench.callback(executor.shutdown)

    def set(self, node, name, value):
        self.nodes[node].set_parameters([Parameter(name, value=value)])


class Road:
    """`wish` is the head's, or None for a steady speed. `others` are (along, aside, length) of things that stand."""

    def __init__(self, bench, key_file):
        self.lockstep, self.rng, self.ticks = Lockstep(bench, key_file, STEP), random.Random(0), 0
        parameters = {"key_file": str(key_file), "ahead": "head"}
        self.computer = Computer(self.lockstep, AUTOWARE, "ego", parameters, {"control", "planner_objects"})
        self.member, self.command = Member(load_profile("autoware"), "head", read_key(key_file)), 0.0
        self.head, self.ego = Body(TIME_GAP * SPEED + MARGIN + FRONT + REAR), Body(0.0)
        self.wish, self.others, self.mode, self.stop_line, self.follower_lives = None, [], STOP, math.inf, True
        self.nodes, self.remapped, self.silent_since = Nodes(bench), True, math.inf
        self.past = deque(maxlen=LATENCY_TICKS + 1)
        self.lockstep.begin()
        self.start = self.lockstep.time

    def run(self, seconds):
        """By name, an array of each tick's figures."""
        rows = [self._tick() for _ in range(round(seconds / TICK))]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def kill_the_adapter(self):
        self.computer.processes["autoware_control"].kill()
        self.silent_since = self.start + self.ticks * TICK

    def _message(self, port, stamp):
        message = new_message(AUTOWARE.ports[port].type_name)
        wire.set_time(getattr(message, "header", message).stamp, stamp)
        if hasattr(message, "header"):
            message.header.frame_id = "map"
        return message

    def _tick(self):
        lockstep, computer, ego, self.ticks = self.lockstep, self.computer, self.ego, self.ticks + 1
        now = round(self.start + self.ticks * TICK, 6)
        self._drive_the_head(now, lockstep.advance(now))
        odometry, mode, control = (self._message(port, now) for port in ("odometry", "operation_mode", "follower"))
        put(odometry.pose.pose, ego.along)
        odometry.twist.twist.linear.x = ego.speed + self.rng.gauss(0, 0.02)
        mode.mode, mode.is_autoware_control_enabled = self.mode, True
        computer.publish("odometry", odometry)
        computer.publish("operation_mode", mode)
        self.past.append((now, self.head.along, self.head.speed, ego.along))
        if self.ticks % OBJECT_TICKS == 0:
            self._perceive(now)
        control.longitudinal.acceleration, control.longitudinal.velocity = self._plan(), ego.speed
        control.longitudinal.stamp = control.stamp
        control.lateral.steering_tire_angle = float(self.ticks % 64) / 1024
        if self.follower_lives and self.silent_since > now:
            lockstep.until(lambda: computer.stamp("control") >= now, lambda: computer.publish("follower", control))
        sent, step = computer.heard["control"] if self.remapped else control, computer.step
        if now >= self.silent_since + SLOWEST_STOP:
            sent = self._message("control", now)
            sent.longitudinal.acceleration = -4.0
        computer.publish("gate_output", sent)
        ego.move(sent.longitudinal.acceleration)
        return {
            "gap": self.head.along - ego.along - FRONT - REAR,
            "speed": ego.speed,
            "wish": control.longitudinal.acceleration,
            "command": sent.longitudinal.acceleration,
            "steering_passes": sent.lateral == control.lateral,
            "planner_sees": "".join(sorted(set(map(_name_of, self._planner_objects())))),
            "guaranteed": step["decision"]["guaranteed"],
            "reason": step["decision"]["reason"],
            "engaged": step["decision"]["command"] is not None,
            "agreed": bool(step["member"]["partner"]),
        }

    def _drive_the_head(self, now, beacons):
        head, member, (point, heading) = self.head, self.member, place(self.head.along)
        for beacon in beacons:
            member.hear(beacon, now)
        member.offer("gap", math.inf, now, now)
        member.offer("velocity", head.speed + self.rng.gauss(0, 0.02), now, now)
        member.locate(point.real, point.imag, heading, now)
        if self.ticks % round(STEP / TICK) == 3:
            self.command = member.update(now, 0.4 * (SPEED - head.speed) if self.wish is None else self.wish).command
        if self.ticks % 3:
            self.lockstep.broadcast(member.beacon(now))
        head.move(self.command)

    def _perceive(self, now):
        """The head's id changes every 4 s, and for one message it has both. A car drives in the next lane."""
        (then, along, speed, own), lockstep, computer = self.past[0], self.lockstep, self.computer
        objects, trajectory = self._message("objects", then), self._message("trajectory", now)
        middle, (identity, since) = along + (FRONT - REAR) / 2 + self.rng.gauss(0, 0.1), divmod(self.ticks, 120)
        objects.objects = [
            thing(own + 15, 3.5, self.ego.speed, 4.0, 0),
            *(
                thing(middle, 0.0, speed + self.rng.gauss(0, 0.2), FRONT + REAR, identity + n)
                for n in range(1 + (not since))
            ),
            *(thing(along, aside, 0.0, length, 200) for along, aside, length in self.others),
        ]
        trajectory.points = [new_message("autoware_planning_msgs/msg/TrajectoryPoint") for _ in range(20)]
        for number, point in enumerate(trajectory.points):
            put(point.pose, self.ego.along - 10 + 10 * number)
        computer.publish("trajectory", trajectory)
        lockstep.until(lambda: computer.stamp("planner_objects") >= then, lambda: computer.publish("objects", objects))

    def _planner_objects(self):
        return getattr(self.computer.heard.get("planner_objects"), "objects", [])

    def _plan(self):
        """The least of what the speed limit, the stop line and each object in the lane ask for."""
        ego, obstacles = self.ego, [(self.stop_line + MARGIN, 0.0)]
        for one in self._planner_objects():
            position = one.kinematics.initial_pose_with_covariance.pose.position
            point, speed = (
                (complex(position.x, position.y) - ORIGIN) * 1j,
                one.kinematics.initial_twist_with_covariance.twist.linear.x,
            )
            if abs(abs(point) - RADIUS) < 2:
                ahead = math.remainder(cmath.phase(point) * RADIUS - ego.along, math.tau * RADIUS)
                obstacles.append((ego.along + ahead - one.shape.dimensions.x / 2 + 0.2 * speed, speed))
        wishes = [min(SPEED_LIMIT - ego.speed, 1.0)]
        for rear, speed in obstacles:
            room = rear - ego.along - FRONT - MARGIN - TIME_GAP * ego.speed
            wishes.append(0.15 * room + 0.6 * (speed - ego.speed))
        return float(max(min(wishes), -3.4))


def _name_of(one):
    """H for the head, N for the neighbour, and O for any other."""
    return "H" if one.shape.dimensions.x == FRONT + REAR else "N" if one.shape.dimensions.x == 4.0 else "O"
