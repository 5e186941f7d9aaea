"""Whether the gap sensor's target is the named vehicle."""

import pytest
from drives import follower

from rmpc_au_cacc.cacc.inputs import Inputs
from rmpc_au_cacc.cacc.memory import Track
from rmpc_au_cacc.platoon.beacon import Make
from rmpc_au_cacc.platoon.matching import Matcher
from rmpc_au_cacc.safety.readings import Reading


@pytest.mark.parametrize(("target_speed", "verdict"), [(0.0, None), (0.5, False)])
def test_brakes_held_at_a_standstill_do_not_make_the_target_move(target_speed, verdict):
    matcher = Matcher(follower().profile.settings)
    standing = Track(2.1, 0.0, 0.0, (), ego_speed=0.0, actuator=-7.0, drift=0.0)
    for now in (step / 5 for step in range(40)):
        matcher.hear(now, 0.0)
        matcher.see(Inputs(time=now, gap_rate=Reading(target_speed, now - 0.1)), standing)
    assert matcher.verdict(Make(7.0, 2.0, 0.3, 0.03, 0.0, 0, 0.05), matched=True) is verdict
