"""`bound_limiter`: what a real front vehicle runs. Wished acceleration in, permitted acceleration out."""

from typing import Any

from std_msgs.msg import Bool

from ... import names
from ...cacc.profile.settings import VehicleProfile
from ...errors import InputError
from ...safety.lease import BoundLimiter, Grant
from .messages import NEWEST, RECENT, RELIABLE, subscribe_record, subscribe_value, value_publisher
from .parameters import NodeOptions, declare_parameters, read_parameters
from .runtime import Task, seconds
from .wiring import Wiring


class Limiter(Task):
    """Answers each wish at once. While the vehicle announces an emergency, braking passes unlimited."""

    def __init__(self, node: Any) -> None:
        options, profile = read_parameters(node, NodeOptions)
        if not isinstance(settings := profile.settings, VehicleProfile):
            raise InputError("bound_limiter needs the vehicle profile that its follower runs")
        declare_parameters(node, options, settings)
        bound, self._node, self._timeout = settings.bound, node, settings.inputs.timeout
        self._limiter = BoundLimiter(-bound.standing_braking, bound.standing_accel, bound.clock_skew)
        self._announced: float | None = None
        self._permitted = value_publisher(node, names.PERMITTED, "Float64", RELIABLE)
        self._wiring, self._come = Wiring(node), set[str]()
        grants = subscribe_record(node, names.GRANT, Grant, RECENT, self._receive)
        node.create_subscription(Bool, names.EMERGENCY, self._announce, RECENT)
        wishes = subscribe_value(node, names.WISH, "Float64", NEWEST, self._limit)
        self._wiring.expect(grants, lambda: names.GRANT in self._come, "the standing bound applies")
        self._wiring.expect(wishes, lambda: names.WISH in self._come)
        node.get_logger().info(f"the standing bound is {-bound.standing_braking} to {bound.standing_accel} m/s²")

    def poll(self) -> float:
        """Warn of an input that never comes."""
        self._wiring.look()
        return super().poll()

    def _receive(self, grant: Grant) -> None:
        self._come.add(names.GRANT)
        self._limiter.receive(grant, seconds(self._node))

    def _announce(self, message: Any) -> None:
        self._announced = seconds(self._node) if message.data else None

    def _limit(self, wish: float, _: float | None) -> None:
        self._come.add(names.WISH)
        now = seconds(self._node)
        emergency = self._announced is not None and 0 <= now - self._announced <= self._timeout
        permitted = self._limiter.limit(wish, now)
        self._permitted(wish if emergency and -100 < wish < permitted else permitted, now)


build = Limiter
