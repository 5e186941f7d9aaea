"""Bad packets change nothing, and are counted."""

import json
import random
from itertools import pairwise

import pytest
from highway import KEY, Highway, Vehicle, platoon

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.platoon import read_key
from rmpc_au_cacc.platoon.packets import HEADER, TAG_BYTES, Seal


def damaged(packet, rng):
    at = rng.randrange(len(packet))
    flipped = packet[:at] + bytes([packet[at] ^ 1 << rng.randrange(8)]) + packet[at + 1 :]
    return rng.choice([flipped, packet[:at], packet + rng.randbytes(rng.randint(1, 3000)), rng.randbytes(at)])


def test_a_drive_is_the_same_with_bad_packets_as_without():
    (quiet, _, alone), (noisy, _, b) = platoon("car", "car"), platoon("car", "car")
    rng, stranger, offered = random.Random(0), Seal(bytes(32)), 0
    for _ in range(100):
        quiet.run(0.2)
        noisy.run(0.2)
        from_a = [packet for packet in noisy.sent[:-4] if packet[HEADER.size] == ord("a")]
        body = from_a[-1][HEADER.size + 1 : -TAG_BYTES]
        bad = [rng.choice(from_a), from_a[-1], stranger.close("a", "", noisy.time, body)]
        for packet in bad + [damaged(noisy.sent[-2], rng) for _ in range(50)]:
            b.member.hear(packet, noisy.time)
            offered += 1
    assert [row.decision for row in b.log] == [row.decision for row in alone.log]
    assert b.member.partner == "a"
    assert sum(b.member.rejected.values()) == offered
    assert set(b.member.rejected) == {
        "oversized",
        "foreign",
        "of another version",
        "forged or damaged",
        "stale",
        "replayed",
    }


def spoilt(body, rng):
    """With other bytes in one place, or of another length."""
    at, length = rng.randrange(len(body)), rng.choice([1, 2, 8])
    odd = rng.choice([bytes(length), b"\xff" * length, b"\x7f\xf0" + bytes(6), b"\x80\0", rng.randbytes(length)])
    return (body[:at] + odd + body[at + len(odd) :])[: len(body) - (rng.random() < 0.1)]


def test_a_beacon_has_at_most_255_bytes_whatever_it_says():
    road = Highway(*(Vehicle(letter * 32, -40 * place, 25) for place, letter in enumerate("abc")))
    for ahead, behind in pairwise(road.vehicles):
        behind.member.join(ahead.member.name)
        behind.member.locate(4e6, -5e5, 3.0, road.time)
    road.run(15)
    assert [vehicle.member.partner for vehicle in road.vehicles] == [None, "a" * 32, "b" * 32]
    assert max(map(len, road.sent)) == 255


@pytest.mark.parametrize("seed", range(3))
def test_no_body_from_a_holder_of_the_key_makes_a_member_raise(seed):
    road, _, b, _ = platoon("car", "car", "car", seed=seed)
    road.run(6)
    rng, seal = random.Random(seed), Seal(KEY)
    for _ in range(300):
        road.run(0.2)
        for packet, leader in ((road.sent[-3], ""), (road.sent[-1], "b")):
            for _ in range(3):
                body = spoilt(packet[HEADER.size + 1 : -TAG_BYTES], rng)
                b.member.hear(seal.close(chr(packet[HEADER.size]), leader, road.time, body), road.time)
    assert 150 < b.member.rejected["malformed"] < 900
    assert all(-7 <= row.decision.command <= 3 for row in b.log)


def test_a_beacon_from_before_a_restart_is_not_taken():
    road, a, b = platoon("car", "car")
    road.run(1)
    b.restart()
    b.member.beacon(road.time)
    b.member.hear(road.sent[-2], road.time)
    assert b.member.rejected == {"stale": 1}


def test_the_key_is_made_once_for_its_owner_alone_and_is_in_no_output(cli, tmp_path):
    status, said = cli("key", path := tmp_path / "platoon.key")
    key, text = read_key(path), path.read_text().strip()
    assert (status, len(key), path.stat().st_mode & 0o777) == (0, 32, 0o600)
    assert text not in json.dumps(said)
    assert cli("key", path)[0] == 2
    assert read_key(path) == key
    path.write_text(text[:-2])
    with pytest.raises(InputError) as refusal:
        read_key(path)
    assert text[:20] not in str(refusal.value)

    road, _, b = platoon("car", "car")
    road.run(1)
    outputs = b"".join([*road.sent, b.member.promises.encode(), repr(b.member.step).encode()])
    assert KEY not in outputs
    assert KEY.hex().encode() not in outputs


def test_positions_far_from_their_frames_origin_still_match_at_a_standstill():
    road = Highway(a := Vehicle("a", 5.6e7 + 12, 0), b := Vehicle("b", 5.6e7, 0))
    road.positions = True
    b.member.join("a")
    road.run(4)
    assert b.member.partner == a.name
