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

DOUBTED, CRAWL = 5.0, 3.0
"""The ego does not speed up towards a vanished partner for this many times `sensing.lost_target`, nor at all while that
partner is slower than this many m/s."""


@dataclass(slots=True)
class Wish:
    """Of one step."""

    command: float
    recovery: float
    """The command for when there is no plan. It never accelerates."""
    surplus: float
    """The gap less the aim."""
    aim: Aim


class Wisher:
    """Keeps no state."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._spacing, standing = settings, Spacing(settings), settings.bound.standing_braking
        self._gap_per_accel = (steady_gap(settings, standing, 1.0) - steady_gap(settings, standing)) / 2
        """An ego that is speeding up needs more gap. Half of it is aimed for, and the margin gives the rest."""

    def wish(self, inputs: Inputs, memory: Memory, belief: Belief, trade: Trade) -> Wish:
        """The lesser of following and of keeping to the set speed, and less again if something looks wrong."""
        settings, track, last = self._settings, belief.track, memory.last_command
        if track is None:
            stopping = min(last, -settings.stop_deceleration)
            return Wish(stopping, stopping, 0.0, memory.aim)
        command, surplus, aim = self._following(inputs, memory, belief, track, trade)
        link = inputs.link
        if link and link.wish is not None:
            command, aim = (
                min(link.wish, self._most_for_a_driver(track, command, surplus)),
                replace(aim, cruise_speed=None),
            )
        set_speed = settings.comfort.set_speed if inputs.set_speed is None else inputs.set_speed
        if (speed := set_speed or aim.cruise_speed) is not None:
            speed = min(speed, self._behind_an_unseen_partner(inputs, belief, track))
            command = min(command, comfort.at_set_speed(settings, track, min(speed, settings.limits.max_speed), last))
        command = self._as_a_leader(link, track, command, aim) if link else command
        if inputs.too_close or belief.held_back or ("gap" in belief.outliers and not settings.errors.outliers):
            command = min(command, 0.0)
        if belief.lost_target:  # no reason to speed up
            command = min(command, -track.drift)
        if settings.sensing.dropout and surplus < settings.limits.min_gap and self._in_the_dark(inputs, belief):
            command = min(command, -track.drift - settings.comfort.acceleration)  # so as to need less of it later
        return Wish(command, min(command, comfort.avoiding(settings, track), 0.0), surplus, aim)

    def _following(
        self, inputs: Inputs, memory: Memory, belief: Belief, track: Track, trade: Trade
    ) -> tuple[float, float, Aim]:
        """The command for the vehicle ahead alone, the gap less the aim, and the aim."""
        settings, last = self._settings, memory.last_command
        time_gap = settings.comfort.time_gap if inputs.time_gap is None else inputs.time_gap
        partner = inputs.link.partner if inputs.link and inputs.engaged else None
        if partner and partner.ride and not (partner.leaving or belief.trust.stranger or belief.broken):
            aim = self._spacing.behind_partner(memory.aim, belief, track, time_gap, partner)
            gap = aim.needed + settings.comfort.margin + time_gap * aim.speed
            command, aim.glide = convoy.following(settings, track, partner.ride, aim.glide, gap, last)
            return min(command, comfort.below_the_cap(settings, track) - track.drift), track.gap - gap, aim
        aim = self._aim(inputs, memory, belief, track, time_gap, trade)
        speeding_up = self._gap_per_accel * max(track.front_accel, 0.0)
        surplus = track.gap - trade.gap - aim.allowance - aim.time_gap * track.ego_speed - speeding_up
        command = math.inf if belief.empty_road else comfort.cruising(settings, track, surplus, aim.time_gap, last)
        return command, surplus, aim

    def _most_for_a_driver(self, track: Track, following: float, surplus: float) -> float:
        """A wish may exceed the comfortable command only while there is gap to use up."""
        settings, closing = self._settings, max(track.ego_speed - track.front_speed, 0.0)
        spare = surplus - closing * (closing / (2 * settings.comfort.acceleration) + 1 / settings.comfort.gap_gain)
        most = following + settings.comfort.gap_gain**2 * max(spare, 0.0)
        return min(most, comfort.below_the_cap(settings, track) - track.drift, settings.limits.max_command)

    def _as_a_leader(self, link: Link, track: Track, command: float, aim: Aim) -> float:
        """With the signal that the vehicle behind has asked for, and speeding up no harder than it would like."""
        settings = self._settings
        command = min(command + link.signal, settings.limits.max_command)
        if link.most_accel is not None and aim.glide is None:  # in a convoy, the head has seen to that
            command = min(command, comfort.for_true_acceleration(settings, track, link.most_accel))
        return max(command, settings.limits.min_command)

    def _behind_an_unseen_partner(self, inputs: Inputs, belief: Belief, track: Track) -> float:
        """The most speed to aim for. The radar may be wrong about an empty road, above all about a standing vehicle."""
        settings, reckoned, heard = self._settings, belief.trust.partner_gap, inputs.typical("front_velocity")
        if not belief.empty_road or reckoned is None or heard is None:
            return math.inf
        just_ahead = 0 < reckoned.high < settings.sensing.range
        in_doubt = belief.trust.since_seen < DOUBTED * settings.sensing.lost_target or heard < CRAWL * settings.size
        return max(heard, track.ego_speed) if just_ahead and in_doubt else math.inf

    def _in_the_dark(self, inputs: Inputs, belief: Belief) -> bool:
        """Whether the radar and V2V have both missed their last readings."""
        usual = belief.timing.now - self._settings.delay.sensing - self._settings.sensing.period
        return belief.trust.since_unheard > 0 and all(r and r.time < usual for r in (inputs.gap, inputs.front_velocity))

    def _aim(self, inputs: Inputs, memory: Memory, belief: Belief, track: Track, time_gap: float, trade: Trade) -> Aim:
        comfort, trust, link, aim = self._settings.comfort, belief.trust, inputs.link, memory.aim
        if not inputs.engaged:
            return Aim(time_gap, cruise_speed=track.ego_speed if belief.empty_road else None)
        if link or trust.stranger or trust.since_heard > comfort.outage or memory.mode == Mode.ACC or belief.broken:
            time_gap = max(time_gap, comfort.acc_time_gap)
        if link and (aim.glide or memory.track is None or memory.mode == Mode.OFF):  # open from the present gap
            aim = Aim(time_gap, min(track.gap - trade.gap - time_gap * track.ego_speed, 0.0), aim.cruise_speed)
        ahead = self._settings.bound.emergency_braking if trust.stranger or link else None
        if link and link.partner and not (trust.stranger or link.partner.leaving):
            ahead = max(link.partner.limit, link.partner.asked)
        aim = self._spacing.update(aim, belief, track, time_gap, ahead, trade)
        if belief.empty_road or belief.lost_target:
            return replace(aim, cruise_speed=track.ego_speed) if aim.cruise_speed is None else aim
        return aim if aim.cruise_speed is None or trust.stranger else replace(aim, cruise_speed=None)
