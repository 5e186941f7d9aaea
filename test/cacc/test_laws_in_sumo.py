"""The built-in laws give the commands that Plexe's do in SUMO, from the same states."""

import math

import pytest

from rmpc_au_cacc.cacc import ACC, PATH, Ploeg, Seen, load_profile

pytest.importorskip("libsumo", reason="the libsumo wheel is not installed")

import sumo_lane
from sumo_platoons import Plexe


@pytest.mark.parametrize(
    ("law", "number", "parameters"),
    [(ACC(), sumo_lane.ACC, {"ccaht": 1.2}), (Ploeg(), sumo_lane.PLOEG, {}), (PATH(), sumo_lane.PATH, {"ccsp": 5})],
)
def test_the_third_car_is_commanded_alike(law, number, parameters):
    plexe, ours, theirs = Plexe(number, [law.steady_gap(25) + 2, law.steady_gap(25) - 1], parameters), [], []
    with sumo_lane.running(load_profile("car").settings, 25, plexe.gaps):
        plexe.engage()
        for tick in range(1500):
            for sender, car in ((0, 1), (0, 2), (1, 2)):
                plexe.hear(car, sender, plexe.beacon(sender, 0), 0)
            head, front, own = map(sumo_lane.state, range(3))
            of_the_head, ahead, last = (float(sumo_lane.ask(car, "ccsa")[2]) for car in range(3))
            others = front.speed, ahead, head.speed, of_the_head
            ours.append(law(Seen(0, own.gap, own.speed, own.acceleration, *others, 0, last, sumo_lane.STEP)))
            sumo_lane.command(0, -1.5 * math.sin(tick * sumo_lane.STEP))
            sumo_lane.advance()
            theirs.append(float(sumo_lane.ask(2, "ccsa")[2]))
    assert max(theirs) - min(theirs) > 1
    assert ours[5:] == pytest.approx(theirs[5:], abs=0.02)
