"""What the ego would like to do at a step, safe or not."""

import math
from dataclasses import dataclass, replace

from . import comfort, convoy
from .belief import Belief
from .inputs import Inputs
from .link import Link
from .memory import Aim, Memory, Track
from .modes import Mode
from .settings import VehicleProfile
from .spacing import Spacing, Trade, steady_gap

SIGNAL_YIELDS = 1.0
"""A signal takes nothing from braking that is harder than this, in m/s² at full size."""


@dataclass(slots=True)
class Wish:
    """Of one step."""

    command: float
    recovery: float
    """The command for when there is no plan. It never accelerates."""
    surplus: float
    """The gap less the aim."""
    aim: Aim

    def at_most(self, command: float) -> "Wish":
        """The same, with this ceiling on both commands."""
        return replace(self, command=min(self.command, command), recovery=min(self.recovery, command))


class Wisher:
    """Keeps no state."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._spacing, standing = settings, Spacing(settings), settings.bound.standing_braking
        self._assumed = settings.assumptions
        self._gap_per_accel = (steady_gap(settings, standing, 1.0) - steady_gap(settings, standing)) / 2
        """An ego that is speeding up needs more gap. Half of it is aimed for, and the margin gives the rest."""

    def wish(self, inputs: Inputs, memory: Memory, belief: Belief, trade: Trade) -> Wish:
        """The lesser of following and of keeping to the set speed, and less again if something looks wrong."""
        settings, track, last = self._settings, belief.track, memory.last_command
        if track is None:
            stopping = min(last, -settings.stop_deceleration)
            return Wish(stopping, stopping, 0.0, memory.aim)
        track = self._with_the_worse_account(track, belief)
        command, surplus, aim = self._following(inputs, memory, belief, track, trade)
        link = inputs.link
        if link and link.wish is not None:
            command, aim = (
                min(link.wish, self._most_for_a_driver(track, command, surplus)),
                replace(aim, cruise_speed=None),
            )
        set_speed = settings.comfort.set_speed if inputs.set_speed is None else inputs.set_speed
        if (speed := set_speed or aim.cruise_speed) is not None:
            command = min(command, comfort.at_set_speed(settings, track, min(speed, settings.limits.max_speed), last))
        command = self._as_a_leader(link, track, command, aim) if link else command
        if inputs.too_close or belief.held_back or ("gap" in belief.news.outliers and not settings.errors.outliers):
            command = min(command, 0.0)
        if belief.target.lost:  # no reason to speed up, until it has most likely changed lane
            command = min(
                command, belief.target.long_lost(self._assumed) * settings.comfort.acceleration / 4 - track.drift
            )
        if settings.sensing.dropout and surplus < settings.limits.min_gap and self._in_the_dark(inputs, belief):
            command = min(command, -track.drift - settings.comfort.acceleration)  # so as to need less of it later
        return Wish(command, min(command, comfort.avoiding(settings, track), 0.0), surplus, aim)

    def _with_the_worse_account(self, track: Track, belief: Belief) -> Track:
        """A gap that is reckoned grows vaguer with each step. To drop back that fast spares the gate from braking."""
        estimate, settings = belief.estimate, self._settings
        if not (estimate.reckoning or estimate.target.frozen or estimate.target.long_lost(self._assumed)):
            return track
        bounds = estimate.reckoning.bounds if estimate.reckoning else estimate.bounds
        front_speed = track.front_speed - estimate.target.odometry.error(self._assumed, track.ego_speed)
        if estimate.reckoning or estimate.target.frozen:  # these go by the worst case
            front_speed = min(front_speed, track.ego_speed - bounds.closing.high)
        gap = min(track.gap, bounds.gap.low + settings.errors.gap)
        return replace(track, gap=gap, front_speed=max(front_speed, 0.0))

    def _following(
        self, inputs: Inputs, memory: Memory, belief: Belief, track: Track, trade: Trade
    ) -> tuple[float, float, Aim]:
        """The command for the vehicle ahead alone, the gap less the aim, and the aim."""
        settings, last = self._settings, memory.last_command
        time_gap = settings.comfort.time_gap if inputs.time_gap is None else inputs.time_gap
        partner = inputs.link.partner if inputs.link and inputs.engaged else None
        copied = math.inf
        if partner and partner.ride and not belief.target.stranger:
            aim = self._spacing.behind_partner(memory.aim, belief, track, time_gap, partner)
            gap = aim.needed + settings.comfort.margin + time_gap * aim.speed
            copied, aim.glide = convoy.following(settings, track, partner.ride, aim.glide, gap, last)
            if partner.bound and not (partner.leaving or belief.broken):
                return min(copied, comfort.below_the_cap(settings, track) - track.drift), track.gap - gap, aim
        aim = self._aim(inputs, memory, belief, track, time_gap, trade)
        speeding_up = self._gap_per_accel * max(track.front_accel, 0.0)
        surplus = track.gap - trade.gap - aim.allowance - aim.time_gap * track.ego_speed - speeding_up
        command = (
            math.inf if belief.target.empty_road else comfort.cruising(settings, track, surplus, aim.time_gap, last)
        )
        return min(command, copied), surplus, aim  # a partner in doubt is still heeded when it means to brake

    def _most_for_a_driver(self, track: Track, following: float, surplus: float) -> float:
        """A wish may exceed the comfortable command only while there is gap to use up."""
        settings, closing = self._settings, max(track.ego_speed - track.front_speed, 0.0)
        spare = surplus - closing * (closing / (2 * settings.comfort.acceleration) + 1 / settings.comfort.gap_gain)
        most = following + settings.comfort.gap_gain**2 * max(spare, 0.0)
        return min(most, comfort.below_the_cap(settings, track) - track.drift, settings.limits.max_command)

    def _as_a_leader(self, link: Link, track: Track, command: float, aim: Aim) -> float:
        """With the signal that the vehicle behind has asked for, and speeding up no harder than it would like."""
        settings = self._settings
        signal = link.signal if command > -SIGNAL_YIELDS * settings.size else min(link.signal, 0.0)
        command = min(command + signal, settings.limits.max_command)
        if link.most_accel is not None and aim.glide is None:  # in a convoy, the head has seen to that
            command = min(command, comfort.for_true_acceleration(settings, track, link.most_accel))
        return max(command, settings.limits.min_command)

    def _in_the_dark(self, inputs: Inputs, belief: Belief) -> bool:
        """Whether the radar and V2V have both missed their last readings."""
        usual = belief.estimate.timing.now - self._settings.delay.sensing - self._settings.sensing.period
        return belief.trust.since_unheard > 0 and all(r and r.time < usual for r in (inputs.gap, inputs.front_velocity))

    def _aim(self, inputs: Inputs, memory: Memory, belief: Belief, track: Track, time_gap: float, trade: Trade) -> Aim:
        comfort, trust, link, aim = self._settings.comfort, belief.trust, inputs.link, memory.aim
        target, partner = belief.target, link.partner if link else None
        if not inputs.engaged:
            return Aim(time_gap, cruise_speed=track.ego_speed if belief.target.empty_road else None)
        if link or target.stranger or trust.since_heard > comfort.outage or memory.mode == Mode.ACC or belief.broken:
            time_gap = max(time_gap, comfort.acc_time_gap)
        if link and (aim.glide or memory.track is None or memory.mode == Mode.OFF):  # open from the present gap
            aim = Aim(time_gap, min(track.gap - trade.gap - time_gap * track.ego_speed, 0.0), aim.cruise_speed)
        ahead = link.stranger_braking if link else self._settings.bound.emergency_braking if target.stranger else None
        if partner and partner.bound and not (target.stranger or partner.leaving):
            ahead = max(partner.limit, partner.asked)
        aim = self._spacing.update(aim, belief, track, time_gap, ahead, trade)
        if belief.target.empty_road or belief.target.lost:
            return replace(aim, cruise_speed=track.ego_speed) if aim.cruise_speed is None else aim
        return aim if aim.cruise_speed is None or target.stranger else replace(aim, cruise_speed=None)
