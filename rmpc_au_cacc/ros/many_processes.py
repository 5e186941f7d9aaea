"""Discovery on a computer that runs many ROS processes.

At a range of LOCALHOST, Fast DDS looks only for the first 32 processes of a domain, so two later ones never meet. Our
nodes add the later ports to a copy of the user's Fast DDS profile, unless that names peers or interfaces itself.
"""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from .discovery import FAST_DDS_PROFILE, RANGE, is_humble, sets_up_discovery

LATER_PROCESSES = range(32, 100)
"""The numbers of the processes that Fast DDS does not look for. It has room for 100 in a domain on one computer."""

_DEFAULT = "is_default_profile"


@contextmanager
def looking_for_every_process() -> Iterator[None]:
    """Hand Fast DDS a profile that lists the later processes' ports too. Make a process's first node in this block."""
    before = {name: os.environ.get(name) for name in FAST_DDS_PROFILE}
    with ExitStack() as stack:
        stack.callback(_set_environment, before)
        if os.environ.get(RANGE) == "LOCALHOST" and not is_humble(os.environ):
            names = _profile_variables()
            own = next(filter(None, map(before.get, (FAST_DDS_PROFILE[0], *names))), "")
            with suppress(OSError, ValueError, ExpatError):  # Fast DDS says what is wrong with a profile or a domain
                if not sets_up_discovery(own):
                    copy = stack.enter_context(tempfile.NamedTemporaryFile(suffix=".xml"))
                    copy.write(_with_later_ports(own, int(os.environ.get("ROS_DOMAIN_ID") or 0)))
                    copy.flush()
                    _set_environment(dict.fromkeys(FAST_DDS_PROFILE) | dict.fromkeys(names, copy.name))
        yield


def _with_later_ports(profile: str, domain: int) -> bytes:
    """The profile's XML with the discovery ports of LATER_PROCESSES, by the RTPS standard, as initial peers."""
    document = minidom.parse(profile) if profile else minidom.parseString("<profiles/>")

    def child(parent: Any, tag: str) -> Any:
        return next(iter(parent.getElementsByTagName(tag)), None) or parent.appendChild(document.createElement(tag))

    root: Any = document.documentElement
    profiles = root if root.tagName == "profiles" else child(root, "profiles")
    usual = [one for one in profiles.getElementsByTagName("participant") if one.getAttribute(_DEFAULT) == "true"]
    if not usual:
        usual = [profiles.appendChild(document.createElement("participant"))]
        usual[0].setAttribute("profile_name", "rmpc_au_cacc")
        usual[0].setAttribute(_DEFAULT, "true")
    peers = child(child(child(usual[-1], "rtps"), "builtin"), "initialPeersList")
    for port in (port for process in LATER_PROCESSES if (port := 7410 + 250 * domain + 2 * process) < 2**16):
        locator = f"<locator><udpv4><address>127.0.0.1</address><port>{port}</port></udpv4></locator>"
        peers.appendChild(minidom.parseString(locator).documentElement)
    return document.toxml("utf-8")


def _set_environment(variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        os.environ.pop(name, None)
        os.environ.update({} if value is None else {name: value})


def _profile_variables() -> tuple[str, ...]:
    """The variables to name a profile in. Kilted (rclpy 9) warns of the older one, and the wheels set no ROS_DISTRO."""
    try:
        return (FAST_DDS_PROFILE[int(metadata.version("rclpy").partition(".")[0]) >= 9],)
    except (metadata.PackageNotFoundError, ValueError):
        return FAST_DDS_PROFILE
