"""Which envelope applies, and when the guarantee is withdrawn: a guard that is given a few steps of exact readings.

Both vehicles cruise at 20 m/s unless a test says otherwise. A gap of 12 m is then safe behind a partner, but not behind
a stranger, and one of 60 m is safe behind either.
"""

import math
from dataclasses import replace

import pytest
from cases import CAR

from rmpc_au_cacc.safety.gate.envelope import Envelope
from rmpc_au_cacc.safety.gate.gate import OUTSIDE, Proposal, has_a_plan
from rmpc_au_cacc.safety.guard import Guard
from rmpc_au_cacc.safety.inputs import BEYOND, EXPOSED, Contract, GuardInputs, VehicleAhead
from rmpc_au_cacc.safety.monitor.doubts import BREACH, DISAGREEMENT, MISMATCH
from rmpc_au_cacc.safety.observer.readings import Reading
from rmpc_au_cacc.safety.situation import BLIND, LOST, UNCONFIRMED, UNSTORED

PAIR, NOBODY = VehicleAhead(), VehicleAhead(contract=Contract.NONE)
MEMBER = VehicleAhead(contract=Contract.PROMISE, limit=4.0, accel=3.0)
STRANGER = Envelope(CAR.stranger_braking)
NOTHING = math.inf
"""The gap that a sensor with no target reads."""


class Ego:
    """A guard and its state. The planner wishes for `command` and would grant `grant`."""

    def __init__(self, ahead=PAIR):
        self.guard, self.ahead, self.time = Guard(CAR, lambda _: CAR.standing_braking), ahead, 0.0
        self.state = self.guard.beginning(GuardInputs(time=CAR.period, ahead=ahead))

    def step(self, gap, *, rate=0.0, heard=20.0, speed=20.0, command=0.0, grant=0.0, after=CAR.period, **facts):
        """Each input is read now and twice just before, unless it is None."""
        self.time = now = round(self.time + after, 6)
        values = {"gap": gap, "gap_rate": rate, "front_velocity": heard, "velocity": speed}
        readings = {
            name: tuple(Reading(min(value, CAR.reach), now - age, at_least=value == NOTHING) for age in (0, 1e-3, 2e-3))
            for name, value in values.items()
            if value is not None
        }
        inputs = GuardInputs(**{"time": now, "ahead": self.ahead} | facts).replacing(**readings)
        guarded = self.guard.step(self.state, inputs, suspect_v2v=False)
        verdict, _, self.state = guarded.decide(Proposal(command, math.nan, grant, math.nan))
        self.gate, self.known = guarded.gate, self.state.estimate
        return verdict

    def run(self, seconds, gap, **step):
        """The verdict of each step."""
        return [self.step(gap, **step) for _ in range(round(seconds / CAR.period))]

    @property
    def worst(self):
        """The worst case that the last step's gate went by."""
        return self.gate.check(self.known.allowed, CAR.brakes)


def following(gap, ahead=PAIR):
    """An ego that has followed for so long that no lease is left from its start."""
    ego = Ego(ahead)
    assert ego.run(2, gap)[-1].guaranteed
    return ego


def test_a_lease_that_an_earlier_run_may_have_granted_is_allowed_for_until_it_has_ended():
    ego = Ego()
    ego.run(CAR.lease, 60.0)
    assert ego.known.allowed.at(ego.time) == CAR.widest_braking
    ego.run(1, 60.0)
    assert ego.known.allowed == Envelope(CAR.standing_braking)


def test_a_grant_is_allowed_for_at_later_steps_that_do_not_repeat_it():
    ego = following(60.0)
    assert ego.step(60.0, grant=5.0).grant.braking == 5.0
    assert ego.run(CAR.lease, 60.0)[-1].checked.at(ego.time) == 5.0


def test_a_higher_limit_of_a_member_applies_at_once():
    ego = following(60.0, MEMBER)
    assert ego.step(60.0, ahead=replace(MEMBER, limit=6.0)).checked.standing == 6.0


def test_a_vehicle_that_is_known_to_brake_harder_than_a_stranger_is_allowed_that():
    assert Ego(replace(NOBODY, stranger_braking=11.0)).step(60.0).checked == Envelope(11.0)


@pytest.mark.parametrize("ahead", [PAIR, MEMBER], ids=["pair", "member"])
def test_a_vehicle_that_cuts_in_is_a_stranger_and_the_last_plan_is_dropped(ahead):
    ego = following(60.0, ahead)
    verdict = ego.step(12.0)
    assert ego.known.allowed == STRANGER
    assert (verdict.doubt, verdict.commitment) == (OUTSIDE, None)


def test_the_partners_speed_is_not_taken_for_a_strangers():
    ego = following(90.0)
    ego.run(1, 60.0, rate=None, heard=20.0)
    assert ego.known.target.stranger
    assert ego.known.bounds.ahead.speed.low < 19


def test_a_vehicle_that_is_seen_after_a_long_loss_is_a_stranger():
    ego = following(60.0, MEMBER)
    ego.run(CAR.lost_target + 0.4, NOTHING, rate=None)
    assert ego.known.allowed.standing == MEMBER.limit
    ego.step(60.0)
    assert ego.known.allowed == STRANGER


def test_a_near_vehicle_that_vanishes_is_still_taken_to_be_there():
    ego = following(60.0)
    assert ego.step(NOTHING, rate=None, heard=None).doubt == LOST
    assert ego.worst.start.min_gap < 60


def test_a_member_that_has_broken_its_promise_may_brake_as_a_stranger_does():
    ego = following(60.0, MEMBER)
    assert ego.step(60.0, ahead=replace(MEMBER, unable=BEYOND)).checked == STRANGER


@pytest.mark.parametrize(
    ("sign", "speed_ahead"),
    [({"front_emergency": True}, 20.0), ({}, 18.6)],
    ids=["announced", "measured"],
)
def test_after_a_breach_the_partner_may_brake_as_a_stranger_does_for_a_while(sign, speed_ahead):
    ego, rate = following(60.0), speed_ahead - 20
    for step in range(3):
        verdict = ego.step(
            60 + rate * CAR.period * (step + 0.5), rate=rate, heard=speed_ahead, **({} if step else sign)
        )
        assert (verdict.doubt, verdict.checked) == (BREACH, STRANGER)


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        ({"ahead": replace(MEMBER, confirmed=False)}, UNCONFIRMED),
        ({"ahead": replace(MEMBER, unable=EXPOSED)}, f"the vehicle ahead {EXPOSED}"),
        ({"ahead": replace(NOBODY, stored_braking=0.0)}, UNSTORED),
        ({"speed": None}, BLIND),
        ({"speed": 19.0}, MISMATCH),
        ({"after": CAR.period + 2 * CAR.deadline}, "the step began after its deadline"),
        ({"too_close": 1}, "a gap reading said too close"),
    ],
    ids=["unconfirmed", "exposed", "unstored", "blind", "mismatch", "late", "too close"],
)
def test_a_doubt_withdraws_the_guarantee_although_the_command_passes(change, doubt):
    verdict = following(60.0, MEMBER).step(60.0, **change)
    assert (verdict.passed, verdict.guaranteed, verdict.doubt) == (True, False, doubt)


@pytest.mark.parametrize(
    ("change", "runs_on"),
    [({}, True), ({"speed": 19.0}, False), ({"after_overrun": True}, False), ({"after": 2 * CAR.period}, False)],
    ids=["as assumed", "a contradiction", "a late command", "a missed step"],
)
def test_the_last_plan_may_run_on_only_if_all_went_as_assumed(change, runs_on):
    ego = following(60.0)
    ego.step(60.0, **change)
    assert has_a_plan(ego.gate.held) == runs_on


def test_during_a_missed_step_the_vehicles_time_out_may_have_braked():
    ego = following(60.0)
    verdict = ego.step(60.2, speed=19.0, rate=1.0, after=2 * CAR.period)
    assert verdict.guaranteed
    assert 18.9 < ego.known.bounds.ego_speed.low <= 19


@pytest.mark.parametrize("how", ["no state", "the clock jumps back"])
def test_after_a_restart_each_command_must_pass_against_what_the_last_run_counted_on(how):
    ego = following(60.0, replace(MEMBER, limit=7.0))
    ego.state, ego.time = (None, ego.time) if how == "no state" else (ego.state, 0.0)
    verdict = ego.step(12.0)
    assert (verdict.command, verdict.guaranteed) == (-CAR.brakes, False)


def test_brakes_that_were_seen_to_be_weak_count_as_weak_until_they_are_seen_to_work():
    ego = following(90.0)
    ego.run(0.6, 90.0, command=-5.0)  # and the speed stays as it is
    assert not any(verdict.guaranteed for verdict in ego.run(6, 90.0))
    assert ego.worst.assumed.gain.low < 0.8 * CAR.gain.low


def test_a_speed_that_jumps_is_set_aside_but_withdraws_the_guarantee():
    ego = following(60.0)
    assert ego.step(60.0, heard=30.0).doubt == DISAGREEMENT
    assert ego.worst.start.min_front_speed < 20


def test_while_the_radar_and_v2v_give_two_accounts_of_the_gap_the_shorter_counts():
    """By the radar the partner pulls away at 2 m/s throughout. By V2V it slows for a while, which costs 3.4 m."""
    ego = Ego()

    def hearing(*speeds):
        return [ego.step(60 + 2 * ego.time, rate=2.0, heard=speed) for speed in speeds]

    assert hearing(*[22.0] * 10)[-1].guaranteed
    verdicts = hearing(21.4, 20.8, 20.2, 19.6, 19.6, 19.6, 20.0, 20.4, 20.8, 21.2, 21.6, *[22.0] * 25)
    assert {verdict.doubt for verdict in verdicts} == {DISAGREEMENT}
    assert ego.worst.start.min_gap < 60 + 2 * ego.time - 3.3


@pytest.mark.parametrize("noise", [0.0, 0.05], ids=["exactly", "but for its noise"])
def test_a_gap_that_stays_the_same_while_the_speeds_say_that_it_shrinks_has_frozen(noise):
    ego = Ego()
    verdicts = [ego.step(60 + noise * (-1) ** step, rate=-0.5, heard=19.5) for step in range(15)]
    assert verdicts[0].guaranteed
    assert verdicts[-1].doubt == "the gap sensor has frozen"
    assert ego.worst.start.min_gap < 59


@pytest.mark.parametrize(
    ("change", "command"),
    [({"too_close": 3}, -CAR.brakes), ({"too_close": 1}, 0.0), ({"speed": None}, -CAR.stop_braking)],
    ids=["too close", "too close once", "blind"],
)
def test_without_sound_readings_the_planner_is_overruled(change, command):
    assert following(90.0).step(90.0, command=2.0, **change).command == command


def test_the_fallback_answers_the_braking_that_a_member_announces_before_it_can_be_measured():
    def ceiling(braking):
        ego = following(12.0, MEMBER)
        ego.step(12.0, ahead=replace(MEMBER, unable=BEYOND, braking=braking))
        return ego.gate.ceiling(planned=False)

    assert ceiling(0.0) > -1
    assert ceiling(6.0) < -5


def test_once_an_assumption_is_broken_the_fallback_overrules_even_a_plan():
    verdict = following(60.0).step(60.0, command=2.0, front_emergency=True)
    assert has_a_plan(verdict.commitment)
    assert verdict.command < -2
