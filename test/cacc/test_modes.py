from dataclasses import replace

import pytest

from rmpc_au_cacc.cacc.modes import Mode, Situation, next_mode

CRUISING = Situation(True, False, 99, 99, 99, False, False, True, True, ego_speed=20, front_speed=20, surplus=0)


@pytest.mark.parametrize(
    ("mode", "enter", "linger"),
    [
        (Mode.SENSOR, {"since_unheard": 0}, {"since_unheard": 0.4}),
        (Mode.ACC, {"since_unheard": 0, "long_outage": True}, {"since_unheard": 0.8}),
        (Mode.STOP, {"since_blind": 0}, {"since_blind": 0.2}),
        (Mode.RECOVER, {"feasible": False}, {"comfortable": False}),
        (Mode.HOLD, {"ego_speed": 0, "front_speed": 0}, {"ego_speed": 0, "front_speed": 0.25, "surplus": 2}),
    ],
)
def test_each_mode_is_left_later_than_it_is_entered(mode, enter, linger):
    assert next_mode(Mode.FOLLOW, replace(CRUISING, **enter)) == mode
    assert next_mode(mode, replace(CRUISING, **linger)) == mode
    assert next_mode(Mode.FOLLOW, replace(CRUISING, **linger)) == Mode.FOLLOW
    assert next_mode(mode, CRUISING) == Mode.FOLLOW


def test_the_gravest_cause_wins():
    situation = CRUISING
    for mode, cause in [
        (Mode.ACC, {"stranger": True}),
        (Mode.RECOVER, {"feasible": False}),
        (Mode.STOP, {"since_blind": 0}),
        (Mode.EMERGENCY, {"since_breach": 0.4}),
        (Mode.OFF, {"engaged": False}),
    ]:
        situation = replace(situation, **cause)
        assert next_mode(Mode.FOLLOW, situation) == mode
