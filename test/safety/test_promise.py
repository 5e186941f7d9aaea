"""Steps 6 and 7 of the proof, against a fine integration of the leader."""

import math

import numpy as np
import pytest
from cases import CAR, ROAD, any_vehicle

from rmpc_au_cacc.safety.contract.promise import command_limit, least_limit, onset_of
from rmpc_au_cacc.safety.gate.envelope import Envelope
from rmpc_au_cacc.safety.gate.intervals import Interval, around
from rmpc_au_cacc.safety.gate.motion import FrontPath
from rmpc_au_cacc.safety.gate.timing import Timing

DT = 0.001


def hardest_braking(assumed, actuator, command, limit, next_acts, times):
    """On the steepest climb, with the strongest and quickest brakes. After `next_acts` it commands all that it may."""
    demands = np.where(times < next_acts, command, -command_limit(assumed, limit))
    braking = []
    for demand in demands * np.where(demands < 0, assumed.gain.high, assumed.gain.low):
        lag = assumed.lag.low if demand < actuator else assumed.lag.high
        actuator += (demand - actuator) * (1 - math.exp(-DT / lag))
        braking.append(assumed.road.pull + assumed.road.drag + assumed.unmodelled - actuator)
    return np.array(braking)


@pytest.mark.parametrize("like", [CAR, ROAD], ids=["level", "road"])
def test_a_leader_keeps_within_its_limit_and_its_onset_and_comes_near_both(like):
    rng, near = np.random.default_rng(0), 0
    for _ in range(40):
        assumed = any_vehicle(rng, like)
        command = rng.uniform(-3, 0)
        actuator = rng.choice([command * assumed.gain.high, rng.uniform(-4, 1)])
        limit = least_limit(assumed, Interval(actuator, actuator + 0.3), around(command)) + rng.choice([0, 2])
        # The step was told the time at its deadline, and the leader's clock is ahead of the follower's.
        now, skew = assumed.deadline, assumed.clock_skew
        onset = onset_of(Timing(now + skew, now + skew), assumed, around(actuator), around(command))
        envelope = Envelope(limit, onsets=(onset.on_the_ego_clock(skew),), accel=3.0)
        times = now + np.arange(3000) * DT
        braking = hardest_braking(assumed, actuator, command, limit, assumed.period - DT / 2, times)
        assert braking.max() <= limit + 1e-9
        assert braking[-1] == pytest.approx(limit, abs=0.1)

        start = round(2 * skew / DT)
        assert all(
            braking[k] <= envelope.hardest(times[start], times[k] + 2 * DT) + 1e-9 for k in range(start, 3000, 20)
        )
        true = np.cumsum(30 - np.cumsum(braking[start:]) * DT + braking[start:] * DT / 2) * DT
        spare = true[::50] - FrontPath(times[start], 0.0, 30.0, envelope).positions((times[start:] + DT)[::50].tolist())
        assert spare.min() > -5e-3
        near += spare.max() < 0.1
    assert near >= 10
