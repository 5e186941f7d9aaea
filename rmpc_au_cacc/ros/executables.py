"""The nodes' entry points. Each runs the module of its name, whose docstring says what the node does.

Loading a node takes seconds, so signals are taken over first, and this imports only the standard library. rclpy's own
handler is not used, because it closes the context before a last command can be sent.
"""

import signal
from functools import partial
from importlib import import_module

from .launcher import Launcher


def _run(package: str, name: str) -> int:
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda received, _: signals.append(received))
    launcher = Launcher()
    from .vehicle.runtime import run

    build = import_module(f".{package}.{name}", __package__).build
    return 0 if signals else run(name, build, lambda: bool(signals), launcher)


ego_vehicle = partial(_run, "vehicle", "ego_vehicle")
vehicle = partial(_run, "vehicle", "vehicle")
radio = partial(_run, "vehicle", "radio")
bound_limiter = partial(_run, "vehicle", "bound_limiter")
front_vehicle = partial(_run, "sim", "front_vehicle")
world = partial(_run, "sim", "world")  # its exit status is 1 after a violation
bag_player = partial(_run, "sim", "bag_player")
f1tenth = partial(_run, "stacks", "f1tenth")
autoware_lead = partial(_run, "stacks", "autoware_lead")
autoware_control = partial(_run, "stacks", "autoware_control")
