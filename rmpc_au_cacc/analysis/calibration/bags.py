"""A log from a bag: one of ours, or another stack's."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from ...cacc.profile import Profile
from ...errors import InputError
from ...formats import wire
from ...formats.bags.reader import Bag, open_bag
from ...formats.signals import NoSuchTopics, Signal, find_topic, read_signals
from ..recording import SIGNALS, Recording
from .log import CHANNELS, NEEDED, SENSORS, Channel, Log, option_for

BELIEVABLE_AGES = -0.02, 2.0
"""A stamp that makes a reading younger or older than this many seconds is not on the recorder's clock."""


def log_of_bag(path: Path, namespace: str | None, chosen: Mapping[str, str], without: Collection[str] = ()) -> Log:
    """`chosen` gives the topics of some channels. The others are read from our own topics, if the bag has them."""
    with open_bag(path) as bag:
        topics, profile = _own_topics(bag, namespace)
        topics |= {name: _topic(bag, name, topic) for name, topic in chosen.items()}
        topics = {name: topics[name] for name in CHANNELS if name in topics and name not in without}
        if lacking := [name for name in NEEDED if name not in topics]:
            options = " and ".join(map(option_for, lacking))
            raise NoSuchTopics(bag, f"has no {' or '.join(lacking)} topic of ours: name yours with {options}")
        signals = read_signals(bag, topics, profile.settings.inputs.no_target if profile else None)
    start = min((signal.arrival[0] for signal in signals.values()), default=0.0)  # an epoch leaves too few digits
    channels = {name: _channel(bag, name, signal, start) for name, signal in signals.items()}
    channels = {name: channel for name, channel in channels.items() if len(channel.times)}
    if lacking := [topics[name] for name in (*NEEDED, *topics.keys() & {"engaged"}) if name not in channels]:
        raise InputError("; ".join([f"{path} has no readable value on {' or '.join(lacking)}", *bag.problems]))
    taken = ", ".join(f"{name} {topics[name]}" for name in channels)
    return Log(channels, taken, bag.notes + bag.problems, profile=profile)


def _own_topics(bag: Bag, namespace: str | None) -> tuple[dict[str, str], Profile | None]:
    try:
        recording = Recording(bag, namespace)
    except NoSuchTopics:  # a drive on an empty track has no gap, and needs none here
        prefix = f"/{(namespace or '').strip('/')}".rstrip("/")
        readable = {topic for topic, held in bag.topics.items() if held.count and held.type_name in wire.BY_TYPE}
        return {name: topic for name, own in SIGNALS.items() if (topic := f"{prefix}/{own}") in readable}, None
    return recording.signals, recording.profile


def _topic(bag: Bag, name: str, wanted: str) -> str:
    topic = f"/{wanted.lstrip('/')}"
    is_a_flag = name == "engaged" and topic in bag.topics and bag.topics[topic].type_name == "std_msgs/msg/Bool"
    return topic if is_a_flag else find_topic(bag, wanted, option_for(name))


def _channel(bag: Bag, name: str, signal: Signal, start: float) -> Channel:
    """A reading is timed by its stamp, as far as that can be believed."""
    if name not in SENSORS or np.isnan(signal.stamp).all():
        return Channel.of(signal.arrival - start, signal.value)
    ages = signal.arrival - signal.stamp
    believed = (ages >= BELIEVABLE_AGES[0]) & (ages <= BELIEVABLE_AGES[1])
    if believed.mean() < 0.9:
        bag.note(f"the stamps of {name} are not on the recorder's clock, so times of arrival are used")
        return Channel.of(signal.arrival - start, signal.value)
    return Channel.of(signal.stamp[believed] - start, signal.value[believed], ages[believed].clip(min=0))
