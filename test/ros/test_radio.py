"""The `radio` node, with sockets of the test's own on loopback as the other vehicles."""

import os
import signal
import socket
import time
from contextlib import suppress

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from nodes import free_port, packet, values_of
from std_msgs.msg import Float64, UInt8MultiArray

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.formats.keys import read_key
from rmpc_au_cacc.platoon.packets import Seal
from rmpc_au_cacc.ros.vehicle import radio, udp


class Peer:
    def __init__(self, bench):
        self.socket, self._got = bench.enter_context(socket.socket(type=socket.SOCK_DGRAM)), []
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.port = self.socket.getsockname()[1]

    @property
    def got(self):
        with suppress(BlockingIOError):
            while True:
                self._got.append(self.socket.recv(65536))
        return self._got


@pytest.mark.parametrize("keyed", [True, False], ids=["with the key", "without"])
def test_beacons_cross_both_ways_and_nothing_else_does(bench, key_file, keyed):
    one, two, seal = Peer(bench), Peer(bench), Seal(read_key(key_file))
    listen = ("127.0.0.2", one.port)
    heard = bench.collect(UInt8MultiArray, "v2v/beacon_in", lambda message: bytes(message.data))
    reports = bench.collect(DiagnosticArray, "/diagnostics", values_of(f"{bench.namespace}/radio"))
    addresses = {"address": f"127.0.0.1:{one.port}, 127.0.0.1:{two.port}", "listen": f"127.0.0.2:{one.port}"}
    node = bench.start("radio", **addresses, **({"key_file": str(key_file)} if keyed else {}))
    own, theirs = seal.close("a", "", time.time(), b"own"), []

    def all_is_sent():
        for data in (b"no beacon", own + bytes(1400), own):
            bench.publish("v2v/beacon_out", packet(data))
        bench.publish("accel_cmd", Float64(data=1.0))
        return len(one.got) > 5 and len(two.got) > 5

    bench.until(all_is_sent)
    assert {*one.got, *two.got} == {own}

    faults = {"foreign", "oversized", *["forged or damaged", "replayed"] * keyed}

    def all_is_counted():
        theirs.append(true := seal.close("b", "a", time.time(), os.urandom(8)))
        for data in (b"", b"no beacon", true + bytes(1400), own, true, *[true[:-1], true] * keyed):
            one.socket.sendto(data, listen)
        return heard and any(report.keys() >= {f"packets {fault}" for fault in faults} for report in reports)

    bench.until(all_is_counted)
    assert set(heard) <= set(theirs)
    assert len(set(heard)) == len(heard)
    bench.until(lambda: "packets dropped so far" in bench.log.read_text())
    assert [topic for topic, _ in bench.node.get_subscriber_names_and_types_by_node("radio", bench.namespace)] == [
        f"{bench.namespace}/v2v/beacon_out"
    ]
    node.send_signal(signal.SIGINT)
    assert node.wait(30) == 0
    assert read_key(key_file).hex() not in bench.log.read_text()
    assert "Traceback" not in bench.log.read_text()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "address: Field required"),
        ({"listen": "127.0.0.1:47800"}, "address: Field required"),
        *(
            ({"address": address}, "address must be an IPv4 address and a port")
            for address in ("", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:65536", "localhost:47800", "127.0.0.1:47800,")
        ),
        ({"address": "0.0.0.0:47800"}, "names nobody"),
        ({"address": "127.0.0.1:47800", "listen": "47800"}, "listen must be an IPv4 address and a port"),
        ({"address": "127.0.0.1:47800", "interface": "lo"}, "interface must be this vehicle's IPv4 address"),
        ({"address": "127.0.0.1:47800", "key_file": "absent.key"}, "cannot read absent.key"),
    ],
)
def test_it_has_no_default_address_and_refuses_a_bad_one(node_with, parameters, message):
    with pytest.raises(InputError, match=message):
        radio.build(node_with(parameters))


def test_a_port_that_is_taken_is_named(bench, node_with):
    address = f"127.0.0.1:{Peer(bench).port}"
    with pytest.raises(InputError, match=f"cannot listen on {address}: Address already in use"):
        radio.build(node_with({"address": address}))


@pytest.mark.parametrize(
    ("listen", "peer", "shared"),
    [
        ("127.0.0.1", "127.0.0.2", False),
        ("127.0.0.1", "127.255.255.255", False),
        ("127.255.255.255", "127.255.255.255", True),
        ("239.7.7.7", "239.7.7.7", True),
    ],
)
def test_a_second_radio_may_share_a_port_only_if_both_get_every_packet(bench, listen, peer, shared):
    port = free_port()

    def opened():
        return [bench.enter_context(one) for one in udp.sockets((listen, port), [(peer, port)], "127.0.0.1")]

    first, sender = opened()
    if not shared:
        with pytest.raises(InputError, match="Another radio or program has that port"):
            opened()
    receivers = [first, opened()[0]] if shared else [first]
    sender.sendto(b"hello", (listen, port))
    for receiver in receivers:
        receiver.settimeout(30)
        assert receiver.recv(10) == b"hello"
