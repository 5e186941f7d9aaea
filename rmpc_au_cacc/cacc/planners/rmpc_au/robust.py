"""The data of the robust constraints: which worst case a step plans for, and that worst case as the problem's rows.

Vehicles that stop are not linear, which is met in two ways. The terminal set is for a vehicle ahead that brakes evenly
for ever, where only the difference of the two brakings counts. So the worst case ends in the pair of such vehicles
whose gap touches the true one where that is least. One set then serves for any braking limit, and for a stranger;
facets that speak of a time when the ego stands are waived. And the rows are about the last command: if the solution
misses the exact worst case, they are posed again about it.
"""

from typing import NamedTuple

from ....safety.gate.worst_case import WorstCase
from ...modes import Mode
from ...profile.settings import VehicleProfile
from ..tuning import RESERVE
from .context import Context
from .problem import FAR


class RobustCase(NamedTuple):
    """Which of the gate's worst cases a step plans for."""

    worst: WorstCase
    """The widest worst case that takes no braking, or else the one that the gate holds each command to."""
    feasible: bool
    """Some command keeps to it. If none does, the problem is posed without its robust constraints."""
    command: float
    """The first command to pose the problem about."""
    covered: bool
    """The worst case can be kept to, and holds all that the predecessor may do."""
    spare: float
    """See `Proposal`. It is what a stranger may take from the gap during a dropout."""


def robust_case(now: Context) -> RobustCase:
    """Choose the worst case. An ego that comes from outside the safe set plans for none until that takes no braking."""
    settings, gate, reserve = now.settings, now.gate, RESERVE * now.settings.size
    limit = gate.braking_limits(now.seen.wished_limit).in_force
    command = min(max(gate.given.last_command, -limit), settings.limits.max_command)
    entering = not gate.held and now.memory.mode != Mode.OFF
    spare = settings.sensing.dropout * now.state.front_speed * gate.given.unbound * (not now.seen.target.empty_road)
    spare = spare if entering or gate.held else 0.0

    def easy(case: WorstCase) -> bool:
        return case.clearance(max(command, 0.0)) >= spare + reserve

    wider = (gate.check(envelope, limit) for envelope in gate.hoped_for)
    worst = next(filter(easy, wider), None) or gate.check(gate.required, limit)
    if entering:
        feasible = easy(worst)
    else:
        feasible = worst.clearance(command) >= reserve or worst.clearance(-limit) >= 2 * reserve
    covered = (feasible or gate.covered) and worst.envelope.covers(gate.given.allowed)
    return RobustCase(worst, feasible, command, covered, 0.0 if covered else spare)


def rows_of(settings: VehicleProfile, gaps: list[float], lift: float = 0.0) -> list[float]:
    """The problem's rows for a worst case, from its gap at each sample until the ego stops, plus `lift`.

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
    """The rows of `Data.granted`. A new grant adds nothing once it has ended, and one to a member never ends."""
    envelope, periods, standing = worst.envelope, settings.horizon + 1, settings.bound.standing_braking
    if envelope.is_promise:
        return [0.0] * periods
    first, leased = worst.timing.start + settings.delay.actuation, min(settings.lease_steps, periods)
    within = [envelope.at(first + k * settings.step) - standing for k in range(1, leased + 1)]
    return within + [FAR] * (periods - leased)
