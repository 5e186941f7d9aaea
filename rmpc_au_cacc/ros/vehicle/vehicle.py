"""`vehicle`: a member of a platoon, and all that one vehicle runs at any place in it."""

import math
import os
from array import array
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from std_msgs.msg import UInt8MultiArray
from std_srvs.srv import SetBool, Trigger

from ... import names
from ...cacc.inputs import REQUIRED, SHUT_DOWN
from ...cacc.profile import Profile
from ...cacc.profile.settings import setting
from ...cacc.step import Step
from ...errors import InputError
from ...formats import wire
from ...formats.files import write_text
from ...formats.keys import read_key
from ...formats.text import read_text
from ...platoon import Member
from ...platoon.packets import checked_name
from ...platoon.promises import Promises, parse_promises
from .ego_vehicle import ClockedEgo, FollowerOptions, NodeController
from .messages import BEACONS, NEWEST, RELIABLE, message_class, value_publisher
from .parameters import STAMPED_TYPES, read_parameters, source_of
from .runtime import seconds


class VehicleOptions(FollowerOptions):
    """The parameters of `vehicle` that are not in a profile."""

    name: str = setting("", "This member's name, which no other has (default: the last part of the namespace)")
    key_file: str = setting(..., "The file that `rmpc-cacc key` made for the platoon")
    promises_file: str = setting("", "Where promises are kept through a restart (default: in ROS_HOME, by the name)")
    ahead: str = setting("", "The member to follow. Setting it while the node runs joins that one, or leaves if empty")
    accepting: bool = setting(True, "Whether to take a follower; the accept_follower service changes it")
    driven: bool = setting(False, "A person drives this head. It gives no command, and promises what its brakes reach")
    wish_topic: str = source_of(names.WISH)
    emergency_wish_topic: str = source_of(names.EMERGENCY_WISH)


def _usual_path(name: str) -> Path:
    return Path(os.environ.get("ROS_HOME") or Path.home() / ".ros") / "rmpc_au_cacc" / f"{quote(name, safe='')}.json"


def _read_promises(path: Path, name: str) -> Promises:
    """Read the stored promises. An unreadable file stops the start, as a forgotten promise has no safe default."""
    try:
        return parse_promises(read_text(path, 1_000_000), name)
    except InputError as error:
        raise InputError(
            f"promises_file {path}: {error}. Remove the file only when no member is close behind or ahead"
        ) from None


class Vehicle(ClockedEgo):
    """The follower's node, with beacons in place of the V2V topics, a wish, and services for the agreements."""

    def __init__(self, node: Any, options: VehicleOptions, profile: Profile) -> None:
        super().__init__(node, options, profile)
        self._wishes: dict[str, tuple[float, float]] = {}
        self._beacon_at, self._beacons = -math.inf, node.create_publisher(UInt8MultiArray, names.BEACON_OUT, RELIABLE)
        self._beacon = UInt8MultiArray()
        self._wiring.offer(self._beacons)
        self._mailbox.subscribe(
            UInt8MultiArray, names.BEACON_IN, lambda m: self._member.hear(m.data, self._now()), BEACONS
        )
        for name, topic in (("wish", names.WISH), ("emergency_wish", names.EMERGENCY_WISH)):
            self._follow(name, topic, wire.CARRIERS["Float64"], partial(self._take_wish, topic), NEWEST)
        pose = message_class(wire.POSES[self._settings.inputs.position_type])
        self._mailbox.subscribe(pose, names.POSITION, self._take_position, NEWEST)
        self._limit = value_publisher(node, names.BRAKING_LIMIT, "Float64", RELIABLE)
        self._allowed = value_publisher(node, names.ALLOWED_BRAKING, "Float64", RELIABLE)
        for service, act in ((names.JOIN, self._join), (names.LEAVE, self._leave), (names.FORGET, self._forget)):
            node.create_service(Trigger, service, act)
        node.create_service(SetBool, names.ACCEPT, self._accept)

    def _controller(self, node: Any, options: FollowerOptions) -> NodeController:
        assert isinstance(options, VehicleOptions)
        key = read_key(options.key_file)
        if not (name := options.name or node.get_namespace().rpartition("/")[2]):
            raise InputError("a member needs a name: give the parameter name, or a namespace")
        path = Path(options.promises_file) if options.promises_file else _usual_path(checked_name(name))
        kept = bool(options.promises_file) or not options.simulated
        stored = _read_promises(path, checked_name(name)) if kept and os.path.lexists(path) else None
        store = partial(write_text, path, durable=True) if kept else None
        text = stored.text() if stored else None
        self._member = Member(
            self._follower, name, key, accepting=options.accepting, promises=text, store=store, driven=options.driven
        )
        self._driven = options.driven
        if store:
            store(self._member.promises)  # a member that cannot store its promises must not start
            node.get_logger().info(f"{name} keeps its promises in {path}")
        self._wanted = options.ahead or (stored and not options.driven and stored.wanted) or ""
        if self._wanted:
            self._member.join(self._wanted)
        effective = options.model_copy(update={"name": name, "ahead": self._wanted})
        return NodeController(self._member.inbox, effective, {"ahead": self._set_ahead})

    def _subscribe_v2v(self) -> None:
        """Subscribe to nothing: a member gets its V2V data in beacons."""

    def _set_ahead(self, name: object) -> None:
        self._member.leave() if name == "" else self._member.join(name)  # type: ignore[arg-type]
        self._wanted = str(name)

    def _join(self, _: Any, response: Any) -> Any:
        if self._wanted:
            self._member.join(self._wanted)
        response.success = bool(self._wanted)
        response.message = f"asking to join {self._wanted}" if self._wanted else "set the parameter ahead to a name"
        return response

    def _leave(self, _: Any, response: Any) -> Any:
        self._member.leave()
        response.success, response.message = True, "opening a stranger's gap, and then leaving"
        return response

    def _forget(self, _: Any, response: Any) -> Any:
        self._member.forget_follower()
        self._node.get_logger().warning("told to forget its follower")
        response.success, response.message = True, "no follower is promised anything now"
        return response

    def _accept(self, request: Any, response: Any) -> Any:
        self._member.accepting = request.data
        response.success, response.message = True, "taking a follower" if request.data else "taking no follower"
        return response

    def _take_position(self, message: Any) -> None:
        self._member.locate(*wire.read_pose(message), self._now(), wire.get_time(message.header.stamp))

    def _take_wish(self, topic: str, wish: float) -> None:
        self._wishes[topic] = wish, self._now()

    def _decide(self, due: float, *, last: bool = False, **timing: bool) -> Step:
        timeout = self._settings.inputs.timeout
        fresh = {topic: wish for topic, (wish, came) in self._wishes.items() if abs(due - came) <= timeout}
        regardless = fresh.get(names.EMERGENCY_WISH, 0.0) < 0
        wish = fresh.get(names.EMERGENCY_WISH if regardless else names.WISH)
        if last:
            self._inbox.clear()
        member, faults = self._member, dict.fromkeys(REQUIRED, SHUT_DOWN) if last else None
        member.engaged = self._engaged
        member.update(due, wish, regardless=regardless, faults=faults, **timing)
        assert member.step is not None
        return member.step

    def _act(self, step: Step) -> None:
        """Publish the braking limit and then the command, so that the vehicle's time-out never has an older limit."""
        self._limit(step.decision.braking_limit or self._member.allowed_braking, 0.0)
        self._outputs.command(step.decision)

    def _after_acting(self) -> None:
        self._allowed(self._member.allowed_braking, 0.0)
        self._send_beacon()

    def _send_beacon(self) -> None:
        now, period = seconds(self._node), self._settings.inputs.v2v_period
        self._beacon.data = array("B", self._member.beacon(now))
        self._beacons.publish(self._beacon)
        self._beacon_at = (math.floor(now / period + 0.25) + 1) * period

    def poll(self) -> float:
        """Take the step and send the beacon, if each is due."""
        wait, now = super().poll(), seconds(self._node)
        if self._tick and not now < self._beacon_at <= now + 2 * self._settings.inputs.v2v_period and wait > 1e-3:
            self._send_beacon()
        return min(wait, max(self._beacon_at - seconds(self._node), 0.0) if self._tick else wait)


def build(node: Any) -> Vehicle:
    """The member that the node's parameters describe. An input whose type is not stated is stamped."""
    options, profile = read_parameters(node, VehicleOptions)
    stated = set() if options.simulated else profile.settings.inputs.model_fields_set
    stamped = {key: kind for key, kind in STAMPED_TYPES.items() if key.removeprefix("inputs.") not in stated}
    return Vehicle(node, options, profile.changed(stamped))
