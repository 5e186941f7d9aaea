"""The LP agrees with the worst case that confirms it."""

import numpy as np
import pytest
from cases import Case
from drives import follower

from rmpc_au_cacc.cacc.planner import Planner, Wishes


def edges(name, count, limited=True):
    """Moving, behind a partner or a stranger, with all the brakes or a limit that the terminal set covers."""
    assumed, rng = follower(name).profile.settings.assumptions, np.random.default_rng(0)
    while count:
        case = Case(rng, assumed)
        case.standing = rng.choice([assumed.standing_braking, assumed.stranger_braking])
        case.limit = max(case.limit, assumed.brakes - assumed.widest_braking + assumed.standing_braking)
        case.limit = case.limit if limited else assumed.brakes
        gaps = (worst := case.at_the_edge()).gaps(case.command)
        if case.ego_speed.low > 3 and worst.bounds.gap.low > 2.1 and gaps.index(min(gaps)):
            count -= 1
            yield case, worst, gaps.index(min(gaps))


def room_left(planner, case, worst):
    """By the worst case, for the command that the LP picks when it wishes for the greatest."""
    flat_out = Wishes(case.assumed.commands.high, 0.0, worst.bounds.gap.low, 0.0)
    return worst.clearance(planner.solve(worst, case.command, flat_out, case.assumed.widest_braking).command)


@pytest.mark.parametrize(("name", "feedback", "count"), [("car", False, 150), ("truck", False, 150), ("car", True, 12)])
def test_the_lp_by_itself_stops_at_the_edge_of_the_safe_set_with_or_without_a_policy(name, feedback, count):
    """To within about the sag, since its ego may come to rest between two samples."""
    planner = Planner(follower(name).profile.settings, follower(name).terminal.polytope, feedback)
    for case, worst, _ in edges(name, count, limited=not feedback):
        assert -0.06 < room_left(planner, case, worst) < 1e-4


def test_without_the_terminal_set_the_lp_goes_past_the_edge():
    planner = Planner(follower().profile.settings, None)
    late = [room_left(planner, case, worst) for case, worst, closest in edges("car", 60) if closest > 12]
    assert np.median(late) < -0.5
