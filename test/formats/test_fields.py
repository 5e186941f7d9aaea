"""TOPIC:PATH*FACTOR in bags, by their own definitions and by .msg files."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support import ROOT

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.formats.fields import Source, parse_source

DEFINITIONS = {
    "Track": "uint16 range_cm\nstring label",
    "State": "builtin_interfaces/Time stamp\nTrack[] tracks\nfloat32[2] wheels_kmh\nfloat64 pedal",
}
FIELDS = "--gap-topic", "/state:tracks[0].range_cm*0.01", "--velocity-topic", "state:wheels_kmh[1]*0.277777778"


def write(path, storage=StoragePlugin.SQLITE3):
    """At 20 m/s and 30 m, each stamped 0.05 s before it arrives. One message has no track."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, text in DEFINITIONS.items():
        store.register(get_types_from_msg(text, f"van/msg/{name}"))
    state, track, time = (
        store.types[name] for name in ("van/msg/State", "van/msg/Track", "builtin_interfaces/msg/Time")
    )
    with Writer(path, version=8, storage_plugin=storage) as bag:
        link = bag.add_connection("/state", "van/msg/State", typestore=store)
        for tick in range(100):
            stamp = (2000 + tick) * 50_000_000
            message = state(time(*divmod(stamp, 10**9)), [track(3000, "")] * (tick != 50), np.float32([0, 72]), 0.0)
            bag.write(link, stamp + 50_000_000, store.serialize_cdr(message, "van/msg/State"))
    return path


@pytest.fixture
def old_bag(tmp_path):
    with closing(sqlite3.connect(write(tmp_path / "old") / "old.db3")) as database:
        database.execute("DROP TABLE message_definitions")
    return tmp_path / "old"


@pytest.mark.parametrize("storage", StoragePlugin)
def test_two_fields_of_one_message_are_read_by_the_bags_own_definitions(cli, tmp_path, storage):
    status, result = cli("analyze", bag := write(tmp_path / "bag", storage), *FIELDS)
    assert (status, result["min_gap"], result["set_aside"]) == (0, 30, ["1 gap reading"])
    assert cli("replay", bag, *FIELDS)[0] == 0
    trace = cli("simulate", "--trace", bag, "--column", "/state:wheels_kmh[1]", "--duration=1")[1]["trace"]
    assert "time by stamp" in trace
    assert "top speed 20.0 m/s" in trace


def test_an_old_bag_takes_its_definitions_from_msg_files(cli, tmp_path, old_bag, monkeypatch):
    assert "no definition of van/msg/State: give --msg" in cli("analyze", old_bag, *FIELDS)[1]["error"]
    (folder := tmp_path / "share" / "van" / "msg").mkdir(parents=True)
    (folder / "State.msg").write_text(DEFINITIONS["State"])
    assert "Track.msg" in cli("analyze", old_bag, *FIELDS, "--msg", folder / "State.msg")[1]["error"]
    (folder / "Track.msg").write_text("uint16 = no")
    assert "Track.msg cannot be parsed" in cli("analyze", old_bag, *FIELDS, "--msg", tmp_path)[1]["error"]
    (folder / "Track.msg").write_text(DEFINITIONS["Track"])
    assert cli("analyze", old_bag, *FIELDS, "--msg", tmp_path)[1]["mean_gap"] == 30
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    words = "--velocity-topic", FIELDS[3], "--command-topic", "/state:pedal", "--out", tmp_path / "van.yaml"
    assert "the drive lasts only 4.95 s" in cli("calibrate", old_bag, *words)[1]["error"]


@pytest.mark.parametrize(
    "path", ["", ":tracks", ":tracks.range_cm", ":tracks[0].label", ":wheels_kmh[2]", ":pedal.real"]
)
def test_a_wrong_path_lists_the_fields(cli, tmp_path, path):
    status, result = cli("analyze", write(tmp_path / "bag"), *FIELDS[2:], "--gap-topic", f"/state{path}")
    assert status == 2
    assert result["error"].endswith("one of wheels_kmh[0], pedal, tracks[0].range_cm")


@pytest.mark.parametrize(
    "field", ["", "a.", "a[-1]", "a[i]", "a*", "a*0", "a*1e999", "a*2*2", "a+1", "__class__", "f(1)"]
)
def test_a_field_is_parsed_and_never_evaluated(field):
    assert parse_source("/s:a[3].b * -1e-2", "--x") == Source("/s", ("a", 3, "b"), -0.01)
    with pytest.raises(InputError, match="--x"):
        parse_source(f"/s:{field}", "--x")


def test_autowares_velocity_report(cli):
    words = "analyze", ROOT / "test/faults/bags/velocity_report", "--gap-topic=/range"
    assert "one of longitudinal_velocity" in cli(*words, "--velocity-topic=/speed")[1]["error"]
    trace = cli("simulate", "--trace", words[1], "--column=/speed:longitudinal_velocity", "--duration=1")[1]["trace"]
    assert "top speed 20.0 m/s" in trace
    assert cli(*words, "--velocity-topic=/speed:longitudinal_velocity")[0] == 0
