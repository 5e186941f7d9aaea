"""A rosbag2 sqlite3 file, which may be cut short or damaged."""

import re
import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ...errors import LimitError
from .storage import MAX_MESSAGE_BYTES, MAX_TOPICS, Message, Topic

MAGIC = b"SQLite format 3\x00"
JOURNALS = ("-wal", "-journal")


class SqliteFile:
    """The storage in one sqlite3 file. Nothing is written beside it: a journal is applied to a copy in `scratch`."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.problems: set[str] = set()
        self.closed_counts: set[int] = set()
        journals = [file for end in JOURNALS if (file := Path(f"{path}{end}")).is_file() and file.stat().st_size]
        for file in (path, *journals) if journals else ():
            shutil.copyfile(file, scratch / file.name)
        self._uri = (scratch / path.name).as_uri() if journals else f"{path.absolute().as_uri()}?mode=ro&immutable=1"
        with path.open("rb") as file_:
            header = file_.read(100)
        page, pages = int.from_bytes(header[16:18], "big"), int.from_bytes(header[28:32], "big")
        if not journals and path.stat().st_size < max(pages * (65_536 if page == 1 else page), 100):
            self.problems.add("is cut short")
        self._names: dict[int, str] = {}
        self.topics: dict[str, Topic] = {}
        self.definitions: dict[str, str] = {}
        try:
            with closing(self._connect()) as database:
                self._survey(database)
        except sqlite3.Error as error:
            self.problems.add(f"has no readable list of topics ({error})")

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._uri, uri=True)
        database.text_factory = lambda text: text.decode(errors="replace")
        database.execute("PRAGMA writable_schema = ON")  # lets SQLite open a file shorter than its header says
        return database

    def _survey(self, database: sqlite3.Connection) -> None:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if not tables >= {"topics", "messages"}:
            raise sqlite3.DatabaseError("it is not a rosbag2 database")
        listed = database.execute("SELECT id, name, type FROM topics LIMIT ?", (MAX_TOPICS + 1,)).fetchall()
        if len(listed) > MAX_TOPICS:
            raise LimitError(f"it has more topics than the limit of {MAX_TOPICS}")
        try:
            counts = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
        except sqlite3.DatabaseError:
            counts = Counter(row[1] for row in self._rows(database, "topic_id", "1"))
        for key, name, type_name in listed:
            before = self.topics.get(name := str(name), Topic("", 0))
            self._names[key], self.topics[name] = name, Topic(str(type_name), before.count + counts.pop(key, 0))
        if counts:
            self.problems.add("has messages of no known topic")
        with suppress(sqlite3.DatabaseError):
            for (text,) in database.execute("SELECT metadata FROM metadata" if "metadata" in tables else "SELECT ''"):
                self.closed_counts |= set(map(int, re.findall(r"^message_count: (\d{1,18})", str(text), re.MULTILINE)))
        with suppress(sqlite3.DatabaseError):  # before Iron there is no such table
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions LIMIT ?"
            self.definitions = {str(name): str(text or "") for name, text in database.execute(query, (MAX_TOPICS,))}

    def read(self, topics: Collection[str]) -> Iterator[Message]:
        """The messages on these topics. SQLite does not load the bodies of the others."""
        keys = ", ".join(str(key) for key, name in self._names.items() if name in topics and isinstance(key, int))
        if not keys:
            return
        columns = f"topic_id, timestamp, CASE WHEN length(data) <= {MAX_MESSAGE_BYTES} THEN data END"
        with closing(self._connect()) as database:
            for _, key, time, data in self._rows(database, columns, f"topic_id IN ({keys})"):
                if isinstance(data, bytes) and isinstance(time, int):
                    yield Message(self._names[key], time / 1e9, data)
                else:
                    self.problems.add(f"has a message that is damaged, or over {MAX_MESSAGE_BYTES // 10**6} MB")

    def _rows(self, database: sqlite3.Connection, columns: str, condition: str) -> Iterator[Any]:
        """The rows of the messages table, in order. After a damaged page, ever longer strides find a sound one."""
        after, stride = -1, 1
        query = f"SELECT rowid, {columns} FROM messages WHERE rowid > ? AND {condition} ORDER BY rowid"
        while after + stride < 2**62:
            try:
                for row in database.execute(query, (after,)):
                    if row[0] > after:
                        after, stride = row[0], 1
                        yield row
                return
            except sqlite3.DatabaseError:
                self.problems.add("is cut short" if "is cut short" in self.problems else "is damaged")
                after, stride = after + stride, stride * 2
