"""`radio`: carries beacons, and nothing else, between this vehicle's ROS graph and UDP."""

import threading
import time
from array import array
from collections import Counter, deque
from typing import Any

from rclpy.qos import QoSProfile
from std_msgs.msg import UInt8MultiArray

from ... import names
from ...cacc.profile.settings import setting
from ...formats.documents import Section
from ...formats.keys import read_key
from ...platoon.packets import FOREIGN, MAGIC, MAX_BYTES, OVERSIZED, Seal
from .messages import BEACONS, RECENT, status_publisher
from .parameters import declare_parameters, read_options
from .runtime import LONGEST_WAIT, Task, seconds
from .udp import address_of, peers_of, sockets
from .wiring import Wiring

MOST_IN_A_SLOT, SLOT = 100, 0.05
"""At most MOST_IN_A_SLOT packets are passed on in each SLOT, which is in s."""

REPORT_PERIOD, LOG_PERIOD = 1.0, 5.0

VEHICLE_START = 10.0
"""Seconds within which a `vehicle` that starts with the radio is expected. It has a solver to load."""


class RadioOptions(Section):
    """The parameters of `radio`."""

    address: str = setting(..., "IP:PORT to send to: broadcast, multicast or one host. Join several with commas")
    listen: str = setting("", "IP:PORT to receive on (default: address, which suits broadcast and multicast)")
    interface: str = setting("", "For multicast, this vehicle's IP on the radio network (default: by the routes)")
    key_file: str = setting("", "The platoon's key. With it, false packets are dropped here and never reach vehicle")


class Radio(Task):
    """The radio node. It receives in a thread of its own, so that a flood does not hold back this vehicle's beacons."""

    def __init__(self, node: Any) -> None:
        options = read_options(node, RadioOptions)
        self._seal = Seal(read_key(options.key_file)) if options.key_file else None
        self._peers = peers_of(options.address)
        listen = address_of(options.listen, "listen") if options.listen else self._peers[0]
        self._node, (self._receiver, self._sender) = node, sockets(listen, self._peers, options.interface)
        self._receiver.settimeout(LONGEST_WAIT)
        declare_parameters(node, options)
        self._dropped = self._seal.rejected if self._seal else Counter[str]()
        self._sent: deque[bytes] = deque(maxlen=20)
        self._carried = {"sent": 0, "received": 0}
        self._reported, self._logged = dict[str, int](), dict[str, int]()
        self._report_at, self._log_at, self._status = 0.0, 0.0, status_publisher(node)
        self._heard = node.create_publisher(UInt8MultiArray, names.BEACON_IN, QoSProfile(depth=BEACONS.depth))
        beacons = node.create_subscription(UInt8MultiArray, names.BEACON_OUT, self._send, RECENT)
        self._wiring = Wiring(node, VEHICLE_START)
        self._wiring.expect(beacons, lambda: bool(self._sent))
        self._wiring.offer(self._heard)
        self._closing, self._thread = threading.Event(), threading.Thread(target=self._receive, daemon=True)
        self._thread.start()

    def _send(self, message: Any) -> None:
        if (packet := bytes(message.data)).startswith(MAGIC) and len(packet) <= MAX_BYTES:
            self._sent.append(packet)
            self._carried["sent"] += 1
            for peer in self._peers:
                try:
                    self._sender.sendto(packet, peer)
                except OSError as error:  # the link is down, which is only loss
                    self._node.get_logger().warning(f"cannot send to {peer[0]}: {error}", throttle_duration_sec=5)

    def _receive(self) -> None:
        slot, passed = 0, 0
        while not self._closing.is_set():
            try:
                packet = self._receiver.recv(MAX_BYTES + 1)
            except OSError:
                continue
            if packet not in tuple(self._sent) and self._is_a_beacon(packet):
                slot, passed = (now := int(time.monotonic() / SLOT)), passed + 1 if now == slot else 1
                if passed > MOST_IN_A_SLOT:
                    self._dropped["too many"] += 1
                else:
                    self._carried["received"] += 1
                    self._heard.publish(UInt8MultiArray(data=array("B", packet)))

    def _is_a_beacon(self, packet: bytes) -> bool:
        if self._seal:
            return self._seal.open(packet, seconds(self._node)) is not None
        if fault := OVERSIZED if len(packet) > MAX_BYTES else "" if packet.startswith(MAGIC) else FOREIGN:
            self._dropped[fault] += 1
        return not fault

    def poll(self) -> float:
        """Say what has been carried and dropped."""
        self._wiring.look()
        if (now := time.monotonic()) >= self._report_at:
            dropped = dict(self._dropped)
            counts = ", ".join(f"{count} {fault}" for fault, count in dropped.items())
            text = f"packets dropped so far: {counts or 'none'}"
            values = {f"packets {what}": str(count) for what, count in (self._carried | dropped).items()}
            fine = dropped == self._reported and not self._wiring.faults
            self._status("OK" if fine else "WARN", "; ".join([text, *self._wiring.faults]), values)
            self._reported, self._report_at = dropped, now + REPORT_PERIOD
            if dropped != self._logged and now >= self._log_at:
                self._logged, self._log_at = dropped, now + LOG_PERIOD
                self._node.get_logger().warning(text)
        return LONGEST_WAIT

    def close(self) -> None:
        """End the thread before the node that it publishes on."""
        self._closing.set()
        self._thread.join()
        self._receiver.close()
        self._sender.close()


build = Radio
