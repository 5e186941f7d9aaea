"""Inputs that would unfold without end, and outputs that cannot be written. Each process has 4 GB."""

import os
import resource
import signal
import sqlite3
import struct
import subprocess
import sys
import time

import pytest
import zstandard
from recordings import write_bag

from rmpc_au_cacc.formats.bags import mcap_file
from rmpc_au_cacc.formats.bags.codec import blank, encode

STRING = "std_msgs/msg/String"


def start(folder, *words, file_size=resource.RLIM_INFINITY):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_size,) * 2)

    (scratch := folder / "scratch").mkdir(exist_ok=True)
    command = [sys.executable, "-m", "rmpc_au_cacc", *map(str, words)]
    environment = os.environ | {"TMPDIR": str(scratch)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=folder, env=environment, preexec_fn=limit, text=True, **pipes)


def refusal(folder, *words, **limits):
    with start(folder, *words, **limits) as process:
        try:
            printed, said = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, printed, len(said.splitlines())) == (2, "", 1), said
    assert [*(folder / "scratch").iterdir(), *folder.glob(".partial-*")] == []
    return said


@pytest.mark.parametrize("use", ["? *k\n: 1", "rosbag2_bagfile_information: *k"], ids=["as a key", "as a value"])
def test_aliases_that_stand_for_billions_of_values(tour, tmp_path, use):
    names = "abcdefghijk"
    lines = [f"{name}: &{name} [{', '.join([f'*{last}'] * 9)}]" for last, name in zip(names, names[1:], strict=False)]
    bag = write_bag(tmp_path / "bag", tour.messages[:50])
    (bag / "metadata.yaml").write_text("\n".join(["a: &a [x, x]", *lines, use]))
    assert "more values than the limit of 500,000" in refusal(tmp_path, "analyze", bag)


@pytest.mark.parametrize(
    ("inner", "said"),
    [
        ("Cell[1000] cells", "more values than the limit"),
        ("string[100] s", "more values than the limit"),
        ("Grid again", "nested deeper"),
    ],
)
def test_a_definition_that_is_too_large_or_holds_itself(tmp_path, inner, said):
    bag = write_bag(tmp_path / "bag", [("/grid", STRING, tick * 10**8, bytes(40)) for tick in range(20)])
    with sqlite3.connect(next(bag.glob("*.db3"))) as database:
        database.execute("UPDATE topics SET type = 'own/msg/Grid'")
    (folder := tmp_path / "own").mkdir()
    for name, text in {"Grid": "Row[1000] rows\nfloat64 x", "Row": inner, "Cell": "float64[1000] values"}.items():
        (folder / f"{name}.msg").write_text(text)
    topics = "--gap-topic=/grid:x", "--velocity-topic=/grid:x"
    assert said in refusal(tmp_path, "analyze", bag, *topics, "--msg", folder)


@pytest.mark.parametrize(
    ("vehicles", "last", "said"),
    [(20_000, 0.2, "limit of 10,000"), (2000, 0.2, "limit of 1,000"), (500, 300_000, "limit of 200")],
)
def test_a_table_of_too_many_vehicles(tmp_path, vehicles, last, said):
    names = [f"{what}{number}" for what in ("Speed", "Gap") for number in range(vehicles)]
    rows = [["time", *names], *([str(time), *["20"] * len(names)] for time in (0, last / 2, last))]
    (path := tmp_path / "a.csv").write_text("\n".join(map(",".join, rows)))
    assert said in refusal(tmp_path, "analyze", path, "--velocity-topic=Speed*", "--gap-topic=Gap*", "--time-unit=s")


def test_chunks_that_unpack_to_many_gigabytes(tmp_path):
    records = (struct.pack("<BQHIQQ", 5, 22, 1, 0, 0, 0)) * 1_000_000
    packed = zstandard.compress(records)
    chunk = struct.pack("<QQQII4sQ", 0, 0, len(records), 0, 4, b"zstd", len(packed)) + packed
    (path := tmp_path / "a.mcap").write_bytes(mcap_file.MAGIC + (struct.pack("<BQ", 6, len(chunk)) + chunk) * 300)
    assert path.stat().st_size < 3_000_000
    assert "limit of 100 times its size" in refusal(tmp_path, "analyze", path)


@pytest.mark.parametrize(("size", "count", "said"), [(9, 1000, "limit of 100 times"), (90, 2, "limit of 10 MB")])
def test_messages_that_unpack_to_too_much(tmp_path, size, count, said):
    packed = zstandard.compress(encode(blank(STRING, data=" " * size * 10**6)))
    bag = write_bag(tmp_path / "bag", [("/step_record", STRING, tick, packed) for tick in range(count)])
    assert said in refusal(tmp_path, "analyze", bag)


def test_a_whole_file_that_unpacks_to_too_much(tmp_path):
    with (path := tmp_path / "a.db3.zstd").open("wb") as file, zstandard.ZstdCompressor().stream_writer(file) as packed:
        for _ in range(110):
            packed.write(bytes(10_000_000))
    assert "limit of 100 times its size" in refusal(tmp_path, "analyze", path)


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_full_disk(tmp_path, storage):
    words = "simulate", "--duration=100000", "--bag=bag", "--storage", storage
    assert "cannot write bag" in refusal(tmp_path, *words, file_size=200_000)
    assert not (tmp_path / "bag").exists()


@pytest.mark.parametrize(
    "words",
    [
        "simulate --csv file/a.csv",
        "simulate --report .",
        "simulate --bag /proc/bag",
        "simulate --plot a.jpeg2",
        f"simulate --animation {'x' * 300}.gif",
        "simulate --csv loop/a.csv",
        "demo --out file",
    ],
    ids=lambda words: words[:24],
)
def test_an_output_that_cannot_be_written_is_found_before_the_drive(cli, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("mine")
    (loop := tmp_path / "loop").symlink_to("loop")
    status, result = cli(*words.split(), "--scenario=no_such_scenario")
    assert (status, result["error"].startswith("cannot ")) == (2, True)
    loop.unlink()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "mine")]


@pytest.mark.parametrize(("number", "storage"), [(signal.SIGINT, "sqlite3"), (signal.SIGTERM, "mcap")])
def test_an_interrupted_drive_keeps_its_bag_and_leaves_nothing_else(cli, tmp_path, number, storage):
    with start(tmp_path, "simulate", "--duration=100000", "--bag=a?b#c", "--storage", storage) as process:
        while not any(path.stat().st_size > 500_000 for path in tmp_path.glob(".partial-*/*/drive/*")):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(number)
        said = process.communicate()[1]
    assert (process.returncode, "a?b#c holds the first" in said) == (130, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a?b#c", "scratch"]
    assert not any((tmp_path / "scratch").iterdir())
    status, result = cli("analyze", tmp_path / "a?b#c")
    assert (status, f"first {result['duration'] - 0.2:.1f} s" in said) == (0, True)
