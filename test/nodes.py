"""Real nodes as processes, and a node of the test's own that talks to them over DDS."""

import contextlib
import json
import socket
import time
import uuid
from array import array

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64, String, UInt8MultiArray

from rmpc_au_cacc.ros.processes import Process
from rmpc_au_cacc.ros.sim.session import started


def plain(gap, speed=20.0):
    return {"gap": Float64(data=gap), "velocity": Float64(data=speed), "v2v/front_velocity": Float64(data=speed)}


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def packet(data):
    return UInt8MultiArray(data=array("B", data))


def values_of(node_name):
    """Reads a DiagnosticArray as this node's values, which are none in another node's."""
    return lambda message: {pair.key: pair.value for s in message.status if s.name == node_name for pair in s.values}


class Bench(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.log, self.namespace = folder / "nodes.log", f"/test_{uuid.uuid4().hex[:8]}"
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self.callback(rclpy.shutdown)
        self.node, self.executor = rclpy.create_node("bench", namespace=self.namespace), SingleThreadedExecutor()
        self.callback(self.node.destroy_node)
        self.executor.add_node(self.node)
        self.feed, self._publishers = {}, {}
        self.node.create_timer(0.03, self._send)
        self.steps = self.collect(String, "step_record", lambda message: json.loads(message.data)["step"])

    def start(self, executable, **parameters):
        return self.run(Process(executable, parameters))

    def run(self, process):
        return self.enter_context(started(process, self.namespace, self.log))

    def collect(self, kind, topic, read=lambda message: message.data, qos=200):
        seen = []
        self.node.create_subscription(kind, topic, lambda message: seen.append(read(message)), qos)
        return seen

    def publish(self, topic, message):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, 10)
        self._publishers[topic].publish(message)

    def _send(self):
        for topic, message in self.feed.items():
            self.publish(topic, message() if callable(message) else message)

    def until(self, condition):
        end = time.monotonic() + 60
        while not (result := condition()):
            assert time.monotonic() < end, self.log.read_text()
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def next_step(self, mode, faults=None):
        """The first step from now on that is in this mode, with these faults."""
        seen = len(self.steps)

        def fits(step):
            return step["decision"]["mode"] == mode and faults in (None, step["inputs"]["faults"])

        return self.until(lambda: next(filter(fits, self.steps[seen:]), None))

    def call(self, kind, name, **request):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        return self.until(client.call_async(kind.Request(**request)).result)
