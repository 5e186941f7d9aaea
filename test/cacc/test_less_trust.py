"""On the same readings, less trust never gives a higher command."""

from dataclasses import replace
from functools import cache

from drives import follower, pair_steps
from hypothesis import given, settings
from hypothesis import strategies as st

from rmpc_au_cacc.safety.inputs import BEYOND, DISENGAGED, EXPOSED, UNLIKE
from rmpc_au_cacc.sim.loop import closed_loop
from rmpc_au_cacc.sim.scenario import load_scenario

DRIVES = [
    (profile, scenario, vehicles)
    for profile in ("car", "road_truck")
    for scenario, vehicles in (("adversary", 1), ("adversary", 3), ("emergency_stop", 3), ("stop_and_go", 2))
]


def of_the_partner(**changes):
    def doubt(inputs):
        return replace(inputs, ahead=replace(inputs.ahead, **changes)) if inputs.partner else inputs

    return doubt


DOUBTS = {
    "it is in breach": lambda inputs: replace(inputs, front_emergency=True),
    "strangers brake harder": lambda inputs: (
        replace(inputs, ahead=replace(inputs.ahead, stranger_braking=12.0)) if inputs.in_platoon else inputs
    ),
    "it is not confirmed": of_the_partner(confirmed=False),
    "it is being left": of_the_partner(leaving=True),
    **{f"it {why}": of_the_partner(unable=why) for why in (DISENGAGED, UNLIKE, BEYOND, EXPOSED)},
}


@cache
def steps_of(profile, name, vehicles):
    using = follower(profile).twin()
    scenario = load_scenario(name, using.profile.settings).changed({"duration": 40, "link.loss": 0.2})
    if vehicles == 1:
        return [step for step, _ in pair_steps(using, scenario)]
    return [step for index, step, _ in closed_loop([using] * vehicles, scenario) if index]


@settings(max_examples=800, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(DRIVES),
    st.floats(0, 1, exclude_max=True),
    st.sets(st.sampled_from(sorted(DOUBTS)), min_size=1, max_size=2),
)
def test_less_trust_never_gives_a_higher_command(drive, share, doubts):
    steps = steps_of(*drive)
    step, using = steps[int(share * len(steps))], follower(drive[0]).twin()
    inputs, using.memory = step.inputs, step.memory
    for name in sorted(doubts):
        inputs = DOUBTS[name](inputs)
    assert using.update(inputs).decision.command <= step.decision.command + 1e-6
