"""An MCAP file, which may be cut short or damaged.

The mcap library parses the records. The walk over them is here, because the library's stops at the first damage and
drops all of a chunk that is cut short, which can be minutes of a drive.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import IO

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, Chunk, Schema

from ...errors import InputError, LimitError
from .storage import MAX_MESSAGE_BYTES, MAX_RECORD_BYTES, Message, Topic

MAGIC = b"\x89MCAP0\r\n"
DAMAGE = (McapError, struct.error, ValueError, OverflowError, MemoryError, RuntimeError, EOFError, zstandard.ZstdError)

_HEAD, _MESSAGE_HEAD = struct.Struct("<BQ"), struct.Struct("<HIQQ")
_CHUNK_HEAD = struct.Struct("<BQQQQ")
_PARSED = (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.CHUNK)


class McapFile:
    """The storage in one MCAP file. If it has a summary, chunks that hold no wanted topic are not unpacked."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.problems: set[str] = set()
        self.closed_counts: set[int] = set()
        self._schemas: dict[int, Schema] = {}
        self._channels: dict[int, Channel] = {}
        self._in_chunk: dict[int, set[int]] = {}
        counts = self._summarised() or Counter(channel for channel, _, _ in self._walk(None))
        self.topics: dict[str, Topic] = {}
        for key, channel in self._channels.items():
            count = self.topics.get(channel.topic, Topic("", 0)).count + counts.get(key, 0)
            self.topics[channel.topic] = Topic(getattr(self._schemas.get(channel.schema_id), "name", ""), count)
        self.definitions = {schema.name: schema.data.decode(errors="replace") for schema in self._schemas.values()}
        if not self.problems:
            self.closed_counts.add(sum(counts.values()))

    def _summarised(self) -> dict[int, int] | None:
        with self._path.open("rb") as file, suppress(OSError, *DAMAGE):
            summary = SeekingReader(file, record_size_limit=MAX_RECORD_BYTES).get_summary()
            counts = summary.statistics.channel_message_counts if summary and summary.statistics else None
            if summary and counts and counts.keys() <= summary.channels.keys() and summary.schemas:
                self._schemas = dict(summary.schemas)
                self._channels = dict(summary.channels)
                self._in_chunk = {at.chunk_start_offset: set(at.message_index_offsets) for at in summary.chunk_indexes}
                return counts
        return None

    def read(self, topics: Collection[str]) -> Iterator[Message]:
        """The messages on these topics."""
        wanted = {key for key, channel in self._channels.items() if channel.topic in topics}
        for key, time, data in self._walk(wanted) if wanted else ():
            if key in wanted:
                yield Message(self._channels[key].topic, time / 1e9, data)

    def _walk(self, wanted: set[int] | None) -> Iterator[tuple[int, int, bytes]]:
        with self._path.open("rb") as file:
            file.seek(len(MAGIC))
            yield from self._records(file, self._path.stat().st_size, wanted, in_chunk=False)

    def _records(
        self, stream: IO[bytes], size: int, wanted: set[int] | None, in_chunk: bool
    ) -> Iterator[tuple[int, int, bytes]]:
        """Each message's channel and time, with its body if the channel is wanted."""
        start = stream.tell()
        while start + _HEAD.size <= size:
            stream.seek(start)
            opcode, length = _HEAD.unpack(stream.read(_HEAD.size))
            held = None if in_chunk else self._in_chunk.get(start)
            start += _HEAD.size + length
            if opcode == Opcode.FOOTER and not in_chunk:
                if start + len(MAGIC) <= size:
                    return
                break
            if not opcode or (start > size and opcode != Opcode.CHUNK):
                break
            if opcode == Opcode.MESSAGE and length >= _MESSAGE_HEAD.size:
                key, _, time, _ = _MESSAGE_HEAD.unpack(stream.read(_MESSAGE_HEAD.size))
                if not (wanted and key in wanted):
                    yield key, time, b""
                elif length <= MAX_MESSAGE_BYTES:
                    yield key, time, stream.read(length - _MESSAGE_HEAD.size)
                else:
                    self.problems.add(f"has a message over the limit of {MAX_MESSAGE_BYTES // 10**6} MB")
            elif opcode in _PARSED and not (held and wanted and held.isdisjoint(wanted)):
                length -= max(start - size, 0)
                _check_size(length)
                data = self._parse(opcode, stream.read(length), whole=start <= size)
                if not in_chunk:
                    yield from self._records(BytesIO(data), len(data), wanted, in_chunk=True)
        if not in_chunk:
            self.problems.add("is cut short")

    def _parse(self, opcode: int, record: bytes, whole: bool) -> bytes:
        """Note a schema or a channel, or return the records in a chunk."""
        stream = ReadDataStream(BytesIO(record))
        try:
            if opcode == Opcode.SCHEMA:
                schema = Schema.read(stream)
                self._schemas[schema.id] = schema
            elif opcode == Opcode.CHANNEL:
                channel = Channel.read(stream)
                self._channels[channel.id] = channel
            else:
                return _unpacked(Chunk.read(stream), whole)
        except InputError:
            raise
        except DAMAGE:
            self.problems.add("is damaged" if whole else "is cut short")
        return b""


def chunk_sizes(path: Path) -> Iterator[int]:
    """Each chunk's declared unpacked size, in bytes. None is unpacked to more, so the total is known beforehand."""
    with path.open("rb") as file:
        start, size = len(MAGIC), path.stat().st_size
        while start + _CHUNK_HEAD.size <= size:
            file.seek(start)
            opcode, length, _, _, unpacked = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
            if opcode in (0, Opcode.FOOTER):
                return
            if opcode == Opcode.CHUNK:
                _check_size(unpacked)
                yield unpacked
            start += _HEAD.size + length


def _check_size(size: int) -> None:
    if size > MAX_RECORD_BYTES:
        raise LimitError(f"it has a record larger than the limit of {MAX_RECORD_BYTES // 10**6} MB")


def _unpacked(chunk: Chunk, whole: bool) -> bytes:
    data, size = chunk.data, chunk.uncompressed_size
    _check_size(size)
    if chunk.compression == "zstd":
        data = zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True).read(size)
    elif chunk.compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data, max_length=size)
    elif chunk.compression:
        raise ValueError(chunk.compression)
    if whole and (len(data) != size or chunk.uncompressed_crc not in (0, zlib.crc32(data))):
        raise ValueError("checksum")
    return data
