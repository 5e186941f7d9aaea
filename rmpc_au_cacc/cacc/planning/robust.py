"""The data of the robust constraints: which worst case a step plans for, and that worst case as the problem's rows.

Vehicles that stop are not linear, which is met in two ways. The terminal set is for a vehicle ahead that brakes evenly
for ever, where only the difference of the two brakings counts. So the worst case ends in the pair of such vehicles
whose gap touches the true one where that is least. One set then serves for any braking limit, and for a stranger;
facets that speak of a time when the ego stands are waived. And the rows are about the last command: if the solution
misses the exact worst case, they are posed again about it.
"""

from dataclasses import replace
from typing import NamedTuple

from ...safety.intervals import Interval
from ...safety.lease import Envelope
from ...safety.worst_case import WorstCase
from ..modes import Mode
from ..profile.settings import HOLD_BRAKING, VehicleProfile
from .context import Context
from .problem import FAR

RESERVE = 0.005
"""Metres of gap, at full size, for the error of posing the problem about one worst case."""

WEAK_BRAKES = 0.7
"""Brakes that were seen to be weak are counted on for only this share of what the profile says."""


class Backup(NamedTuple):
    """The stop that the plan must leave possible."""

    worst: WorstCase
    """The widest of the gate's that takes no braking, or else the one that it holds each command to. After a breach it
    is a stranger's, with all of the ego's brakes."""
    rows: WorstCase | None
    """The one to pose the problem about. None leaves the robust constraints out, since no command would meet them."""
    command: float
    """The first to pose it about."""
    safe: bool
    """The ego is in the safe set of `worst`."""
    covered: bool
    """And that holds all that the predecessor may do."""
    under_way: bool
    """The ego is bound to that stop, and has no room left before it."""
    spare: float
    """See `Proposal`. It is what a stranger may take from the gap during a dropout."""


def backup(now: Context) -> Backup:
    """An ego that comes from outside the safe set is not held to it until that takes no braking."""
    settings, gate, doubts = now.settings, now.gate, now.seen.estimate.doubts
    limit, reserve = gate.braking_limits(now.seen.wished_limit)[-1], RESERVE * settings.size
    limit, bound = gate.assumed.brakes if doubts.emergency else limit, bool(gate.held) or doubts.emergency
    command = min(max(gate.now.last_command, -limit), settings.limits.max_command)
    entering = not bound and (now.memory.mode in (Mode.RECOVER, Mode.EMERGENCY) or not gate.now.same_target)
    spare = settings.sensing.dropout * now.track.front_speed * gate.now.unbound * (not now.seen.target.empty_road)
    spare = spare if entering or gate.held else 0.0

    def easy(case: WorstCase) -> bool:
        return case.clearance(max(command, 0.0)) >= spare + reserve

    def has_room(case: WorstCase) -> bool:
        return easy(case) if entering else case.clearance(command) >= reserve or case.clearance(-limit) >= 2 * reserve

    *wider, last = (Envelope(gate.assumed.stranger_braking),) if doubts.emergency else gate.envelopes
    worst = next(filter(easy, (gate.check(envelope, limit) for envelope in wider)), None) or gate.check(last, limit)
    rows = worst if doubts.weak_brakes_at is None else _with_weak_brakes(worst)
    rows = rows if rows and has_room(rows) else None
    safe = bool(rows or (gate.held and gate.held.command is not None) or (bound and worst.clearance(-limit) >= 0))
    covered = safe and worst.envelope.covers(gate.now.allowed)
    return Backup(worst, rows, command, safe, covered, bound and not rows, 0.0 if covered else spare)


def _with_weak_brakes(worst: WorstCase) -> WorstCase | None:
    """None if those may never stop the ego."""
    assumed, (least, most), limit = worst.assumed, worst.bounds.actuator, worst.braking_limit
    weak = replace(assumed, gain=Interval(assumed.gain.low * WEAK_BRAKES, assumed.gain.high))
    if limit * weak.gain.low <= weak.road.pull + weak.unmodelled + HOLD_BRAKING / 2:
        return None
    bounds = replace(worst.bounds, actuator=Interval(least, max(most, most * WEAK_BRAKES)))
    return worst.changed(weak, bounds)


def rows_of(settings: VehicleProfile, gaps: list[float], lift: float = 0.0) -> list[float]:
    """From a worst case's gap at each sample until the ego stands, plus `lift`.

    The terminal set knows only a predecessor that brakes evenly, and an ego that uses all of its brakes. Only their
    difference counts. So the tail is the pair of such vehicles whose gap touches the true one where that is least.
    """
    horizon, step, brakes = settings.horizon, settings.step, settings.sure_braking
    actuator = settings.limits.min_command * (1 - settings.errors.gain)
    within = [gap + lift for gap in gaps[:horizon]] + [FAR] * (horizon - len(gaps))
    if len(gaps) <= horizon:
        return [*within, FAR, 0.0, actuator, 0.0]
    closest = gaps.index(least := min(gaps[horizon:]), horizon)
    before, after, ahead = gaps[closest - 1], gaps[min(closest + 1, len(gaps) - 1)], (closest - horizon) * step
    bend = min(max((before - 2 * least + after) / step**2, brakes - settings.terminal.bound_cap), brakes)
    slope = (after - least) / step - bend * step / 2
    slope = min(slope, bend * step / 2) if ahead else slope
    gap = least + lift - (slope - bend * ahead / 2) * ahead
    return [*within, gap, slope - bend * ahead, actuator, brakes - bend]


def granted_already(settings: VehicleProfile, worst: WorstCase) -> list[float]:
    """For `Data.granted`. A new grant adds nothing once it has ended, and one to a member never ends."""
    envelope, periods, standing = worst.envelope, settings.horizon + 1, settings.bound.standing_braking
    if envelope.accel is not None:
        return [0.0] * periods
    first, leased = worst.timing.start + settings.delay.actuation, min(settings.lease_steps, periods)
    within = [envelope.at(first + k * settings.step) - standing for k in range(1, leased + 1)]
    return within + [FAR] * (periods - leased)
