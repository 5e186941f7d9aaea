"""A beacon's numbers arrive on their safe side."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmpc_au_cacc.platoon.beacon import Beacon, LeaderPart
from rmpc_au_cacc.platoon.body import encoded
from rmpc_au_cacc.platoon.decoding import from_ahead, from_behind
from rmpc_au_cacc.platoon.packets import Packet, Seal
from rmpc_au_cacc.safety.contract.agreement import Claim, Promise
from rmpc_au_cacc.safety.contract.both_sides import Statement
from rmpc_au_cacc.safety.contract.follower import Capabilities, LeaderReport
from rmpc_au_cacc.safety.gate.envelope import Onset
from rmpc_au_cacc.safety.gate.intervals import Interval
from rmpc_au_cacc.safety.inputs import Anchor
from rmpc_au_cacc.safety.observer.readings import Reading

SEAL, BRAKING, SMALL, NEAR = Seal(bytes(32)), st.floats(0, 25), st.floats(0.002, 2), st.floats(-2, 2)


def sent(stamp, can, onset=None, reading=None, limit=1.0, anchor=None):
    """The statement as it arrives."""
    report = LeaderReport(can, Promise("b", 5, 6, limit), True, "", False, onset, reading, anchor, onset)
    beacon = Beacon(Statement(Claim("b", 2**53 - 1, 7, limit), False, report), LeaderPart(limit))
    packet = Packet("a", b"", stamp, encoded(beacon, stamp, SEAL))
    claim, clear, _ = from_behind(packet)
    return Statement(claim._replace(leader="b"), clear, from_ahead(packet, SEAL, "b").report)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.floats(-1e3, 2e9),
    st.builds(Capabilities, BRAKING, BRAKING, SMALL, SMALL, SMALL, st.integers(0, 2), SMALL, st.just(0.0), SMALL),
    st.tuples(NEAR, NEAR, BRAKING),
    st.tuples(st.floats(-50, 80), NEAR, SMALL),
    BRAKING,
)
def test_each_number_is_exact_or_a_little_on_its_safe_side(stamp, can, onset, reading, limit):
    onset = Onset(stamp + onset[0], stamp + onset[1], onset[2], can.lag)
    reading = Reading(reading[0], stamp + reading[1], reading[2])
    claim, _, report = sent(stamp, can, onset, reading, limit)
    speed = report.speed
    more = [(report.capabilities[at], can[at]) for at in (0, 1, 3, 4)] + [
        (report.onset[at], onset[at]) for at in (0, 2)
    ]
    less = [(report.capabilities[at], can[at]) for at in (2, 6)] + [(report.onset[at], onset[at]) for at in (1, 3)]
    assert all(true <= told <= true + 0.1 for told, true in more)
    assert all(true - 0.002 <= told <= true for told, true in [*less, (speed.time, reading.time)])
    assert -1e-6 <= speed.time + speed.spread - reading.time - reading.spread <= 0.002
    assert (speed.value, report.capabilities.outliers) == (pytest.approx(reading.value, abs=1e-5), can.outliers)
    assert (claim, report.promise) == (Claim("b", 2**53 - 1, 7, limit), Promise("b", 5, 6, limit))


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.floats(0, 2e9), st.tuples(st.floats(0, 1), st.floats(0, 9), BRAKING), st.floats(0, 0.5), SMALL, SMALL)
def test_so_is_what_a_tracking_member_tells_and_its_slip_and_impulse(stamp, anchor, lasts, slip, impulse):
    can, anchor = Capabilities(7.2, 3.2, 0.3, 0.03, 0.0, 0, 0.05, 4.8, impulse), Anchor(stamp - anchor[0], *anchor[1:])
    onset, reading = Onset(anchor.time, anchor.time + lasts, slip, 0.3), Reading(9.0, stamp, slack=Interval(0, slip))
    report = sent(stamp, can, onset, reading, anchor=anchor).report
    told, its_onset = report.anchor, report.reference_onset
    more = [(told.behind, anchor.behind), (its_onset.braking, slip), (report.speed.doubt, slip)]
    less = [(told.time, anchor.time), (told.speed, anchor.speed), (its_onset.until, onset.until)]
    assert all(true - 1e-9 <= said <= true + 0.1 for said, true in [*more, (report.capabilities.impulse, impulse)])
    assert all(true - 0.011 <= said <= true for said, true in less)


@pytest.mark.parametrize("error", [0.03, 0.07, 0.08, 0.029, 0.0057])
def test_a_profiles_errors_arrive_as_they_are_so_that_equal_profiles_match(error):
    assert sent(0.0, can := Capabilities(7.2, 3.2, 0.3, error, error, 2, 0.05)).report.capabilities == can


def test_a_reading_is_the_same_in_each_beacon_that_repeats_it_and_is_left_out_once_it_is_too_old():
    can, reading = Capabilities(7.2, 3.2, 0.3, 0.03, 0.0, 0, 0.05), Reading(25.0, 1.7e9 + 0.01234, 0.05)
    first, second, late = (sent(1.7e9 + later, can, reading=reading).report.speed for later in (0.0567, 0.1111, 40))
    assert (first, late) == (second, None)
