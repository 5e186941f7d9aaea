"""Reading a calibration log from a bag: one of ours, or another stack's."""

from collections.abc import Collection, Mapping

import numpy as np

from ...cacc.profile import Profile
from ...errors import InputError
from ...formats import wire
from ...formats.bags.reader import Bag
from ...formats.signals import Feed, NoSuchTopics, Signal, find_feed, read_signals
from ...formats.tables.channels import option_for
from ..recordings.bag import BagRecording, own_feeds
from .log import CHANNELS, NEEDED, SENSORS, Log, LoggedSignal

BELIEVABLE_AGES = -0.02, 2.0
"""The minimum and maximum age of a reading, s. A stamp that gives another age is not on the recorder's clock."""


def log_of_bag(
    bag: Bag, namespace: str | None, chosen: Mapping[str, str], without: Collection[str], no_target: float | None
) -> Log:
    """Read a log. `chosen` names the topics of some channels. The others come from our own topics, if recorded."""
    feeds, profile = _own_feeds(bag, namespace)
    feeds |= {name: _feed(bag, name, wanted) for name, wanted in chosen.items()}
    feeds = {name: feeds[name] for name in CHANNELS if name in feeds and name not in without}
    if lacking := [name for name in NEEDED if name not in feeds]:
        options = " and ".join(map(option_for, lacking))
        raise NoSuchTopics(bag, f"has no {' or '.join(lacking)} topic of ours: name yours with {options}")
    signals = read_signals(
        bag, feeds, profile.settings.inputs.no_target if profile and no_target is None else no_target
    )
    start = min((signal.arrival[0] for signal in signals.values()), default=0.0)  # an epoch leaves too few digits
    channels = {name: _channel(bag, name, signal, start) for name, signal in signals.items()}
    channels = {name: channel for name, channel in channels.items() if len(channel.times)}
    if lacking := [feeds[name].name for name in (*NEEDED, *feeds.keys() & {"engaged"}) if name not in channels]:
        raise InputError("; ".join([f"{bag.path} has no readable value on {' or '.join(lacking)}", *bag.problems]))
    taken = ", ".join(f"{name} {feeds[name].name}" for name in channels)
    return Log(channels, taken, bag.notes + bag.problems, profile=profile)


def _own_feeds(bag: Bag, namespace: str | None) -> tuple[dict[str, Feed], Profile | None]:
    try:
        recording = BagRecording(bag, namespace)
    except NoSuchTopics:  # a drive on an empty track has no gap, and needs none here
        return own_feeds(bag, f"/{(namespace or '').strip('/')}".rstrip("/")), None
    return recording.feeds, recording.profile


def _feed(bag: Bag, name: str, wanted: str) -> Feed:
    topic = f"/{wanted.lstrip('/')}"
    is_a_flag = name == "engaged" and topic in bag.topics and bag.topics[topic].type_name == wire.FLAG.type_name
    return Feed(topic, wire.FLAG, topic) if is_a_flag else find_feed(bag, wanted, option_for(name))


def _channel(bag: Bag, name: str, signal: Signal, start: float) -> LoggedSignal:
    """One signal of the bag, timed by its stamps if they are on the recorder's clock, and else by arrival."""
    if name not in SENSORS or np.isnan(signal.stamp).all():
        return LoggedSignal.of(signal.arrival - start, signal.value)
    ages = signal.arrival - signal.stamp
    believed = (ages >= BELIEVABLE_AGES[0]) & (ages <= BELIEVABLE_AGES[1])
    if believed.mean() < 0.9:
        bag.note(f"the stamps of {name} are not on the recorder's clock, so times of arrival are used")
        return LoggedSignal.of(signal.arrival - start, signal.value)
    return LoggedSignal.of(signal.stamp[believed] - start, signal.value[believed], ages[believed].clip(min=0))
