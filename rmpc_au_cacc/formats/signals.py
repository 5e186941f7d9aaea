"""Single numbers over time from a bag's topics: for bags without step records, and for a bag as a trace."""

import re
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import names
from ..arrays import Array
from ..errors import InputError
from . import clocks, wire
from .bags.codec import decode
from .bags.reader import Bag, open_bag
from .fields import carrier_for, parse_source
from .tables.headings import is_the_speed
from .tables.units import Unit
from .traces import Trace, checked_trace, speed_unit

MAX_LISTED = 60


@dataclass(frozen=True)
class Signal:
    """One signal's values in order of arrival. A stamp is NaN if there is none."""

    arrival: Array
    stamp: Array
    value: Array

    def latest(self, time: float, timeout: float) -> float | None:
        """The last value to arrive by `time`, unless it is older than `timeout` or not finite."""
        at = int(np.searchsorted(self.arrival, time)) - 1
        fresh = at >= 0 and time - self.arrival[at] <= timeout and np.isfinite(self.value[at])
        return float(self.value[at]) if fresh else None


class NoSuchTopics(InputError):
    """The error for a bag that lacks the wanted topics. Its message lists those that the bag has."""

    def __init__(self, bag: Bag, lack: str) -> None:
        topics = sorted(bag.topics.items())
        lines = [f"  {name}  {topic.type_name}  {topic.count}" for name, topic in topics[:MAX_LISTED]]
        lines += [f"  and {len(topics) - MAX_LISTED} more"] * (len(topics) > MAX_LISTED)
        lines += [f"Also, {problem}." for problem in bag.problems]
        super().__init__("\n".join([f"{bag.path} {lack}. It holds {bag.count} messages:", *lines]))
        self.details = {"messages": bag.count, "topics": {name: vars(topic) for name, topic in topics}}


class Feed(NamedTuple):
    """One number on one topic. `name` is what the user called it."""

    topic: str
    carrier: wire.Carrier
    name: str


def find_feed(bag: Bag, wanted: str, option: str) -> Feed:
    """The feed that the user means by TOPIC or TOPIC:PATH*FACTOR."""
    source = parse_source(wanted, option)
    topic = source.topic if source.topic in bag.topics else f"/{source.topic}"
    if topic not in bag.topics or not bag.topics[topic].count:
        raise NoSuchTopics(bag, f"has no messages on {source.topic} (see {option})")
    kind, name = bag.topics[topic].type_name, topic + wanted.removeprefix(source.topic)
    return Feed(topic, carrier_for(source._replace(topic=topic), kind, bag.definitions.layout_of(kind), option), name)


def read_signals(bag: Bag, feeds: Mapping[str, Feed], no_target: float | None = None) -> dict[str, Signal]:
    """For each name whose topic has readable messages, its signal. A gap of `no_target` becomes +Inf."""
    rows, readers = {name: array("d") for name in feeds}, defaultdict(list)
    for name, feed in feeds.items():
        readers[feed.topic].append((rows[name], feed.carrier, no_target if name == "gap" else None))
    for message in bag.read(readers):
        kind = bag.topics[message.topic].type_name
        if (decoded := decode(message.data, kind, bag.definitions.types_for(kind))) is None:
            bag.report(f"some messages on {message.topic} cannot be decoded")
            continue
        for kept, carrier, nothing in readers[message.topic]:
            value, stamp = carrier.read(decoded, nothing)
            kept.extend((message.time, np.nan if stamp is None else stamp, value))
    tables = {name: np.reshape(kept, (-1, 3)).copy() for name, kept in rows.items() if kept}
    for table in tables.values():
        if ((placed := clocks.with_clock_set(table[:, 0])) != table[:, 0]).any():
            bag.note("the first messages were recorded at time 0, and are placed just before the others")
            table[:, 0] = placed
    if any(clocks.starts_again(table[:, 0], table[:, 2]) for table in tables.values()):
        bag.note("the recorder's clock starts again, and times from there on carry on from before")
        for table in tables.values():
            table[:, :2] += clocks.carried_on(table[:, 0])[:, None]
    return {name: Signal(*table[np.argsort(table[:, 0], kind="stable")].T) for name, table in tables.items()}


def bag_trace(path: Path, wanted: str, unit: str, msg: Sequence[Path] = ()) -> Trace:
    """The speed on a topic. By default that is the front vehicle's, or the only topic that can be a speed."""
    with open_bag(path, msg=msg) as bag:
        feed = find_feed(bag, wanted or _speed_topic(bag), "--column")
        signal, topic = read_signals(bag, {"speed": feed}).get("speed"), feed.name
    if signal is None or (known := np.isfinite(signal.value)).sum() < 2:
        raise InputError("; ".join([f"{path}: {topic} has fewer than two readable values", *bag.problems]))
    times, unusable = clocks.measured_at(signal.arrival[known], signal.stamp[known])
    order, has_field = np.argsort(times, kind="stable"), topic != feed.topic
    may_state_unit = feed.carrier.factor == 1 and (has_field or feed.carrier.type_name.startswith("std_msgs"))
    try:
        chosen = speed_unit(re.split("[/:.]", topic)[-1] * may_state_unit, unit) or Unit("m/s", "speed")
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
