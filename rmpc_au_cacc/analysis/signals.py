"""Single numbers over time from a bag's topics: for bags without step records, and for a bag as a trace."""

import logging
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import names, wire
from ..bags.codec import decode
from ..bags.reader import Bag, open_bag
from ..cacc.inputs import Inbox, Inputs
from ..cacc.settings import Settings
from ..errors import InputError
from ..rmpc.arrays import Array
from ..sim.scenario import MAX_DURATION
from ..sim.traces import Trace, checked_trace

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


def read_signals(bag: Bag, topics: Mapping[str, str]) -> dict[str, Signal]:
    """For each name whose topic has readable messages, its signal."""
    rows = {topic: array("d") for topic in topics.values()}
    for message in bag.read(rows):
        kind = bag.topics[message.topic].type_name
        decoded = decode(message.data, kind)
        if decoded is None:
            bag.report(f"some messages on {message.topic} cannot be decoded")
        else:
            value, stamp = wire.BY_TYPE[kind].read(decoded) if kind in wire.BY_TYPE else (decoded.data, None)
            rows[message.topic].extend((message.time, np.nan if stamp is None else stamp, value))
    tables = {name: np.reshape(rows[topic], (-1, 3)) for name, topic in topics.items() if rows[topic]}
    return {name: Signal(*table[np.argsort(table[:, 0], kind="stable")].T) for name, table in tables.items()}


def sampled_inputs(bag: Bag, signals: Mapping[str, Signal], settings: Settings) -> Iterator[Inputs]:
    """What a controller would have had at each step, while the gap and the ego's speed were recorded."""
    inbox, step, timeout = Inbox(settings), settings.step, settings.inputs.timeout
    start = max(signals[name].arrival[0] for name in ("gap", "velocity"))
    end = max(signals[name].arrival[-1] for name in ("gap", "velocity"))
    if end - start > MAX_DURATION:
        raise InputError(
            f"{bag.path} spans {(end - start) / 3600:.0f} hours, over the limit of {MAX_DURATION / 3600:.0f}"
        )
    inputs, tables = list(signals), []
    for index, (name, signal) in enumerate(signals.items()):
        stamp = signal.stamp
        if not np.isnan(stamp).all() and not -0.02 <= np.median(signal.arrival - stamp) < 10 * timeout:
            bag.notes.append(f"the stamps of {name} are not on the recorder's clock, so times of arrival are used")
            stamp = stamp * np.nan
        tables.append([signal.arrival, np.minimum(stamp, signal.arrival), signal.value, np.full(len(stamp), index)])
    table = np.hstack(tables).T
    messages = iter(table[np.argsort(table[:, 0], kind="stable")])
    waiting = next(messages, None)
    for tick in range(int(np.ceil(start / step - 1e-5)), int(end / step + 1e-5) + 1):
        while waiting is not None and waiting[0] <= tick * step + 1e-6:
            arrival, stamped, value, at = waiting.tolist()
            if inputs[int(at)] == "front_emergency":
                inbox.announce(bool(value), arrival)
            else:
                inbox.offer(inputs[int(at)], value, arrival, None if np.isnan(stamped) else stamped)
            waiting = next(messages, None)
        yield inbox.collect(tick * step)


def bag_trace(path: Path, topic: str, unit: str) -> Trace:
    """The speed on a topic. By default that is the front vehicle's, or the only topic that can be a speed."""
    with open_bag(path) as bag:
        if not topic:
            used = {name: held.type_name for name, held in bag.topics.items() if held.count}
            found = [name for name in used if name.endswith("/" + names.INPUT_TOPICS["front_velocity"])]
            found = found or [name for name, kind in used.items() if kind.endswith(("/TwistStamped", "/Odometry"))]
            if len(found) != 1:
                raise NoSuchTopics(bag, f"has {len(found)} topics that could be the speed: choose one with --column")
            topic = found[0]
        signal = read_signals(bag, {"speed": find_topic(bag, topic, "--column")}).get("speed")
        for problem in bag.problems:
            logging.getLogger(__name__).warning("the trace may be incomplete: %s", problem)
    if signal is None or np.isfinite(signal.value).sum() < 2:
        raise InputError(f"{path}: {topic} has fewer than two readable values")
    times, known = signal.stamp if np.ptp(signal.stamp) > 0 else signal.arrival, np.isfinite(signal.value)
    times, first = np.unique(times[known], return_index=True)
    return checked_trace(times, signal.value[known][first], unit or "m/s", topic)
