"""A2: when a step really happens. The period is 0.2 s and the deadline 0.04 s."""

import math

import pytest
from cases import CAR

from rmpc_au_cacc.safety.gate.timing import timing_of


@pytest.mark.parametrize(
    ("told", "regular", "overrun"),
    [(10.2, True, False), (10.23, True, False), (10.25, False, True), (10.4, False, False)],
    ids=["on time", "within the deadline", "after the deadline", "a period is missed"],
)
def test_a_step_is_regular_only_within_the_deadline_of_the_next_period(told, regular, overrun):
    timing = timing_of(CAR, told, -math.inf, last_start=10.0)
    assert (timing.regular, timing.overrun) == (regular, overrun)


def test_lateness_adds_up_from_step_to_step():
    first = timing_of(CAR, 10.23, -math.inf, last_start=10.0)
    second = timing_of(CAR, 10.46, -math.inf, first.start)
    assert (first.overrun, second.overrun) == (False, True)


def test_a_step_is_no_earlier_than_its_newest_reading():
    timing = timing_of(CAR, 10.2, newest_reading=10.25, last_start=10.0)
    assert (timing.now, timing.overrun) == (10.25, True)
