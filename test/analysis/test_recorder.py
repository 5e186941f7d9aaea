"""Bags that the library and the simulator write."""

import contextlib
import math
from collections import defaultdict

import pytest
from drives import follower
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from recordings import figures

from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.platoon import Member
from rmpc_au_cacc.recorder import Recorder


def test_mcap_opens_in_the_formats_own_library_with_the_status_and_the_markers(cli, tmp_path):
    words = "simulate", "--vehicles=2", "--scenario=cruise", "--duration=4"
    _, live = cli(*words, "--storage=mcap", "--bag", tmp_path / "bag")
    topics = defaultdict(list)
    with next((tmp_path / "bag").glob("*.mcap")).open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            topics[channel.topic].append(message)
    gap, (ahead, strip, label) = topics["/v2/status/gap"][-1].data, topics["/v2/markers"][-1].markers
    assert (len(topics["/v2/status/guaranteed"]), gap) == pytest.approx((20, live["mean_gap"]), abs=0.5)
    assert (ahead.pose.position.x - ahead.scale.x / 2, ahead.pose.orientation.w) == pytest.approx((gap, 1))
    assert strip.scale.x == topics["/v2/status/least_safe_gap"][-1].data
    assert "follow, guaranteed" in label.text
    place = {one.transforms[0].child_frame_id: one.transforms[0] for one in topics["/tf"]}[ahead.header.frame_id]
    assert (place.header.frame_id, place.transform.translation.x) == ("v1/base_link", -gap - 4.5)
    cli(*words, "--bag", tmp_path / "plain")
    read = [figures(cli("analyze", tmp_path / name)[1]) for name in ("bag", "plain")]
    assert [(one["verdict"], one["min_gap"]) for one in read] == [(live["verdict"], live["min_gap"])] * 2


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_program_records_its_members_even_if_it_then_fails(cli, tmp_path, storage):
    members = [Member(follower().twin(), name, bytes(32)) for name in ("1st-car", "1st.car")]
    members[1].join("1st-car")
    with contextlib.suppress(ZeroDivisionError), Recorder(str(tmp_path / "bag"), storage) as recorder:
        for tick in range(40):
            now = 1.8e9 + tick * 0.2
            for member, other, gap in zip(members, members[::-1], (math.inf, 60.0), strict=True):
                member.offer("gap", gap, now, now)
                member.offer("velocity", 20.0, now, now)
                member.update(now, 0.0)
                other.hear(member.beacon(now), now)
                if tick >= 5:
                    recorder.add(member)
        raise ZeroDivisionError
    _, result = cli("analyze", tmp_path / "bag")
    assert ([one["name"] for one in result["vehicles"]], result["min_gap"], result["problems"]) == (
        ["1st-car", "1st.car"],
        60,
        [],
    )
    status, replayed = cli("replay", tmp_path / "bag")
    assert (status, replayed["steps"], replayed["differing_steps"]) == (0, 70, 0)


def test_a_program_records_a_follower(cli, tmp_path):
    own, recorder = Follower(load_profile("car")), Recorder(tmp_path / "bag")
    inbox = own.new_inbox()
    for tick in range(10):
        for name, value in (("gap", 30.0), ("velocity", 20.0), ("front_velocity", 20.0)):
            inbox.offer(name, value, tick * 0.2, tick * 0.2)
        own.set_bound_weight(1 + tick)
        recorder.add(own, step := own.update(inbox.collect(tick * 0.2)))
    with pytest.raises(InputError, match="no step"):
        recorder.add(own)
    with pytest.raises(InputError, match="one follower"):
        recorder.add(own.twin(), step)
    recorder.close()
    assert cli("replay", tmp_path / "bag")[1]["verdict"] == "every step matches the recording"
    with pytest.raises(InputError, match="closed"):
        recorder.add(own, step)
    with pytest.raises(InputError, match="exists already"):
        Recorder(tmp_path / "bag")
