"""Bags for tests, written by rosbags and mcap themselves."""

import hashlib
import json

from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags.rosbag2 import Reader, Writer

from rmpc_au_cacc.formats.bags.codec import TYPES, blank, decode, encode
from rmpc_au_cacc.formats.wire import RANGE

STRING = "std_msgs/msg/String"


def messages_of(bag):
    """(topic, type, nanoseconds, data) for each message."""
    with Reader(bag) as reader:
        return [(link.topic, link.msgtype, time, bytes(data)) for link, time, data in reader.messages()]


def write_bag(path, messages, compression=None, **options):
    writer, links = Writer(path, **({"version": 9} | options)), {}
    if compression:
        writer.set_compression(*compression)
    with writer:
        for topic, kind, time, data in messages:
            if topic not in links:
                links[topic] = writer.add_connection(topic, kind, typestore=TYPES)
            writer.write(links[topic], time, data)
    return path


def write_mcap(path, messages, compression="NONE", **options):
    with path.open("wb") as file:
        writer, channels = McapWriter(file, compression=CompressionType[compression], **options), {}
        writer.start("ros2")
        for topic, kind, time, data in messages:
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "cdr", writer.register_schema(kind, "ros2msg", b""))
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


def edit_steps(messages, edit):
    """`edit` changes each step record in place, given its time."""
    for topic, kind, time, data in messages:
        if topic.endswith("/step_record"):
            record = json.loads(decode(data, kind).data)
            edit(round(time / 1e9, 3), record)
            data = encode(blank(STRING, data=json.dumps(record)))
        yield topic, kind, time, data


def without(messages, *topics):
    return [message for message in messages if message[0] not in topics]


def fingerprint(folder):
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*") if path.is_file()}


def figures(result):
    """Those that do not depend on the machine or the file."""
    return {key: value for key, value in result.items() if key not in ("messages", "notes", "start_time", "conditions")}


def with_gaps(messages, values, stamp_shift=0):
    """With these as the gap readings from 30.06 s on."""
    rows = [i for i, (topic, _, time, _) in enumerate(messages) if topic == "/gap" and time > 30.06e9]
    messages = list(messages)
    for row, value in zip(rows, values, strict=False):
        reading = decode(messages[row][3], RANGE)
        reading.min_range, reading.max_range, reading.range = 1.0, 200.0, value
        reading.header.stamp.sec += stamp_shift
        messages[row] = (*messages[row][:3], encode(reading))
    return messages
