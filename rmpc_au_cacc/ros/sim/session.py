"""The simulation's nodes as child processes, and a node that listens to them."""

import os
import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import rclpy
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from ... import names
from ...errors import InputError
from ...interrupts import ended_by
from .. import launcher
from ..discovery import local_only
from ..many_processes import looking_for_every_process
from ..processes import PACKAGE, Process
from ..vehicle.messages import LATCHED, LOSSLESS, Mailbox, message_class

POLL_PERIOD = 0.01
PATIENCE = 60.0
"""Seconds of silence after which the nodes are taken not to be talking."""


@contextmanager
def started(
    process: Process, namespace: str, log: Path, prefix: Sequence[str] = ()
) -> Iterator["subprocess.Popen[bytes]"]:
    """A node that runs until the block ends, or until this process dies. `prefix` is a command that executes it."""
    command = [
        *prefix,
        sys.executable,
        "-m",
        f"{PACKAGE}.ros",
        process.executable,
        *process.arguments,
        "-r",
        f"__ns:={process.within(namespace)}",
    ]
    environment = os.environ | {launcher.VARIABLE: str(os.getpid())}
    with log.open("ab") as file:
        child = subprocess.Popen(command, stdout=file, stderr=file, env=environment, start_new_session=True)
    try:
        yield child
    finally:
        child.send_signal(signal.SIGINT)
        try:
            child.wait(10)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def listen(
    processes: list[Process],
    topics: Mapping[str, str],
    lockstep: bool,
    log: Path,
    take: Callable[[str, bytes, float], None],
) -> None:
    """Run the processes in a namespace of their own until `world` ends, or until Ctrl-C.

    `take` gets each message on `topics` (name: type) as its topic, its serialised form and its time of arrival.
    """
    os.environ.update(local_only())
    namespace, heard = f"/demo_{uuid.uuid4().hex[:8]}", [time.monotonic()]
    unheard = {topic for topic in topics if topic.endswith((names.STEP, names.PROFILE))}
    with ExitStack() as stack:
        with looking_for_every_process():
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            stack.callback(rclpy.shutdown)
            mailbox = Mailbox(node := rclpy.create_node("demo", namespace=namespace))
        stack.callback(node.destroy_node)
        interrupts: list[int] = []
        stack.enter_context(ended_by(lambda number, _: interrupts.append(number)))

        def subscribe(topic: str, type_name: str) -> None:
            def received(data: bytes) -> None:
                heard[0] = time.monotonic()
                unheard.discard(topic)
                take(topic, data, time.time())

            kept = lockstep or topic.endswith((names.STEP, names.TRUTH))  # for a listener that the nodes find late
            qos: Any = LATCHED if topic.endswith(names.PROFILE) else LOSSLESS if kept else QoSProfile(depth=200)
            mailbox.subscribe(message_class(type_name), topic, received, qos, raw=True)

        for topic, type_name in topics.items():
            subscribe(topic, type_name)
        children = {
            f"{p.executable} {p.namespace}".strip(): stack.enter_context(started(p, namespace, log)) for p in processes
        }
        while not interrupts and all(child.poll() is None for child in children.values()):
            time.sleep(POLL_PERIOD)
            mailbox.drain()
            if time.monotonic() - heard[0] > PATIENCE:
                raise InputError(f"the nodes do not hear one another over DDS on loopback. Their log:\n{_tail(log)}")
        for name, child in children.items():
            if child.returncode is not None and (name != "world" or "finished:" not in _tail(log)):
                raise InputError(f"{name} ended early, with status {child.returncode}:\n{_tail(log)}")

        def drain_while(waiting: Callable[[], bool], seconds: float) -> None:
            end = time.monotonic() + seconds
            while waiting() and time.monotonic() < end and not interrupts:
                time.sleep(POLL_PERIOD)
                mailbox.drain()

        drain_while(lambda: bool(unheard), PATIENCE)  # a quick drive can end before discovery has
        drain_while(lambda: time.monotonic() < heard[0] + 0.3, 5 if lockstep else 0.1)


def _tail(log: Path) -> str:
    return "\n".join(log.read_text(errors="replace").splitlines()[-15:])
