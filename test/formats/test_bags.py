"""Bags as they come: whole ones give the same result in every form, and partial ones are never clean."""

import random
import shutil
import sqlite3
import struct
from contextlib import closing

import pytest
import yaml
from recordings import STRING, edit_steps, figures, fingerprint, without, write_bag, write_mcap
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin
from support import shared

from rmpc_au_cacc.formats.bags import mcap_file
from rmpc_au_cacc.formats.bags.codec import blank, decode, encode
from rmpc_au_cacc.formats.bags.reader import open_bag
from rmpc_au_cacc.formats.wire import RANGE

MCAP = {"storage_plugin": StoragePlugin.MCAP}


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("v4_sqlite_talker", 20),
        ("v4_sqlite_talker/talker.db3", 20),
        ("v4_sqlite_empty", 0),
        ("v4_sqlite_split", 6074),
        ("v7_mcap", 7),
        ("v8_sqlite_services", 10),
        ("v9_sqlite_zstd", 6),
        ("nometa_sqlite_split/multiple_files_0.db3", 1324),
        ("nometa_sqlite_split", 3177),
    ],
)
def test_public_bags_are_counted_and_their_topics_listed(cli, name, count):
    path = shared(f"bags/{name}")
    with open_bag(path) as bag:
        assert len(list(bag.read(bag.topics))) == count
        assert bool(bag.problems) == (name == "nometa_sqlite_split")
    status, result = cli("analyze", path)
    assert (status, result["messages"]) == (2, count)
    assert all(topic in result["error"] for topic in result["topics"])


def split(folder, messages, parts=12):
    folder.mkdir()
    size = len(messages) // parts + 1
    for index in range(parts):
        write_mcap(folder / f"part_{index}.mcap", messages[index * size : (index + 1) * size])
    return folder


def edited_metadata(folder, edit):
    document = yaml.safe_load((folder / "metadata.yaml").read_text())
    edit(document["rosbag2_bagfile_information"])
    (folder / "metadata.yaml").write_text(yaml.safe_dump(document))
    return folder


def version_3(about):
    about.update(version=3, relative_file_paths=["bag/bag.db3"])
    del about["files"], about["ros_distro"], about["custom_data"]


def without_metadata(folder):
    (folder / "metadata.yaml").unlink()
    return folder


FORMS = {
    "mcap": lambda path, messages: write_bag(path, messages, **MCAP),
    "zstd file": lambda path, messages: write_bag(path, messages, (CompressionMode.FILE, CompressionFormat.ZSTD)),
    "zstd mcap": lambda path, m: write_bag(path, m, (CompressionMode.FILE, CompressionFormat.ZSTD), **MCAP),
    "zstd messages": lambda path, m: write_bag(path, m, (CompressionMode.MESSAGE, CompressionFormat.ZSTD)),
    "zstd chunks": lambda path, messages: write_mcap(path, messages, "ZSTD", chunk_size=50_000),
    "lz4 chunks": lambda path, messages: write_mcap(path, messages, "LZ4", chunk_size=20_000),
    "no chunks or index": lambda path, m: write_mcap(path, m, use_chunking=False, use_statistics=False),
    "bare sqlite": lambda path, messages: write_bag(path, messages) / "bag.db3",
    "by its metadata": lambda path, messages: write_bag(path, messages) / "metadata.yaml",
    "old metadata": lambda path, messages: edited_metadata(write_bag(path, messages), version_3),
    "no metadata": lambda path, messages: without_metadata(write_bag(path, messages)),
    "split": split,
    "namespace": lambda path, messages: write_bag(path, [("/a/b" + topic, *rest) for topic, *rest in messages]),
    "odd name": lambda path, messages: write_bag(path, messages).rename(path.with_name("a ?#%41 ü")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_what_simulate_gave(cli, tour, tmp_path, form):
    path = FORMS[form](tmp_path / "bag", tour.messages)
    before = fingerprint(tmp_path)
    status, result = cli("analyze", path)
    assert (status, figures(result), result["messages"]) == (0, figures(tour.result), len(tour.messages))
    assert fingerprint(tmp_path) == before


def cut(path, share=0.6):
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    return path


def holed(path):
    data = bytearray(path.read_bytes())
    middle = len(data) // 2 // 4096 * 4096
    data[middle : middle + 16384] = b"\xff" * 16384
    path.write_bytes(data)
    return path


def deleted(path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DELETE FROM messages WHERE timestamp > 30e9")
    return path.parent


def lacking(folder, name):
    (folder / name).unlink()
    return folder


DAMAGED = {
    "sqlite cut": (lambda path, m: cut(write_bag(path, m) / "bag.db3").parent, "cut short", 100),
    "bare sqlite cut": (lambda path, m: cut(without_metadata(write_bag(path, m)) / "bag.db3"), "cut short", 100),
    "zstd file cut": (lambda path, m: cut(FORMS["zstd file"](path, m) / "bag.db3.zstd").parent, "cut short", 60),
    "only chunk cut": (lambda path, m: cut(write_mcap(path, m, chunk_size=10**8)), "cut short", 100),
    "zstd chunk cut": (lambda path, m: cut(write_mcap(path, m, "ZSTD")), "cut short", 80),
    "lz4 chunk cut": (lambda path, m: cut(write_mcap(path, m, "LZ4")), "cut short", 80),
    "no footer": (lambda path, m: cut(write_mcap(path, m), 0.99999), "cut short", 200),
    "sqlite hole": (lambda path, m: holed(write_bag(path, m) / "bag.db3").parent, "damaged", 180),
    "mcap hole": (lambda path, m: holed(write_mcap(path, m, chunk_size=100_000)), "damaged", 150),
    "rows deleted": (lambda path, m: deleted(write_bag(path, m) / "bag.db3"), "were not found", 150),
    "a part missing": (lambda path, m: lacking(split(path, m), "part_4.mcap"), "records are missing", 170),
    "the first part missing": (lambda path, m: lacking(split(path, m), "part_0.mcap"), "may be incomplete", 170),
}


@pytest.mark.parametrize("command", ["analyze", "replay"])
@pytest.mark.parametrize("damage", DAMAGED)
def test_partial_data_is_read_and_never_clean(cli, tour, tmp_path, damage, command):
    make, problem, steps = DAMAGED[damage]
    status, result = cli(command, make(tmp_path / "bag", tour.messages))
    assert (status, result["ok"]) == (1, False)
    assert result["verdict"].startswith("incomplete recording")
    assert problem in " ".join(result["problems"])
    assert result["steps"] >= steps


def test_a_write_ahead_log_is_read_and_left_alone(cli, tour, tmp_path):
    live = write_bag(tmp_path / "bag", tour.messages[:2000]) / "bag.db3"
    with closing(sqlite3.connect(live)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        keys = dict(database.execute("SELECT name, id FROM topics"))
        rows = [(keys[topic], time, data) for topic, _, time, data in tour.messages[2000:]]
        database.executemany("INSERT INTO messages (topic_id, timestamp, data) VALUES (?, ?, ?)", rows)
        database.commit()
        crashed = without_metadata(shutil.copytree(live.parent, tmp_path / "crashed"))
    before = fingerprint(crashed)
    status, result = cli("analyze", crashed)
    assert (status, result["steps"]) == (1, 200)
    assert fingerprint(crashed) == before


@pytest.mark.parametrize("form", ["bare sqlite", "lz4 chunks", "no chunks or index"])
def test_random_damage_never_gives_a_traceback(cli, tour, tmp_path, form):
    # Measured times differ in length from run to run, which would move the damage.
    messages = edit_steps(tour.messages[:300], lambda _, record: record["step"].update(compute_ms=1.0))
    path, rng = FORMS[form](tmp_path / "bag", messages), random.Random(form)
    whole, statuses = path.read_bytes(), set()
    for _ in range(40):
        data = bytearray(whole[: rng.choice([len(whole), rng.randrange(len(whole))])])
        for _ in range(rng.choice([1, 30])):
            data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data)
        statuses.add(cli("analyze", path)[0])
    assert 1 in statuses


def test_a_figure_that_overflows_is_unknown(cli, tour, tmp_path):
    def absurd(time, record):
        if time == 12.4:
            record["step"]["inputs"]["acceleration"]["value"] = 1e200

    messages = edit_steps(without(tour.messages, "/sim/truth"), absurd)
    result = cli("analyze", write_bag(tmp_path / "bag", messages))[1]
    assert (result["rms_jerk"], result["max_accel"]) == (None, 1e200)


def test_unrelated_topics_are_not_unpacked(cli, tour, tmp_path, monkeypatch):
    camera = [("/camera", "sensor_msgs/msg/Image", 0, bytes(2_000_000))] * 20
    path, sizes, unpack = write_mcap(tmp_path / "bag", [*camera, *tour.messages], "ZSTD"), [], mcap_file._unpacked
    monkeypatch.setattr(mcap_file, "_unpacked", lambda c, whole: sizes.append(c.uncompressed_size) or unpack(c, whole))
    assert cli("analyze", path)[0] == 0
    assert 0 < max(sizes) < 2_000_000


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.db3", b"", "is empty"),
        ("a.db3", b"time,speed\n", "neither sqlite3 nor MCAP"),
        ("a.bag", b"#ROSBAG V2.0\n", "ROS 1"),
        ("a.mcap", mcap_file.MAGIC + struct.pack("<BQQQQIIQ", 6, 40, 0, 0, 2**40, 0, 0, 0), "limit of 1000 MB"),
    ],
    ids=["empty", "text", "ros1", "chunk"],
)
def test_what_is_no_bag_or_too_large_is_refused(cli, tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    status, result = cli("analyze", tmp_path / name)
    assert status == 2
    assert message in result["error"]


def test_deep_nesting_in_metadata_or_a_record_is_only_damage(cli, tour, tmp_path):
    deep = ("/step_record", STRING, 10**9, encode(blank(STRING, data="[" * 100_000)))
    path = write_bag(tmp_path / "bag", [*tour.messages, deep])
    (path / "metadata.yaml").write_text("[" * 100_000)
    status, result = cli("analyze", path)
    assert (status, result["steps"]) == (1, 200)
    assert "nest" in result["notes"][0]


def test_a_range_from_humble_is_read():
    assert decode(encode(blank(RANGE, range=7.5))[:-4], RANGE).range == 7.5


def test_our_bags_have_what_humble_reads(tour):
    about = yaml.safe_load((tour.path / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (about["version"], about["storage_identifier"]) == (8, "sqlite3")
    assert {type(entry["topic_metadata"]["offered_qos_profiles"]) for entry in about["topics_with_message_count"]} == {
        str
    }


def test_a_bag_is_neither_overwritten_nor_written_into(cli, tour, tmp_path):
    before = fingerprint(tour.path)
    assert cli("simulate", "--bag", tour.path)[0] == 2
    assert cli("analyze", tour.path / "metadata.yaml", "--csv", tour.path / "drive.db3")[0] == 2
    assert fingerprint(tour.path) == before
    assert cli("simulate", "--duration=1", "--bag", tmp_path / "a?b#c")[0] == 0
    assert [path.name for path in tmp_path.iterdir()] == ["a?b#c"]
