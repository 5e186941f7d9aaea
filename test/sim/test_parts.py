import random

import numpy as np
import pytest
from drives import follower

from rmpc_au_cacc.analysis.truth import FrontCommand
from rmpc_au_cacc.safety.gate.envelope import Grant
from rmpc_au_cacc.sim.scenario import Link, Scenario
from rmpc_au_cacc.sim.world.channel import Channel
from rmpc_au_cacc.sim.world.road import Road


def delivered(**link):
    channel = Channel(Link(**link), 0.03, random.Random(0))
    for index in range(20000):
        channel.send(index, index * 0.05)
    return np.array(channel.take(1e9))


@pytest.mark.parametrize("loss", [0, 0.3, 0.7, 1])
def test_a_link_loses_its_share(loss):
    assert len(delivered(loss=loss)) / 20000 == pytest.approx(1 - loss, abs=0.02)


def test_bursts_jitter_duplicates_and_blackouts():
    runs = np.diff(delivered(loss=0.3, burst=8)) - 1
    assert runs[runs > 0].mean() == pytest.approx(8, abs=1)
    assert (np.diff(delivered(jitter=0.2)) < 0).any()
    assert len(delivered(duplication=0.5)) == pytest.approx(30000, abs=400)
    assert set(range(20000)) - set(delivered(blackouts=[(10, 15)])) == set(range(200, 300))


def road(**changes):
    return Road(follower().profile.settings, Scenario().changed({"plant.errors": "none", **changes}), 0)


def test_a_stale_command_gives_way_to_full_braking_and_the_ego_does_not_reverse():
    body = road()
    body.command(1.0)
    body.advance(0.3)
    assert body.ego_accel == pytest.approx(1 - np.exp(-0.2 / 0.3))
    body.advance(2.5)
    assert body.ego_accel == pytest.approx(-7, abs=0.01)
    body.advance(9)
    assert (body.ego_speed, body.ego_accel) == (0, 0)


def test_a_dip_between_samples_is_a_violation():
    body = road(**{"start.gap": 2.005, "start.speed": 25.2})
    for tick in range(1, 5):
        body.front_command(FrontCommand(2.0, 2.0))
        body.advance(tick * 0.05)
    truth = body.truth()
    assert truth.gap > 2 > truth.least_gap
    assert truth.violation


@pytest.mark.parametrize(
    ("time", "braking", "breach"), [(1.2, -5, False), (1.2, -5.1, True), (1.4, -5, True), (9, -3.5, False)]
)
def test_a_breach_is_judged_by_the_grants_that_were_sent(time, braking, breach):
    body = road()
    body.note_grant(Grant(-5, 2, 0, 1))
    body.advance(time)
    body.front_command(FrontCommand(braking, braking))
    body.advance(time + 0.05)
    assert body.truth().breach == breach
