"""`bound_limiter`: what a real front vehicle runs. Wished acceleration in, permitted acceleration out."""

from typing import Any

from ... import names
from ...cacc.profile.settings import VehicleProfile
from ...errors import InputError
from ...formats import wire
from ...safety.contract.limiter import BoundLimiter
from ...safety.gate.envelope import Grant
from .messages import NEWEST, RECENT, RELIABLE, message_class, subscribe_record, value_publisher
from .parameters import NodeOptions, declare_parameters, read_parameters, source_of
from .runtime import Task, seconds
from .sources import Sources
from .wiring import Wiring


class LimiterOptions(NodeOptions):
    """The parameters of `bound_limiter` that are not in a profile."""

    wish_topic: str = source_of(names.WISH)
    front_emergency_topic: str = source_of(names.EMERGENCY)


class Limiter(Task):
    """The node that limits each wish at once. While the vehicle announces an emergency, braking passes unlimited."""

    def __init__(self, node: Any) -> None:
        options, profile = read_parameters(node, LimiterOptions)
        if not isinstance(settings := profile.settings, VehicleProfile):
            raise InputError("bound_limiter needs the vehicle profile that its follower runs")
        declare_parameters(node, options, settings)
        bound, self._node, self._timeout = settings.bound, node, settings.inputs.timeout
        self._limiter = BoundLimiter(-bound.standing_braking, bound.standing_accel, bound.clock_skew)
        self._announced: float | None = None
        self._permitted = value_publisher(node, names.PERMITTED, "Float64", RELIABLE)
        self._wiring, self._received = Wiring(node), set[str]()
        grants = subscribe_record(node, names.GRANT, Grant, RECENT, self._receive)
        self._sources = Sources(node, options, self._wiring)
        self._sources.open("front_emergency", names.EMERGENCY, wire.FLAG, self._hear_emergencies)
        self._sources.open("wish", names.WISH, wire.CARRIERS["Float64"], self._hear_wishes)
        self._wiring.expect(grants, lambda: names.GRANT in self._received, "the standing bound applies")
        node.get_logger().info(f"the standing bound is {-bound.standing_braking} to {bound.standing_accel} m/s²")

    def poll(self) -> float:
        """Warn of an input that never comes."""
        self._sources.look()
        self._wiring.look()
        return super().poll()

    def _receive(self, grant: Grant) -> None:
        self._received.add(names.GRANT)
        self._limiter.receive(grant, seconds(self._node))

    def _hear_emergencies(self, topic: str, carrier: wire.Carrier) -> None:
        def announce(message: Any) -> None:
            self._announced = seconds(self._node) if carrier.read(message)[0] > 0 else None

        self._node.create_subscription(message_class(carrier.type_name), topic, announce, RECENT)

    def _hear_wishes(self, topic: str, carrier: wire.Carrier) -> None:
        kind = message_class(carrier.type_name)
        wishes = self._node.create_subscription(kind, topic, lambda m: self._limit(carrier.read(m)[0]), NEWEST)
        self._wiring.expect(wishes, lambda: names.WISH in self._received)

    def _limit(self, wish: float) -> None:
        self._received.add(names.WISH)
        now = seconds(self._node)
        emergency = self._announced is not None and 0 <= now - self._announced <= self._timeout
        permitted = self._limiter.limit(wish, now)
        self._permitted(wish if emergency and -100 < wish < permitted else permitted, now)


build = Limiter
