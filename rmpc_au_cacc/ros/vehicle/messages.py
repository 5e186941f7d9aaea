"""Publishing and subscribing in the project's own types."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.callback_groups import CallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from ...errors import InputError
from ...formats import wire
from ..processes import missing_package

R = TypeVar("R")

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""The QoS for inputs: it hears every kind of publisher, and no backlog can form."""

RECENT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""The QoS for inputs of which each message counts, or which may come out of order."""

BEACONS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""The QoS for the packets of a whole platoon. Its depth bounds the work that a flood causes between two steps."""

RELIABLE = QoSProfile(depth=10)
"""The QoS for outputs: every kind of subscriber hears it."""

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

LOSSLESS = QoSProfile(depth=2000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""The QoS for lockstep, in which one missed message would stop everything, and for a simulation's records."""


def deliver(subscription: Any) -> bool:
    """Hand the oldest message to the subscription's callback, and say whether there was one."""
    if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
        subscription.callback(taken[0])
    return bool(taken)


class _NeverExecuted(CallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class Mailbox:
    """Subscriptions that are read by `drain`, and never wake the node. Waking costs more than reading does."""

    def __init__(self, node: Any) -> None:
        self._node, self._group = node, _NeverExecuted()
        self._subscriptions: list[Any] = []

    def subscribe(self, kind: Any, topic: str, take: Callable[[Any], object], qos: Any, raw: bool = False) -> Any:
        """Have `drain` call `take` with each message."""
        subscription = self._node.create_subscription(kind, topic, take, qos, callback_group=self._group, raw=raw)
        self._subscriptions.append(subscription)
        return subscription

    def drain(self) -> None:
        """Deliver what has come, but no more than each queue holds, so that a flood cannot keep this going."""
        for subscription in self._subscriptions:
            for _ in range(subscription.qos_profile.depth):
                if not deliver(subscription):
                    break


def message_class(type_name: str) -> Any:
    """The class of a type such as std_msgs/msg/Float64."""
    package, _, name = type_name.rpartition("/")
    try:
        return getattr(import_module(package.replace("/", ".")), name)
    except (ImportError, AttributeError):
        raise InputError(missing_package(type_name)) from None


def new_message(type_name: str, **values: Any) -> Any:
    """A message of the named type, with these fields set."""
    return message_class(type_name)(**values)


def value_publisher(node: Any, topic: str, kind: str, qos: Any) -> Callable[[float, float], None]:
    """A function that publishes a value with its stamp, in one of `wire.CARRIERS`."""
    carrier = wire.CARRIERS[kind]
    make = message_class(carrier.type_name)
    publisher, message = node.create_publisher(make, topic, qos), make()
    return lambda value, stamp: publisher.publish(carrier.fill(message, value, stamp))


def subscribe_value(node: Any, topic: str, kind: str, qos: Any, take: Callable[[float, float | None], None]) -> Any:
    """Call `take` with each value of one of `wire.CARRIERS`, and its stamp if it has one."""
    carrier = wire.CARRIERS[kind]
    return node.create_subscription(message_class(carrier.type_name), topic, lambda m: take(*carrier.read(m)), qos)


def record_publisher(node: Any, topic: str, qos: Any) -> Callable[[Any], None]:
    """A function that publishes a dataclass of numbers as a labelled array."""
    publisher = node.create_publisher(Float64MultiArray, topic, qos)

    def publish(record: Any) -> None:
        label, values = wire.pack(record)
        message = Float64MultiArray(data=values)
        message.layout.dim = [MultiArrayDimension(label=label, size=len(values), stride=len(values))]
        publisher.publish(message)

    return publish


def status_publisher(node: Any) -> Callable[[str, str, Mapping[str, str]], None]:
    """A function that publishes the node's level (OK, WARN or ERROR), text and values on /diagnostics."""
    publisher = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)

    def publish(level: str, text: str, values: Mapping[str, str]) -> None:
        status = DiagnosticStatus(
            level=getattr(DiagnosticStatus, level),
            name=node.get_fully_qualified_name(),
            message=text,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = node.get_clock().now().to_msg()
        publisher.publish(message)

    return publish


def subscribe_record(node: Any, topic: str, kind: type[R], qos: Any, take: Callable[[R], object]) -> Any:
    """Call `take` with each array that has the length of `kind`."""

    def received(message: Any) -> None:
        record = wire.unpack(kind, message.data)
        if record is None:
            text = f"ignoring a message of {len(message.data)} numbers on {topic}"
            node.get_logger().warning(text, throttle_duration_sec=5)
        else:
            take(record)

    return node.create_subscription(Float64MultiArray, topic, received, qos)
