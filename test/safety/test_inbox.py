"""A3 and A5: which readings a step may use, and how old they may be."""

import pytest

from rmpc_au_cacc.safety.observer.inbox import Delivery, ReadingBuffer
from rmpc_au_cacc.safety.observer.readings import Reading


@pytest.fixture
def inbox():
    return ReadingBuffer(Delivery(latency=0.05, v2v_latency=0.1, timeout=0.4, clock_skew=0.02, outliers=0))


def test_a_reading_is_used_until_the_time_out_and_no_longer(inbox):
    inbox.offer("gap", 30.0, now=10.0, stamp=10.0)
    assert inbox.usable(10.39) == {"gap": (Reading(30.0, 10.0),)}
    assert inbox.usable(10.41) == {}


def test_a_repeat_or_an_overtaken_message_is_no_second_witness(inbox):
    for arrival, stamp in [(10.0, 10.0), (10.01, 10.0), (10.02, 9.95)]:
        inbox.offer("gap", 30.0, arrival, stamp)
    assert inbox.usable(10.1) == {"gap": (Reading(30.0, 10.0),)}


def test_a_stamp_from_the_future_is_refused_beyond_the_skew_of_its_clock(inbox):
    inbox.offer("gap", 30.0, now=10.0, stamp=10.015)
    inbox.offer("front_velocity", 20.0, now=10.0, stamp=10.015)
    assert list(inbox.usable(10.0)) == ["front_velocity"]


def test_a_speed_that_is_relayed_may_be_older_or_newer_by_the_skew(inbox):
    inbox.relay(Reading(20.0, 9.9, spread=0.01), now=10.0)
    reading = inbox.newest("front_velocity")
    assert (reading.time, reading.time + reading.spread) == pytest.approx((9.88, 9.93))
