"""A stack's processes on simulated time. The clock waits for their answers, so a busy machine changes nothing."""

import json
import random
import time
from dataclasses import replace
from functools import lru_cache

from nodes import packet
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String, UInt8MultiArray

from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.keys import read_key
from rmpc_au_cacc.platoon.packets import Seal
from rmpc_au_cacc.ros.processes import Process
from rmpc_au_cacc.ros.vehicle.messages import BEACONS, LATCHED, RECENT, RELIABLE, Mailbox, message_class

START = 1000.0


@lru_cache
def _step_in(text):
    return json.loads(text)["step"]


class Lockstep:
    def __init__(self, bench, key_file, step):
        self.bench, self.mailbox, self.time, self.computers = bench, Mailbox(bench.node), START, []
        self._step, self._seal, self._rng = step, Seal(read_key(key_file)), random.Random(0)
        self._beacons, self._clocks = [], {}
        self._air = bench.node.create_publisher(UInt8MultiArray, "air", BEACONS)
        self._clock = bench.node.create_publisher(Clock, "clock", RELIABLE)
        self.mailbox.subscribe(UInt8MultiArray, "aerial", lambda message: self.broadcast(bytes(message.data)), BEACONS)

    def broadcast(self, beacon):
        if opened := self._seal.open(beacon, self.time):
            self._clocks[opened.sender] = stamp = opened.stamp
            self._beacons.append((stamp, beacon))

    def advance(self, now, answered=lambda: True):
        """Wait for the members, and deliver nine beacons in ten. None reaches a member whose clock is behind it."""
        self.time, live = round(now, 6), [one for one in self.computers if one.lives]

        def slowest():
            return min((self._clocks.get(one.name, 0.0) for one in live), default=now)

        def stepped(one):
            return one.step["inputs"]["time"] > now - self._step + 1e-5

        self.until(lambda: slowest() > now - 0.07 and all(map(stepped, live)) and answered(), self.tell_time)
        due = [beacon for stamp, beacon in self._beacons if stamp <= slowest() + 0.01 and self._rng.random() > 0.1]
        self._beacons = [(stamp, beacon) for stamp, beacon in self._beacons if stamp > slowest() + 0.01]
        for beacon in due:
            self._air.publish(packet(beacon))
        return due

    def tell_time(self):
        wire.set_time((message := Clock()).clock, self.time)
        self._clock.publish(message)

    def until(self, condition, again):
        """Inputs are best-effort, so `again` repeats what may have been lost."""
        began = repeated = time.monotonic()
        again()
        while self.mailbox.drain() or not condition():
            time.sleep(0.0005)
            if (now := time.monotonic()) > repeated + 0.2:
                assert now < began + 60, self.bench.log.read_text()
                repeated = now
                again()

    def begin(self):
        """Let the clock run until every process has spoken."""

        def tick():
            self.time = round(self.time + self._step, 6)
            self.tell_time()

        self.until(lambda: all(one.connected() for one in self.computers), tick)
        self._beacons.clear()


class Computer:
    """A member with its adapters, started as the launch file starts them, in a namespace of its own."""

    def __init__(self, lockstep, stack, name, parameters, outputs):
        bench, self.name, self.stack, self.heard = lockstep.bench, name, stack, {}
        member = Process("vehicle", {"use_sim_time": True, "engaged": False, **parameters}, namespace=name)
        shared = {"/clock": "clock", "v2v/beacon_in": "air", "v2v/beacon_out": "aerial"}
        shared = {own: f"{bench.namespace}/{topic}" for own, topic in shared.items()}
        self.processes = {
            one.executable: bench.run(replace(one, remappings={**one.remappings, **shared}))
            for one in stack.processes(member, {f"{port}_topic": port for port in stack.ports})
        }
        self.lives, self._node, self._publishers = True, bench.node, {}
        lockstep.computers.append(self)
        kinds = {port: message_class(stack.ports[port].type_name) for port in outputs}
        kinds |= {name: message_class(wire.CARRIERS[wire.STAMPED[name]].type_name) for name in ("gap", "velocity")}
        for topic, kind in (kinds | {"step_record": String}).items():
            lockstep.mailbox.subscribe(
                kind, f"{name}/{topic}", lambda one, t=topic: self.heard.update({t: one}), RECENT
            )
        for port in stack.ports.keys() - outputs:
            kind, qos = message_class(stack.ports[port].type_name), LATCHED if port == "operation_mode" else RELIABLE
            self._publishers[port] = bench.node.create_publisher(kind, f"{name}/{port}", qos)

    def connected(self):
        return "step_record" in self.heard and all(one.get_subscription_count() for one in self._publishers.values())

    def publish(self, port, message):
        self._publishers[port].publish(message)

    def stamp(self, topic):
        message = self.heard.get(topic)
        return round(wire.get_time(getattr(message, "header", message).stamp), 6) if message else 0.0

    @property
    def step(self):
        return _step_in(self.heard["step_record"].data)

    def kill_the_member(self):
        self.lives = False
        self.processes["vehicle"].kill()
        self.processes["vehicle"].wait()
