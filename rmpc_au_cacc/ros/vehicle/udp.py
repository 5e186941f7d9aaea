"""The radio's addresses and sockets."""

import errno
import ipaddress
import socket

from ...errors import InputError

Address = tuple[str, int]
ANY = "0.0.0.0"


def address_of(text: str, what: str) -> Address:
    """Parse IP:PORT. `what` names the parameter, for the error."""
    host, _, port = text.strip().rpartition(":")
    try:
        if 0 < int(port) < 2**16:
            return str(ipaddress.IPv4Address(host)), int(port)
    except ValueError:
        pass
    raise InputError(f"{what} must be an IPv4 address and a port, as in 192.168.7.255:47800, not {text!r}")


def peers_of(text: str) -> list[Address]:
    """Parse the addresses to send to, which are joined by commas."""
    peers = [address_of(part, "address") for part in text.split(",")]
    if any(host == ANY for host, _ in peers):
        raise InputError(f"address must name where the beacons go, and {ANY} names nobody. It may be used in listen")
    return peers


def sockets(listen: Address, peers: list[Address], interface: str) -> tuple[socket.socket, socket.socket]:
    """Open the receiving socket and the sending one."""
    try:
        own = ipaddress.IPv4Address(interface or ANY).packed
    except ValueError:
        raise InputError(
            f"interface must be this vehicle's IPv4 address, as in 192.168.7.2, not {interface!r}"
        ) from None
    receiver, sender = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
    try:
        # Each socket on a port gets a packet for a group, but only the last gets one for a single host.
        shared = all(map(_is_a_group, peers if listen[0] == ANY else [listen]))
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, shared)
        receiver.bind(listen)
        if ipaddress.IPv4Address(listen[0]).is_multicast:
            receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(listen[0]) + own)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, own)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    except OSError as error:
        receiver.close()
        sender.close()
        advice = "If address is another host's, set listen to this vehicle's own; for multicast, check interface"
        if error.errno == errno.EADDRINUSE:
            advice = "Another radio or program has that port: end it, or give each its own with listen"
        raise InputError(f"cannot listen on {listen[0]}:{listen[1]}: {error.strerror or error}. {advice}") from None
    sender.setblocking(False)
    return receiver, sender


def _is_a_group(address: Address) -> bool:
    """Whether an address is multicast or broadcast. Connecting sends nothing, and is forbidden for a broadcast."""
    if ipaddress.IPv4Address(address[0]).is_multicast or address[0] == "255.255.255.255":
        return True
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        return probe.connect_ex(address) == errno.EACCES
