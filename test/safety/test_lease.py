import math
import random

import pytest
from drives import follower

from rmpc_au_cacc.safety.contract.limiter import BoundLimiter
from rmpc_au_cacc.safety.estimation import StateEstimate
from rmpc_au_cacc.safety.gate.envelope import Envelope, Grant, lease_of
from rmpc_au_cacc.safety.inputs import GuardInputs


def test_the_newest_grant_holds_until_it_expires():
    limiter = BoundLimiter(-3.5, 2)
    assert limiter.receive(Grant(-4, 2.5, 10.2, 11.2), 10.3)
    assert not limiter.receive(Grant(-6, 2.5, 10.0, 11.0), 10.4)
    assert [limiter.limit(wish, 11.1) for wish in (-9, 1, 9, math.nan)] == [-4, 1, 2.5, 0]
    assert limiter.bound(11.2) == (-3.5, 2)


@pytest.mark.parametrize(
    "grant",
    [
        Grant(math.nan, 2, 10, 11),
        Grant(-6, 2, 10, math.inf),
        Grant(3, -6, 10, 11),
        Grant(-6, 2, 8, 9),
        Grant(-6, 2, 50, 51),
    ],
)
def test_a_malformed_expired_or_future_grant_changes_nothing(grant):
    limiter = BoundLimiter(-3.5, 2, clock_skew=0.02)
    assert not limiter.receive(grant, 10.1)
    assert limiter.bound(10.1) == (-3.5, 2)


def test_a_clock_that_steps_back_voids_the_grant():
    limiter = BoundLimiter(-3.5, 2)
    limiter.receive(Grant(-6, 2, 100, 101), 100.1)
    assert limiter.bound(40) == limiter.bound(100.2) == (-3.5, 2)


@pytest.mark.parametrize("seed", range(20))
def test_the_front_vehicle_never_holds_more_than_the_ego_plans_for(seed):
    """Under loss, delay, duplication, reordering, skew, and restarts of either side."""
    rng, settings = random.Random(seed), follower().profile.settings
    assumed, bound, skew = settings.assumptions, settings.bound, rng.uniform(-0.02, 0.02)
    limiter, granted, in_flight, held = BoundLimiter(-3.5, 2, 0.02), Envelope(3.5), [], [3.5]
    for tick in range(300):
        now, braking = tick * 0.2, rng.choice([3.5, 3.5, rng.uniform(3.5, 6)])
        if rng.random() < 0.02:
            granted = StateEstimate.fresh(assumed, GuardInputs(time=now)).granted
        if rng.random() < 0.02:
            limiter = BoundLimiter(-3.5, 2, 0.02)
        granted = granted.since(now).with_lease(lease_of(braking, now, assumed))
        grant = Grant(-braking, 2, now, now + bound.lease)
        in_flight += [(now + rng.expovariate(3), grant) for _ in range(rng.choice([0, 0, 1, 2]))]
        for time in (now + 0.01 * k for k in range(20)):
            for arrival in [arrival for arrival in in_flight if arrival[0] <= time]:
                in_flight.remove(arrival)
                limiter.receive(arrival[1], time + skew)
            held.append(-limiter.bound(time + skew)[0])
            assert max(held[-round(bound.settling / 0.01) :]) <= granted.at(time)
    assert max(held) > 5
