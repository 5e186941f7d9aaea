"""A host on the test's radio network that lacks the key. The arguments are the network's broadcast address and port.

It answers each member's beacon with a copy, a copy with one bit changed, one that is too long, and one of a platoon
with another key.
"""

import os
import socket
import sys
import time

from rmpc_au_cacc.platoon.packets import HEADER, MAX_BYTES, TAG_BYTES, Seal

if __name__ == "__main__":
    address, seal = (sys.argv[1], int(sys.argv[2])), Seal(os.urandom(32))
    with socket.socket(type=socket.SOCK_DGRAM) as radio:
        radio.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        radio.bind(address)
        while True:
            beacon, (sender, _) = radio.recvfrom(MAX_BYTES)
            if sender != "10.77.0.4":
                body = beacon[HEADER.size : -TAG_BYTES]
                changed = beacon[: HEADER.size] + bytes([body[0] ^ 1]) + beacon[HEADER.size + 1 :]
                for data in (beacon, changed, beacon.ljust(MAX_BYTES + 1), seal.close("v2", "", time.time(), body)):
                    radio.sendto(data, address)
