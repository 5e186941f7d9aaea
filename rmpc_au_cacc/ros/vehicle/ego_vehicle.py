"""`ego_vehicle`: the follower of the pair. `vehicle` is built on it."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool

from ... import names
from ...cacc.follower import Follower
from ...cacc.inputs import REQUIRED, SHUT_DOWN, TOO_CLOSE, Inbox, Inputs
from ...cacc.profile import Profile
from ...cacc.profile.settings import ABSENT, PaperProfile, setting
from ...cacc.step import Step
from ...formats import wire
from ...views.markers import Picture
from ..processes import CONTROLLERS
from .messages import LOSSLESS, NEWEST, RECENT, RELIABLE, Mailbox, message_class, new_message
from .outputs import Outputs
from .parameters import STAMPED_TYPES, NodeOptions, declare_parameters, log_changed_keys, read_parameters, source_of
from .runtime import Task, seconds
from .sources import Sources
from .telemetry import Telemetry
from .wiring import PATIENCE, Wiring

TICK_ROUNDING = 1e-5
DRAIN_TIME = 0.03
"""The time after the process stalls in which unstamped messages are dropped, s: they may have been queued."""

CLOCK_TIMEOUT = 5.0
"""Seconds after which a clock that does not move is reported."""

SIMULATION_START = 60.0
"""Seconds that a simulated world may take to begin, since it waits for every vehicle."""

OPTIONAL = {
    "gap_rate": "it is optional, but buys a shorter gap",
    "acceleration": "it is optional, but buys a shorter gap",
}


class FollowerOptions(NodeOptions):
    """The parameters of both controllers that are not in a profile."""

    controller: str = setting("", f"NAME: {CONTROLLERS}. It is read at the start")
    engaged: bool = setting(True, "Whether to start engaged; the engage service changes it")
    simulated: bool = setting(False, "Take inputs from the simulation or a bag: stamped, or in lockstep for paper")
    marker_frame: str = setting("base_link", "The frame of the markers: its origin is at the front bumper, and x ahead")
    gap_topic: str = source_of("gap")
    velocity_topic: str = source_of("velocity")
    gap_rate_topic: str = source_of("gap_rate")
    acceleration_topic: str = source_of("acceleration")
    slope_topic: str = source_of("slope")
    driver_override_topic: str = source_of(names.OVERRIDE)


class EgoOptions(FollowerOptions):
    """The parameters of `ego_vehicle` that are not in a profile."""

    front_velocity_topic: str = source_of(names.INPUT_TOPICS["front_velocity"])
    front_emergency_topic: str = source_of(names.EMERGENCY)


class NodeController(NamedTuple):
    """Where a node's readings go, the options that are in force, and the setters of those that may change."""

    inbox: Inbox
    options: FollowerOptions
    setters: dict[str, Callable[[Any], None]]


class Ego(Task):
    """The base of the controller nodes: it subscribes to the inputs, offers `engage`, and holds the outputs."""

    _driven = False
    """Whether a person drives the vehicle, so that the node gives no command and needs no gap."""

    def __init__(self, node: Any, options: FollowerOptions, profile: Profile, lockstep: bool) -> None:
        self._node, self._engaged, self._settings = node, options.engaged, profile.settings
        self._follower = Follower(profile, controller=options.controller)
        self._follower.test_solver()
        self._mailbox, (self._inbox, options, live) = Mailbox(node), self._controller(node, options)
        live |= {
            "bound_weight": self._follower.set_bound_weight,
            "comfort.set_speed": self._follower.set_speed,
            "comfort.time_gap": self._follower.set_time_gap,
        }
        declare_parameters(node, options, profile.settings, live=live)
        log_changed_keys(node, profile)
        if self._follower.law:
            node.get_logger().info(f"the controller {self._follower.controller} is behind the gate")
        self._topics: dict[str, str] = {}
        self._lockstep, self._received = lockstep, set[str]()
        self._wiring = Wiring(node, SIMULATION_START if options.simulated else PATIENCE)
        self._sources = Sources(node, options, self._wiring)
        self._subscribe_v2v()
        for name in names.INPUT_TOPICS:
            if name != "front_velocity":
                self._open(name)
        self._overridden_until = -math.inf
        self._follow("driver_override", names.OVERRIDE, wire.FLAG, lambda value: self._override(value > 0))
        node.create_service(SetBool, names.ENGAGE, self._engage)
        acts, records = (LOSSLESS if lossless else RELIABLE for lossless in (lockstep, options.simulated))
        telemetry = Telemetry(node, Picture(options.marker_frame, self._settings.size, new_message))
        self._outputs = Outputs(node, self._follower, acts, records, self._topics, telemetry, self._wiring)
        if not (options.simulated or self._driven):
            self._wiring.offer(self._outputs.commands, "no command reaches the vehicle")

    def _controller(self, node: Any, options: FollowerOptions) -> NodeController:
        return NodeController(self._follower.new_inbox(), options, {})

    def _subscribe_v2v(self) -> None:
        self._open("front_velocity")
        self._follow(
            "front_emergency", names.EMERGENCY, wire.FLAG, lambda on: self._inbox.announce(on > 0, seconds(self._node))
        )

    def _follow(
        self, name: str, topic: str, usual: wire.Carrier, take: Callable[[float], None], qos: Any = RECENT
    ) -> None:
        """Subscribe to a number that is no sensor reading, and so needs no stamp."""

        def subscribe(topic: str, carrier: wire.Carrier) -> None:
            kind = message_class(carrier.type_name)
            subscribe = self._node.create_subscription if usual == wire.FLAG else self._mailbox.subscribe
            subscribe(kind, topic, lambda message: take(carrier.read(message)[0]), qos)

        self._sources.open(name, topic, usual, subscribe)

    def _open(self, name: str) -> None:
        usual = wire.CARRIERS[getattr(self._settings.inputs, f"{name}_type")]
        self._topics[name] = self._sources.open(name, names.INPUT_TOPICS[name], usual, partial(self._subscribe, name))

    def _subscribe(self, name: str, topic: str, carrier: wire.Carrier) -> None:
        """Subscribe to an input. A stamped message waits for the next poll; any other is timed and taken at once."""
        at_once, kind = self._lockstep or not carrier.stamp, message_class(carrier.type_name)
        nothing = self._settings.inputs.no_target if name == "gap" else None

        def received(message: Any) -> None:
            self._received.add(name)
            if name == "gap" and (reach := carrier.reach(message)):
                self._inbox.note_reach(reach)
            (self._take if at_once else self._take_stamped)(name, *carrier.read(message, nothing))

        if at_once:
            subscription = self._node.create_subscription(kind, topic, received, LOSSLESS if self._lockstep else NEWEST)
        else:
            subscription = self._mailbox.subscribe(kind, topic, received, RECENT)
        if name == "front_velocity" and at_once and not self._lockstep:
            self._node.get_logger().warning(
                "V2V speeds are unstamped, so they serve only the ride. With a stamped inputs.front_velocity_type the "
                "guarantee can use them too, which gives a shorter gap, and rides through a lost target or a cut-in"
            )
        if self._driven and name.startswith("gap"):
            return
        errors = None if isinstance(self._settings, PaperProfile) else self._settings.errors
        if name in REQUIRED or (name in OPTIONAL and errors and getattr(errors, name) < ABSENT):
            self._wiring.expect(subscription, partial(self._has_come, name), OPTIONAL.get(name, ""))

    def _has_come(self, name: str) -> bool:
        """Whether an input has ever come. The gap rate is excused while nothing is ahead: a radar then sends none."""
        gap = self._inbox.newest("gap")
        return name in self._received or (name == "gap_rate" and gap is not None and gap.at_least)

    def _take_stamped(self, name: str, value: float, stamp: float | None) -> None:
        self._inbox.offer(name, value, seconds(self._node), stamp)

    def _take(self, name: str, value: float, stamp: float | None) -> None:
        raise NotImplementedError

    def _override(self, acts: bool) -> None:
        """Disengage if the driver has taken over. Only the engage service hands back."""
        self._overridden_until = time.monotonic() + self._settings.inputs.timeout if acts else -math.inf
        if acts and self._engaged:
            self._engaged = False
            self._node.get_logger().warning("the driver has taken over: disengaged")

    def _engage(self, request: Any, response: Any) -> Any:
        if self._driven and request.data:
            response.success, response.message = False, "not engaged: a person drives this vehicle (see driven)"
            return response
        faults = self._faults() if request.data else {}
        needed = REQUIRED if isinstance(self._settings, PaperProfile) else ("gap", "velocity")
        if overridden := request.data and time.monotonic() < self._overridden_until:
            faults[names.OVERRIDE] = "true"
        response.success = not (overridden or any(name in faults for name in needed))
        if response.success:
            self._engaged = request.data
            state = "engaged" if request.data else "disengaged"
        else:
            state = "engaged already, but it cannot follow" if self._engaged else "not engaged"
        response.message = "; ".join([state, *Inputs(time=0.0, faults=faults).explain("", self._topics)])
        return response

    def _faults(self) -> dict[str, str]:
        """The present fault of each input. One bad message is no fault while a sound reading is still fresh."""
        inputs = self._inbox.peek(self._now())
        faults = {name: why for name, why in inputs.faults.items() if name in self._topics}
        return {name: why for name, why in faults.items() if not getattr(inputs, name) or why == TOO_CLOSE}

    def _now(self) -> float:
        return seconds(self._node)


class LockstepEgo(Ego):
    """Takes a step whenever the simulated clock and each required input have come."""

    def __init__(self, node: Any, options: FollowerOptions, profile: Profile) -> None:
        super().__init__(node, options, profile, lockstep=True)
        self._arrived: dict[str, float] = {}
        self._time = 0.0
        node.create_subscription(
            Clock, names.CLOCK, lambda m: self._take("time", wire.get_time(m.clock), None), LOSSLESS
        )

    def _take(self, name: str, value: float, stamp: float | None) -> None:
        self._arrived[name] = value
        if self._arrived.keys() >= {"time", *REQUIRED}:
            self._time = now = round(self._arrived.pop("time"), 9)
            while self._arrived:
                self._inbox.offer(*self._arrived.popitem(), now)
            step = self._follower.update(self._inbox.collect(now, engaged=self._engaged))
            self._outputs.act(step.decision)
            self._outputs.report(step)

    def _now(self) -> float:
        return self._time


class ClockedEgo(Ego):
    """Takes a step at each multiple of the period on the node's clock."""

    def __init__(self, node: Any, options: FollowerOptions, profile: Profile) -> None:
        super().__init__(node, options, profile, lockstep=False)
        self._follower.limit_solver_time(self._settings.deadline / 2)
        self._tick = 0
        self._late, self._polled_at, self._deaf_until = False, -math.inf, 0.0
        self._waiting = self._simulated = options.simulated
        self._ticked_at = time.monotonic()
        if options.simulated:
            self._follower.begin_drive()

    def _take(self, name: str, value: float, stamp: float | None) -> None:
        now = self._catch_up()  # a step that is due goes first, so that a flood cannot make it late
        if time.monotonic() >= self._deaf_until:
            self._inbox.offer(name, value, now, stamp)

    def poll(self) -> float:
        """Take the step that is due, if one is."""
        period = self._settings.step
        due = (math.floor(self._catch_up(drain=True) / period + TICK_ROUNDING) + 1) * period
        if due - seconds(self._node) > period / 2 or time.monotonic() - self._ticked_at > period:  # no step is near
            self._sources.look()
            self._wiring.look()
        return due - seconds(self._node)

    def _catch_up(self, drain: bool = False) -> float:
        if drain:
            self._mailbox.drain()
        now, period, steady = seconds(self._node), self._settings.step, time.monotonic()
        if steady - self._polled_at > period:
            self._deaf_until = steady + DRAIN_TIME
        self._polled_at, due = steady, math.floor(now / period + TICK_ROUNDING)
        if due != self._tick or self._waiting:
            self._ticked_at = steady
        elif steady - self._ticked_at > CLOCK_TIMEOUT:
            self._ticked_at = steady
            self._node.get_logger().warning("the clock stands still, so no command goes out: see use_sim_time")
        if not self._tick or due < self._tick:  # simulated time reads 0 until it starts
            if self._tick:
                self._node.get_logger().warning("the clock jumped back: starting afresh")
                if self._simulated:
                    self._follower.begin_drive()
            self._inbox.clear()
        elif due > self._tick:
            if not drain:
                self._mailbox.drain()
            if self._waiting:  # for the simulated world to begin
                inputs = self._inbox.peek(due * period)
                self._waiting = not (inputs.gap and inputs.velocity)
            if not self._waiting:
                skip = seconds(self._node) - due * period > self._settings.deadline / 2
                step = self._decide(due * period, skip_solver=skip, after_overrun=self._late)
                self._finish(step, skipped=due > self._tick + 1)
        self._tick = due
        return now

    def _decide(self, due: float, *, last: bool = False, **timing: bool) -> Step:
        inputs = self._inbox.collect(due, engaged=self._engaged)
        inputs = Inputs(time=due, faults=dict.fromkeys(REQUIRED, SHUT_DOWN)) if last else inputs
        return self._follower.update(replace(inputs, **timing))  # type: ignore[arg-type]

    def _act(self, step: Step) -> None:
        self._outputs.act(step.decision)

    def _after_acting(self) -> None:
        """A hook for what is less urgent than the command, but more urgent than the step's record."""

    def _finish(self, step: Step, skipped: bool) -> None:
        self._act(step)
        latency = seconds(self._node) - step.inputs.time
        self._after_acting()
        self._late = latency > self._settings.deadline
        if self._late or skipped:
            step = replace(step, overrun=True, decision=replace(step.decision, guaranteed=False))
        self._outputs.report(replace(step, latency_ms=latency * 1e3))

    def close(self) -> None:
        """Begin the controlled stop in the next period. The vehicle's command time-out must finish it."""
        if self._engaged and self._tick and not self._waiting:
            period = self._settings.step
            due = (self._tick + 1) * period
            time.sleep(min(max(due - seconds(self._node), 0.0), period))
            self._finish(self._decide(due, last=True, after_overrun=self._late), skipped=False)
            time.sleep(0.1)  # for the messages to leave


def build(node: Any) -> Ego:
    """The controller that the node's parameters describe."""
    options, profile = read_parameters(node, EgoOptions)
    on_sim_time = node.get_parameter("use_sim_time").value
    if options.simulated and isinstance(profile.settings, PaperProfile) and not on_sim_time:
        return LockstepEgo(node, options, profile)
    return ClockedEgo(node, options, profile.changed(STAMPED_TYPES) if options.simulated else profile)
