"""How ROS processes find one another. Launch files use this, so it needs the standard library only.

A stack has set discovery up itself if it sets ROS_STATIC_PEERS, ROS_DISCOVERY_SERVER, ROS_LOCALHOST_ONLY,
CYCLONEDDS_URI, a range other than the SUBNET that sourcing ROS sets, or a Fast DDS profile that names peers or
interfaces. On Humble, ROS_LOCALHOST_ONLY=1 hides a node from those that lack it, so it is left to the user to set for
the whole stack.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
FAST_DDS_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
"""The variable that names a Fast DDS profile: as it is called up to Jazzy, and from Kilted on."""

_UNCHOSEN = {
    RANGE: "SUBNET",
    "ROS_LOCALHOST_ONLY": "0",
    "ROS_STATIC_PEERS": "",
    "ROS_DISCOVERY_SERVER": "",
    "CYCLONEDDS_URI": "",
}
"""Each variable that sets up discovery, with the value that merely sourcing ROS leaves in it."""

_OF_DISCOVERY = re.compile("initialPeersList|discovery_config|metatraffic|interfaceWhiteList|allowlist|ignorePartic")


def local_only(environment: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variables that limit discovery to this computer whatever the user has set up, for a simulation or replay.

    Humble has its own variable for that, which clashes with a Cyclone DDS file that names an interface.
    """
    humble = {"ROS_LOCALHOST_ONLY": "1", "CYCLONEDDS_URI": ""} if is_humble(environment) else {}
    return {RANGE: "LOCALHOST", "ROS_STATIC_PEERS": "", **humble}


def beside_a_stack(environment: Mapping[str, str] = os.environ) -> tuple[dict[str, str], str]:
    """The variables to set for a node that must find a vehicle's own nodes, and a warning if ROS may reach further.

    Humble's variable would hide a node from every other that lacks it, so there nothing is set.
    """
    chosen = [name for name, usual in _UNCHOSEN.items() if environment.get(name, "") not in ("", usual)]
    chosen += [name for name in FAST_DDS_PROFILE if sets_up_discovery(environment.get(name, ""))]
    if is_humble(environment):
        chosen = [name for name in chosen if name != RANGE]  # which Humble ignores
    elif not chosen:
        return {RANGE: "LOCALHOST"}, ""
    if chosen in ([RANGE], ["ROS_LOCALHOST_ONLY"]) and environment[chosen[0]] in ("LOCALHOST", "1"):
        return {}, ""
    why = f"as set up by {' and '.join(chosen)}" if chosen else "open, as Humble can limit it only for a whole stack"
    return {}, f"ROS discovery is left {why}. See that no ROS traffic reaches the radio's network"


def is_humble(environment: Mapping[str, str]) -> bool:
    """Whether this is ROS 2 Humble, which has no setting for the range of discovery."""
    return environment.get("ROS_DISTRO") == "humble"


def sets_up_discovery(profile: str) -> bool:
    """Whether the Fast DDS profile in this file sets up discovery. Many, ours among them, only tune a transport."""
    try:
        return os.path.isfile(profile) and bool(_OF_DISCOVERY.search(Path(profile).read_text(errors="replace")))
    except OSError:
        return False
