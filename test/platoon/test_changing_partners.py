"""Nothing that was learnt behind one vehicle is counted on behind the next."""

import numpy as np
from drives import follower

from rmpc_au_cacc.safety import estimation
from rmpc_au_cacc.safety.observer.state import AheadBounds
from rmpc_au_cacc.sim.campaigns.random_scenarios import PLATOON_GENES, platoon_scenario_from
from rmpc_au_cacc.sim.campaigns.trials import Trial, judge
from rmpc_au_cacc.sim.loop import closed_loop
from rmpc_au_cacc.sim.scenario import Scenario

# v3 follows v2, which changes lane while v1 is out of sight. Then v3 catches up with v1, joins it, and v1 stops.
ACROSS_AN_EMPTY_ROAD = Scenario().changed(
    {
        "duration": 105,
        "start.gap": 160,
        "front.speeds": [(0, 25), (25, 25), (30, 15), (55, 15), (65, 25), (95, 25), (101, 0)],
        "plant.reach": 1,
        "plant.errors": "optimistic",
        "platoon.apart": [2],
        "platoon.positions": True,
        "platoon.exits": [(5, 2)],
        "platoon.speed_scales": [(1, 1.004), (2, 0.98), (3, 1.0)],
    }
)


def cars():
    return [follower(errors__velocity_scale=0.02, errors__front_velocity_scale=0.02)] * 3


def test_a_stop_behind_a_new_partner_whose_speed_reads_higher_keeps_the_gap():
    outcome = judge(cars(), Trial(ACROSS_AN_EMPTY_ROAD, 0))
    assert (outcome.violations, outcome.wrong_intervals) == (0, 0)
    assert 2 <= outcome.vehicles[2].min_gap < 5


def test_on_an_empty_road_nothing_is_known_of_any_vehicle():
    run = closed_loop(cars(), ACROSS_AN_EMPTY_ROAD.changed({"duration": 35}))
    known = [step.memory.state.estimate for index, step, _ in run if index == 2]
    assert (known[20].bounds.ahead.scale_ratio < 1, known[20].bounds.ahead.odometry.scale < -0.01) == (True, True)
    ahead = next(one.bounds.ahead for one in known if one.target.empty_road)
    assert ahead._replace(gap=AheadBounds().gap, closing=AheadBounds().closing) == AheadBounds()


def test_a_campaign_finds_a_ratio_of_speedometers_that_outlives_its_vehicle(monkeypatch):
    using, genes = [follower("road_car")] * 3, [*np.random.default_rng(1).random(PLATOON_GENES - 2), 1.0, 1.0]
    trial = Trial(*platoon_scenario_from(genes, [one.profile.settings for one in using]))
    correct = estimation.without_jumps
    kept = {}

    def remembering(assumed, prior, *rest):
        ratio = kept[prior.ego_speed]
        return correct(assumed, prior.with_ahead(scale_ratio=ratio), *rest)

    def noting(predict):
        def predicted(*arguments):
            prior = predict(*arguments)
            kept[prior.ego_speed] = prior.ahead.scale_ratio
            return prior

        return predicted

    with monkeypatch.context() as patch:
        patch.setattr(estimation, "predict", noting(estimation.predict))
        patch.setattr(estimation, "without_jumps", remembering)
        assert judge(using, trial).wrong_intervals
    assert not judge(using, trial).failed
