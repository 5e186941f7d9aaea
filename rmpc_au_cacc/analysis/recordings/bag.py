"""A bag as a recording of one follower: its topics, its profile and its steps."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from ... import names
from ...cacc.profile import Profile, settings_from
from ...cacc.records import codec as records
from ...cacc.release import RELEASE
from ...errors import InputError
from ...formats import wire
from ...formats.bags.codec import decode
from ...formats.bags.reader import Bag
from ...formats.bags.storage import Message
from ...formats.signals import Feed, NoSuchTopics, Signal, find_feed, read_signals
from ...formats.tables.channels import option_for
from ...safety.gate.envelope import Grant
from ..truth import Truth
from .recording import NEEDED, SIGNALS, Recording

R = TypeVar("R")


class BagRecording(Recording):
    """`chosen` gives the topics of some SIGNALS. With any of them, or with no step records, topics are read."""

    def __init__(self, bag: Bag, namespace: str | None = None, chosen: Mapping[str, str] | None = None) -> None:
        self.bag, self._prefix = bag, _namespace(bag, namespace)
        self.feeds = own_feeds(bag, self._prefix)
        self.feeds |= {name: find_feed(bag, wanted, option_for(name)) for name, wanted in (chosen or {}).items()}
        if topic := self.topic(names.EMERGENCY):
            self.feeds["front_emergency"] = Feed(topic, wire.FLAG, topic)
        super().__init__(bag, {name: feed.name for name, feed in self.feeds.items()})
        self.has_steps = bool(self.topic(names.STEP)) and not chosen
        if not self.has_steps and not self.feeds.keys() >= set(NEEDED):
            raise NoSuchTopics(
                bag,
                f"has no {names.STEP}, and no gap and velocity topics. For another stack's bag, name them with "
                "--gap-topic and --velocity-topic",
            )
        self._described = b""
        self._sorted: bool | None = None
        for message in bag.read([self.topic(names.PROFILE)]):
            if self._take_profile(message):
                break

    def topic(self, relative: str) -> str:
        """The full name of one of our topics, or nothing if it has no messages or another type."""
        held = self.bag.topics.get(name := f"{self._prefix}/{relative}")
        return name if held and held.count and held.type_name == wire.TYPES[relative] else ""

    def steps(self, take_truth: Callable[[Truth], None] | None = None) -> Iterator[records.StepRecord]:
        """Without repeats."""
        steps, profiles = self.topic(names.STEP), self.topic(names.PROFILE)
        truths = self.topic(names.TRUTH) if take_truth else ""
        last: records.StepRecord | None = None
        for message in self._in_order(steps, [steps, profiles, truths]):
            if message.topic == profiles:
                self._take_profile(message)
            elif message.topic == truths:
                if take_truth and (state := self.unpack(Truth, message)):
                    take_truth(state)
            elif record := self._parse(self._step_record, message):
                if last and record.sequence == last.sequence and record.step.inputs.time == last.step.inputs.time:
                    continue
                if last and record.sequence > last.sequence + 1:
                    self.bag.report("some step records are missing")
                last, self.arrival = record, message.time
                self.from_earlier_release |= record.release != RELEASE
                yield record
        if last is None:
            raise InputError("; ".join([f"{self.bag.path} has no readable step record", *self.bag.problems]))

    def _in_order(self, steps: str, topics: list[str]) -> Iterable[Message]:
        """As they were written; or by their times, if those differ and fit the records' own numbers better."""
        if self._sorted is None:
            times = [message.time for message in self.bag.read([steps], "checking the order")]
            self._sorted = False
            if times != sorted(times):
                parsed = [self._parse(self._step_record, message) for message in self.bag.read([steps])]
                numbers = np.array([record.sequence if record else -1 for record in parsed])
                by_time = numbers[np.argsort(times, kind="stable")]
                self._sorted = bool((np.diff(by_time) != 1).sum() < (np.diff(numbers) != 1).sum())
        messages = self.bag.read(topics, "reading the steps")
        return sorted(messages, key=lambda message: message.time) if self._sorted else messages

    def signals(self, wanted: Collection[str], no_target: float | None) -> dict[str, Signal]:
        """From their topics."""
        if self.profile and not self.topic(names.STEP):
            self.bag.report(f"it is a bag of this controller, and has no {names.STEP}")
        return read_signals(self.bag, {name: feed for name, feed in self.feeds.items() if name in wanted}, no_target)

    def grants(self) -> list[tuple[float, Grant]]:
        """In the order of their arrival."""
        messages = sorted(self.bag.read([self.topic(names.GRANT)]), key=lambda message: message.time)
        return [(message.time, grant) for message in messages if (grant := self.unpack(Grant, message))]

    def unpack(self, kind: type[R], message: Message) -> R | None:
        """A record of numbers, or None with a problem noted."""
        decoded = decode(message.data, wire.TYPES[names.TRUTH])
        record = decoded and wire.unpack(kind, decoded.data)
        if not record:
            self.bag.report(f"some messages on {message.topic} cannot be decoded")
        return record

    def _take_profile(self, message: Message) -> bool:
        if message.data != self._described and (record := self._parse(records.decode_profile, message)):
            self.profile = Profile(settings_from(record.values, f"the profile in {self.bag.path}"))
            self.terminal, self._described = record.terminal, message.data
            self.controller, self.gated = record.controller, record.gated
        return self.profile is not None

    def _parse(self, parse: Callable[[str, str], R | None], message: Message) -> R | None:
        record = parse(getattr(decode(message.data, wire.TYPES[names.STEP]), "data", ""), message.topic)
        if record is None:
            self.bag.report(f"some messages on {message.topic} cannot be decoded")
        return record

    def _step_record(self, text: str, origin: str) -> records.StepRecord | None:
        return records.decode_step(text, origin, self.profile.settings if self.profile else None)


def own_feeds(bag: Bag, prefix: str) -> dict[str, Feed]:
    """The SIGNALS that are on our own topics, in this namespace."""
    held = {name: (topic, bag.topics.get(topic)) for name, own in SIGNALS.items() if (topic := f"{prefix}/{own}")}
    return {
        name: Feed(topic, wire.BY_TYPE[one.type_name], topic)
        for name, (topic, one) in held.items()
        if one and one.count and one.type_name in wire.BY_TYPE
    }


def platoon_in(bag: Bag) -> Sequence[Recording]:
    """One recording for each member, if the bag holds several members and no other follower."""
    found = _with(bag, names.STEP)
    recordings = [BagRecording(bag, namespace) for namespace in found] if len(found) > 1 else []
    members = all(one.has_steps and next(one.steps()).step.member for one in recordings)
    return [BagRecording(bag, namespace) for namespace in found] if recordings and members else []


def _with(bag: Bag, topic: str) -> list[str]:
    """The namespaces that have messages on this topic, with v2 before v10."""
    marked = [name for name, held in bag.topics.items() if held.count and name.endswith(f"/{topic}")]
    return sorted((name.removesuffix(f"/{topic}") for name in marked), key=lambda name: (len(name), name))


def _namespace(bag: Bag, wanted: str | None) -> str:
    """The follower's namespace, with no slash at its end."""
    if wanted is not None:
        return f"/{wanted.strip('/')}".rstrip("/")
    for marker in (names.STEP, names.INPUT_TOPICS["gap"]):
        found = _with(bag, marker)
        if len(found) > 1:
            listed = ", ".join(name or "/" for name in found)
            raise InputError(f"{bag.path} holds {len(found)} followers ({listed}): choose one with --namespace")
        if found:
            return found[0]
    return ""
