"""`radio`: carries beacons, and nothing else, between this vehicle's ROS graph and UDP."""

import ipaddress
import socket
import threading
import time
from array import array
from collections import Counter, deque
from typing import Any

from rclpy.qos import QoSProfile
from std_msgs.msg import UInt8MultiArray

from ... import names
from ...cacc.settings import setting
from ...errors import InputError
from ...formats.documents import Section
from ...formats.keys import read_key
from ...platoon.packets import FOREIGN, MAGIC, MAX_BYTES, OVERSIZED, Seal
from .messages import BEACONS, RECENT, status_publisher
from .parameters import declare_parameters, read_options
from .runtime import LONGEST_WAIT, Task, seconds

MOST_IN_A_SLOT, SLOT = 100, 0.05
"""No more packets than this are passed on in each slot of this many seconds."""

REPORT_PERIOD, LOG_PERIOD = 1.0, 5.0

Address = tuple[str, int]
ANY = "0.0.0.0"


class RadioOptions(Section):
    """The parameters of `radio`."""

    address: str = setting(..., "IP:PORT to send to: broadcast, multicast or one host. Join several with commas")
    listen: str = setting("", "IP:PORT to receive on (default: address, which suits broadcast and multicast)")
    interface: str = setting("", "For multicast, this vehicle's IP on the radio network (default: by the routes)")
    key_file: str = setting("", "The platoon's key. With it, false packets are dropped here and never reach vehicle")


def _address(text: str, what: str) -> Address:
    host, _, port = text.strip().rpartition(":")
    try:
        if 0 < int(port) < 2**16:
            return str(ipaddress.IPv4Address(host)), int(port)
    except ValueError:
        pass
    raise InputError(f"{what} must be an IPv4 address and a port, as in 192.168.7.255:47800, not {text!r}")


def _peers(text: str) -> list[Address]:
    peers = [_address(part, "address") for part in text.split(",")]
    if any(host == ANY for host, _ in peers):
        raise InputError(f"address must name where the beacons go, and {ANY} names nobody. It may be used in listen")
    return peers


def _sockets(listen: Address, interface: str) -> tuple[socket.socket, socket.socket]:
    """To receive, and to send."""
    try:
        own = ipaddress.IPv4Address(interface or ANY).packed
    except ValueError:
        raise InputError(
            f"interface must be this vehicle's IPv4 address, as in 192.168.7.2, not {interface!r}"
        ) from None
    receiver, sender = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
    try:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        receiver.bind(listen)
        if ipaddress.IPv4Address(listen[0]).is_multicast:
            receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(listen[0]) + own)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, own)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    except OSError as error:
        receiver.close()
        sender.close()
        raise InputError(
            f"cannot listen on {listen[0]}:{listen[1]}: {error.strerror or error}. If address is another host's, set "
            "listen to this vehicle's own; for multicast, check interface"
        ) from None
    receiver.settimeout(LONGEST_WAIT)
    sender.setblocking(False)
    return receiver, sender


class Radio(Task):
    """A thread of its own receives, so that a flood does not hold back this vehicle's beacons."""

    def __init__(self, node: Any) -> None:
        options = read_options(node, RadioOptions)
        self._seal = Seal(read_key(options.key_file)) if options.key_file else None
        self._peers = _peers(options.address)
        listen = _address(options.listen, "listen") if options.listen else self._peers[0]
        self._node, (self._receiver, self._sender) = node, _sockets(listen, options.interface)
        declare_parameters(node, options)
        self._dropped = self._seal.rejected if self._seal else Counter[str]()
        self._sent: deque[bytes] = deque(maxlen=20)
        self._carried = {"sent": 0, "received": 0}
        self._reported, self._logged = dict[str, int](), dict[str, int]()
        self._report_at, self._log_at, self._status = 0.0, 0.0, status_publisher(node)
        self._heard = node.create_publisher(UInt8MultiArray, names.BEACON_IN, QoSProfile(depth=BEACONS.depth))
        node.create_subscription(UInt8MultiArray, names.BEACON_OUT, self._send, RECENT)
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
        if (now := time.monotonic()) >= self._report_at:
            dropped = dict(self._dropped)
            counts = ", ".join(f"{count} {fault}" for fault, count in dropped.items())
            text = f"packets dropped so far: {counts or 'none'}"
            values = {f"packets {what}": str(count) for what, count in (self._carried | dropped).items()}
            self._status("OK" if dropped == self._reported else "WARN", text, values)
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
