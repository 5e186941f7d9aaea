"""The nodes' entry points.

Loading a node takes seconds, so signals are taken over first, and this imports only the standard library. rclpy's own
handler is not used, because it closes the context before a last command can be sent.
"""

import signal
from importlib import import_module

from .launcher import Launcher


def _run(name: str, module: str) -> int:
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda received, _: signals.append(received))
    launcher = Launcher()
    from .vehicle.runtime import run

    build = import_module(module, __package__).build
    return 0 if signals else run(name, build, lambda: bool(signals), launcher)


def ego_vehicle() -> int:
    """The follower."""
    return _run("ego_vehicle", ".vehicle.ego_vehicle")


def vehicle() -> int:
    """A member of a platoon."""
    return _run("vehicle", ".vehicle.vehicle")


def radio() -> int:
    """Beacons to and from UDP."""
    return _run("radio", ".vehicle.radio")


def bound_limiter() -> int:
    """The front vehicle's half of the protocol."""
    return _run("bound_limiter", ".vehicle.bound_limiter")


def front_vehicle() -> int:
    """The simulated front vehicle."""
    return _run("front_vehicle", ".sim.front_vehicle")


def world() -> int:
    """The simulated bodies. Its exit status is 1 after a violation."""
    return _run("world", ".sim.world")


def bag_player() -> int:
    """A recording's inputs."""
    return _run("bag_player", ".sim.bag_player")


def f1tenth() -> int:
    """The adapter for a 1/10-scale car."""
    return _run("f1tenth", ".stacks.f1tenth")


def autoware_lead() -> int:
    """The gap from Autoware's objects."""
    return _run("autoware_lead", ".stacks.autoware_lead")


def autoware_control() -> int:
    """Between Autoware's trajectory follower and its command gate."""
    return _run("autoware_control", ".stacks.autoware_control")
