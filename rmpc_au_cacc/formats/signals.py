"""Single numbers over time from a bag's topics: for bags without step records, and for a bag as a trace."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .. import names
from ..arrays import Array
from ..errors import InputError
from . import clocks, wire
from .bags.codec import decode
from .bags.reader import Bag, open_bag
from .headings import is_the_speed
from .traces import Trace, checked_trace, speed_unit
from .units import Unit

MAX_LISTED = 60


@dataclass(frozen=True)
class Signal:
    """Values in order of arrival. A stamp is NaN if there is none."""

    arrival: Array
    stamp: Array
    value: Array

    def latest(self, time: float, timeout: float) -> float | None:
        """The last value to arrive by `time`, unless it is older than `timeout` or not finite."""
        at = int(np.searchsorted(self.arrival, time)) - 1
        fresh = at >= 0 and time - self.arrival[at] <= timeout and np.isfinite(self.value[at])
        return float(self.value[at]) if fresh else None


class NoSuchTopics(InputError):
    """A bag of something else. The message lists what it has."""

    def __init__(self, bag: Bag, lack: str) -> None:
        topics = sorted(bag.topics.items())
        lines = [f"  {name}  {topic.type_name}  {topic.count}" for name, topic in topics[:MAX_LISTED]]
        lines += [f"  and {len(topics) - MAX_LISTED} more"] * (len(topics) > MAX_LISTED)
        lines += [f"Also, {problem}." for problem in bag.problems]
        super().__init__("\n".join([f"{bag.path} {lack}. It holds {bag.count} messages:", *lines]))
        self.details = {"messages": bag.count, "topics": {name: vars(topic) for name, topic in topics}}


def find_topic(bag: Bag, name: str, option: str) -> str:
    """The topic that the user means, if it carries a number."""
    topic = name if name in bag.topics else f"/{name}"
    if topic not in bag.topics or not bag.topics[topic].count:
        raise NoSuchTopics(bag, f"has no messages on {name} (see {option})")
    if bag.topics[topic].type_name not in wire.BY_TYPE:
        raise InputError(f"{option}: {topic} is a {bag.topics[topic].type_name}, not one of {', '.join(wire.CARRIERS)}")
    return topic


def read_signals(bag: Bag, topics: Mapping[str, str], no_target: float | None = None) -> dict[str, Signal]:
    """For each name whose topic has readable messages, its signal. A gap of `no_target` becomes +Inf."""
    rows = {topic: array("d") for topic in topics.values()}
    for message in bag.read(rows):
        kind = bag.topics[message.topic].type_name
        decoded = decode(message.data, kind)
        if decoded is None:
            bag.report(f"some messages on {message.topic} cannot be decoded")
        else:
            nothing = no_target if message.topic == topics.get("gap") else None
            value, stamp = wire.BY_TYPE[kind].read(decoded, nothing) if kind in wire.BY_TYPE else (decoded.data, None)
            rows[message.topic].extend((message.time, np.nan if stamp is None else stamp, value))
    tables = {name: np.reshape(rows[topic], (-1, 3)).copy() for name, topic in topics.items() if rows[topic]}
    for table in tables.values():
        if ((placed := clocks.with_clock_set(table[:, 0])) != table[:, 0]).any():
            bag.note("the first messages were recorded at time 0, and are placed just before the others")
            table[:, 0] = placed
    if any(clocks.starts_again(table[:, 0], table[:, 2]) for table in tables.values()):
        bag.note("the recorder's clock starts again, and times from there on carry on from before")
        for table in tables.values():
            table[:, :2] += clocks.carried_on(table[:, 0])[:, None]
    return {name: Signal(*table[np.argsort(table[:, 0], kind="stable")].T) for name, table in tables.items()}


def bag_trace(path: Path, topic: str, unit: str) -> Trace:
    """The speed on a topic. By default that is the front vehicle's, or the only topic that can be a speed."""
    with open_bag(path) as bag:
        topic = find_topic(bag, topic or _speed_topic(bag), "--column")
        signal, kind = read_signals(bag, {"speed": topic}).get("speed"), bag.topics[topic].type_name
    if signal is None or (known := np.isfinite(signal.value)).sum() < 2:
        raise InputError("; ".join([f"{path}: {topic} has fewer than two readable values", *bag.problems]))
    times, unusable = clocks.measured_at(signal.arrival[known], signal.stamp[known])
    order, bare = np.argsort(times, kind="stable"), kind.startswith("std_msgs")
    try:
        chosen = speed_unit(topic.rpartition("/")[2] * bare, unit) or Unit("m/s", "speed")
        trace = checked_trace(times[order], signal.value[known][order], topic, chosen)
    except InputError as error:
        raise InputError("; ".join([f"{path}: {error}", *bag.problems])) from None
    changes = [f"values that are not finite skipped ({(~known).sum()})"] * (not known.all())
    changes += [f"stamps that are zero, stuck or jump replaced by times of arrival ({unusable})"] * bool(unusable)
    source = f"time by {'arrival' if np.isnan(signal.stamp).all() else 'stamp'}, {trace.source}"
    return replace(trace, source=source, changes=changes + bag.notes + trace.changes, problems=bag.problems)


def _speed_topic(bag: Bag) -> str:
    used = {name: held.type_name for name, held in bag.topics.items() if held.count and held.type_name in wire.BY_TYPE}
    found = [name for name in used if name.endswith("/" + names.INPUT_TOPICS["front_velocity"])]
    for kinds in (("/TwistStamped", "/Odometry"), ("/Twist", "/TwistWithCovarianceStamped")):
        found = found or [name for name, kind in used.items() if kind.endswith(kinds)]
    found = found or [name for name, kind in used.items() if kind.startswith("std_msgs") and is_the_speed(name)]
    if len(found) != 1:
        raise NoSuchTopics(bag, f"has {len(found)} topics that could be the speed: choose one with --column")
    return found[0]
