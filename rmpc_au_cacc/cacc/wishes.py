"""What the ego would like to do at a step, safe or not."""

import math
from dataclasses import dataclass, replace

from . import comfort
from .belief import Belief
from .inputs import Inputs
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
        aim = self._aim(inputs, memory, belief, track, trade)
        speeding_up = self._gap_per_accel * max(track.front_accel, 0.0)
        surplus = track.gap - trade.gap - aim.allowance - aim.time_gap * track.ego_speed - speeding_up
        command = math.inf if belief.empty_road else comfort.cruising(settings, track, surplus, aim.time_gap, last)
        set_speed = settings.comfort.set_speed if inputs.set_speed is None else inputs.set_speed
        if (speed := set_speed or aim.cruise_speed) is not None:
            speed = min(speed, self._behind_an_unseen_partner(inputs, belief, track))
            command = min(command, comfort.at_set_speed(settings, track, min(speed, settings.limits.max_speed), last))
        if inputs.too_close or belief.held_back or ("gap" in belief.outliers and not settings.errors.outliers):
            command = min(command, 0.0)
        if belief.lost_target:  # no reason to speed up
            command = min(command, -track.drift)
        if settings.sensing.dropout and surplus < settings.limits.min_gap and self._in_the_dark(inputs, belief):
            command = min(command, -track.drift - settings.comfort.acceleration)  # so as to need less of it later
        return Wish(command, min(command, comfort.avoiding(settings, track), 0.0), surplus, aim)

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

    def _aim(self, inputs: Inputs, memory: Memory, belief: Belief, track: Track, trade: Trade) -> Aim:
        comfort, trust = self._settings.comfort, belief.trust
        time_gap = comfort.time_gap if inputs.time_gap is None else inputs.time_gap
        if not inputs.engaged:
            return Aim(time_gap, cruise_speed=track.ego_speed if belief.empty_road else None)
        if trust.stranger or trust.since_heard > comfort.outage or memory.mode == Mode.ACC or belief.broken:
            time_gap = max(time_gap, comfort.acc_time_gap)
        aim = self._spacing.update(memory.aim, belief, track, time_gap, belief.wished_limit, trade)
        if belief.empty_road or belief.lost_target:
            return replace(aim, cruise_speed=track.ego_speed) if aim.cruise_speed is None else aim
        return aim if aim.cruise_speed is None or trust.stranger else replace(aim, cruise_speed=None)
