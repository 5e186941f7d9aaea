"""One step's plan: the situation as the problem's data, its solution, and what that proposes to the gate.

While the partner is in doubt, the problem is first solved with the desired gap of a trusted one. That command is then a
ceiling, so that less trust never gives a higher command.
"""

import math

import numpy as np

from ....arrays import Array
from ....rmpc import Infeasible, Polytope, SolverError
from ....safety.gate.gate import Proposal
from ....safety.gate.worst_case import WorstCase
from ....safety.monitor.target import GHOSTLY
from ....safety.tube.feedback import law_of
from ...memory import PlannerMemory
from ...profile.settings import VehicleProfile
from ..common import accel_to_grant, may_grant, recent_speed
from ..interface import Optimiser, Planned, VehicleSituation
from ..steady import pairs_gap
from ..tuning import ATTEMPTS, IN_USE, RESERVE, RIPPLE, STAGES, UNTOLD
from .context import Context
from .limits import Limits, at_a_crawl, least_gap, limits_of
from .preview import fading, forecast, predicted, share_foreseen, surge_of, waits
from .problem import FAR, Data, VehicleProblem, Weights
from .robust import RobustCase, granted_already, robust_case, rows_of
from .spacing import Spacing, spacing_of


class RmpcPlanner(Optimiser[VehicleSituation]):
    """The vehicle's quadratic program. Its `steady_gap` is about where the pair settles on the worst road."""

    def __init__(self, settings: VehicleProfile, terminal: Polytope | None) -> None:
        self._settings, self.problem = settings, VehicleProblem(settings, terminal)
        self.program, self.weights = self.problem.program, self.problem.weights
        self._bounds = np.linspace(settings.bound.standing_braking, settings.terminal.bound_cap, 26)
        self._gaps = np.array([pairs_gap(settings, y) for y in self._bounds.tolist()]) + settings.comfort.margin
        self.set_weight(settings.bound_weight)

    def set_weight(self, weight: float) -> None:
        """Change λ."""
        self._weight, best = weight, int(np.argmin(self._gaps - weight * self._bounds))
        self.steady_gap, self._steady_bound = float(self._gaps[best]), float(self._bounds[best])

    def braking_for(self, gap: float) -> float:
        """About the most braking that the pair grants at this gap."""
        return max(self.lasting_bound(gap), self._steady_bound)

    def lasting_bound(self, gap: float) -> float:
        """The braking that the pair could grant for ever at this gap."""
        return float(np.interp(gap, self._gaps, self._bounds))

    def trade(self, gap: float, braking: float) -> float:
        """The paper's part of the cost: this gap, or the longer one that the bound needs, less λ times the bound."""
        return max(gap, float(np.interp(braking, self._bounds, self._gaps))) - self._weight * braking

    def plan(self, situation: VehicleSituation) -> Planned:
        """Gather the data, solve, and propose the first command and the bound."""
        settings, times = self._settings, self.problem.times
        inputs, memory, seen, state = situation.inputs, situation.memory, situation.seen, situation.seen.cautious
        partner = situation.partner
        waiting = waits(settings, seen.news.readings, state, memory.planner.held_at)
        preview = partner.preview if partner else None
        ahead = predicted(settings, times, state, preview, waiting, share_foreseen(situation))
        robust = robust_case(now := Context(settings, inputs, memory, seen, situation.guarded, times, ahead))
        if not inputs.engaged:
            return _disengaged(now)

        for_the_bound = 0.0 if inputs.in_platoon or seen.target.stranger else self.steady_gap - self._gaps[0]
        spacing = spacing_of(now, self.weights.look_ahead, self._gaps[0], for_the_bound)
        limits = limits_of(now, robust, spacing.surplus)
        data, failure = self._data(now, robust, spacing, limits), None
        try:
            if inputs.skip_solver:
                raise SolverError("no time was left to solve")
            if spacing.trusting is not None:  # less trust must never give a higher command
                trusting = self._solve(data._replace(desired_gap=spacing.trusting), robust)[0].item(0)
                data = data._replace(ceiling=[trusting, *data.ceiling[1:]])
            commands, bound = self._solve(data, robust)
        except (Infeasible, SolverError) as error:
            commands, bound, failure = _without_a_solver(now, data, self.weights), math.nan, error

        commands = at_a_crawl(now, limits, commands)
        proposal = _proposal(now, robust, commands.item(0), bound)
        wanted = _wanted(now, data, limits, commands, bound)
        return Planned(proposal, _memory(now, robust, data, limits, commands), wanted, limits.named, failure)

    def _data(self, now: Context, robust: RobustCase, spacing: Spacing, limits: Limits) -> Data:
        settings, state, partner, granted = self._settings, now.state, now.partner, now.gate.given.granted
        widest = needed = lasting = 0.0
        price, in_hand = self._weight, FAR
        if partner and granted.is_promise:  # the platoon has priced what it asks for, and that lasts
            widest, price = max(partner.asked - granted.standing, 0.0), 1.0
            needed = widest * partner.urgent
            if not partner.urgent:  # no sooner than the gap has its usual room: d gap / d limit is (v / limit)² / 2
                short = max(-spacing.in_hand, 0.0) * 2 * (partner.asked / max(state.front_speed, settings.size)) ** 2
                widest = max(widest - short, 0.0)
        elif not (now.inputs.in_platoon or now.seen.target.stranger):
            widest = lasting = settings.terminal.bound_cap - granted.standing
            spare = spacing.in_hand - settings.comfort.margin
            in_hand = self.braking_for(self.steady_gap + spare) - self._steady_bound
            if state.front_accel < -IN_USE * granted.standing:
                needed = min(granted.at(now.gate.given.start), self._steady_bound) - granted.standing
        accel = _last_smooth(now) + state.drift
        accel = accel if now.settling_speed > 0.1 * settings.size else max(accel, 0.0)  # brakes let go at once
        return Data(
            state=[FAR if now.seen.target.empty_road else state.gap, *now.ahead[:2], state.ego_speed, now.accel],
            drift=state.drift,
            predecessor=now.ahead.demands,
            feedforward=limits.feedforward,
            last_departure=accel - _last_feedforward(now, limits),
            desired_gap=spacing.desired,
            least_gap=least_gap(now),
            ceiling=[max(limits.ceiling.item(0), limits.floor), *limits.ceiling[1:].tolist()],
            top_speed=limits.top_speed,
            floor=limits.floor,
            price=price,
            widest=widest,
            needed=needed,
            widest_lasting=lasting,
            in_hand=in_hand,
            cruising=spacing.cruising,
            granted=granted_already(settings, robust.worst),
            last_command=robust.worst.last_command - _feedback(now),
        )

    def _solve(self, data: Data, robust: RobustCase) -> tuple[Array, float]:
        """The commands and the bound. Vehicles that stop are not linear, so a solution may have to be redone."""
        worst, command, hardest = robust.worst if robust.feasible else None, robust.command, -robust.worst.braking_limit
        for left in reversed(range(ATTEMPTS)):
            values = self.problem.program.packed(self._about(data, worst, command))
            try:
                solution = self.program.solve(values, self.time_limit).round(9)
            except Infeasible:
                if command == hardest or not left:
                    raise
                command = hardest
                continue
            solution[0] = min(max(solution[0], data.floor), data.ceiling[0])
            if worst is None or worst.clearance(command := max(solution.item(0), hardest)) >= 0:
                break
        return solution[:STAGES], solution.item(STAGES)

    def _about(self, data: Data, worst: WorstCase | None, command: float) -> Data:
        """The data with the worst case of a command, about which the robust constraints are then linear."""
        settings, gaps = self._settings, worst.gaps(command) if worst else []
        stopped = (len(gaps) - settings.horizon) * settings.step
        return data._replace(
            worst=rows_of(settings, gaps, -RESERVE * settings.size),
            command=command,
            rise=max(command - data.last_command, 0.0),
            waived=(-self.problem.facets[:, 1] > stopped) * FAR * FAR,  # a facet's slope is the time that it speaks of
        )


def _disengaged(now: Context) -> Planned:
    """A plan with no proposal. Those behind are told of the acceleration that the ego feels."""
    speed = now.state.ego_speed if now.seen.target.empty_road and now.seen.likely else None
    felt = forecast(now.times, now.settling_speed, fading(now.settings, now.times, now.accel))
    return Planned(Proposal(math.nan, now.seen.wished_limit, math.nan, math.nan), PlannerMemory(felt, speed))


def _without_a_solver(now: Context, data: Data, weights: Weights) -> Array:
    """The commands if the solver gives none: the feedforward within the limits, less what opens a short gap.

    While the ego closes in, the fallback applies.
    """
    short = data.desired_gap[0] - now.state.gap + weights.look_ahead * (now.state.ego_speed - now.ahead.speed)
    opening = min(math.sqrt(weights.spacing) * max(short, 0.0), now.settings.comfort.acceleration)
    commands = np.minimum(data.feedforward - data.drift - opening, data.ceiling)
    if not now.seen.target.empty_road and now.state.ego_speed > now.ahead.speed:
        commands[0] = min(commands[0], now.gate.ceiling(planned=False))
    commands[0] = max(commands[0], data.floor)
    return np.asarray(commands)


def _proposal(now: Context, robust: RobustCase, command: float, bound: float) -> Proposal:
    """A lower braking limit is taken only once that needs no braking, and only a trusted predecessor gets a grant."""
    seen, given, limit = now.seen, now.gate.given, robust.worst.braking_limit
    trusted = robust.covered and may_grant(now) and (now.partner or seen.wished_limit >= limit)
    if -command <= seen.wished_limit < limit:
        gentler = now.gate.check(robust.worst.envelope, seen.wished_limit)
        limit = seen.wished_limit if gentler.clearance(max(command, -now.state.drift)) >= 0 else limit
    braking = given.granted.standing + bound if trusted else math.nan
    accel = accel_to_grant(now) if robust.covered and not math.isnan(bound) else math.nan
    return Proposal(command, limit, braking, accel, spare=robust.spare)


def _wanted(now: Context, data: Data, limits: Limits, commands: Array, bound: float) -> float:
    """The command that the ego would give with no promise.

    At its floor that is what it plans next; or, if it must refuse what its partner asks for, all of that and more.
    """
    first, second = commands[:2].tolist()
    if first > data.floor:
        return float(first)
    refused = data.needed - bound if now.partner and data.needed > bound + 0.01 else 0.0
    making_room = -now.partner.asked - refused if now.partner and refused else math.inf
    return float(max(min(first, second, limits.ceiling.item(0), making_room), now.settings.limits.min_command))


def _feedback(now: Context) -> float:
    tracking = now.seen.estimate.tracking
    return float(law_of(now.gate.assumed).feedback(tracking.reference)) if tracking else 0.0


def _last_smooth(now: Context) -> float:
    smooth = now.memory.planner.smooth_command
    return now.memory.last_command if smooth is None else smooth


def _last_feedforward(now: Context, limits: Limits) -> float:
    """A change of the feedforward is followed at once if it is planned, and is smoothed if it is only measured."""
    last = now.memory.planner.feedforward
    planned = now.inputs.wish is not None or now.inputs.signal or now.has_preview
    return last if planned and last is not None else limits.feedforward.item(0)


def _memory(now: Context, robust: RobustCase, data: Data, limits: Limits, commands: Array) -> PlannerMemory:
    settings, times, feedforward = now.settings, now.times, limits.feedforward.item(0)
    if robust.covered:
        likely = np.minimum(commands, max(limits.caution, -settings.stop_deceleration))  # a caution tends to last
    else:  # those behind answer more braking than the limit by their own fallback, each as its gap needs
        likely = np.maximum(np.minimum(commands, limits.caution), -robust.worst.braking_limit)
    told = likely + data.drift
    if now.seen.target.seen_for < GHOSTLY and not now.seen.target.empty_road:  # it may be a phantom
        told = np.maximum(told, -settings.comfort.acceleration)
    if now.gate.assumed.tube and not now.partner:
        told -= UNTOLD * told.clip(-RIPPLE, RIPPLE)
    gains = np.concatenate([[0.0], np.cumsum(told * (times[1:] - times[:-1]))])
    smooth = min(_last_smooth(now), _last_feedforward(now, limits) - data.drift)
    fall = settings.comfort.jerk * settings.step / 2 + max(_last_feedforward(now, limits) - feedforward, 0.0)
    if not robust.covered and commands.item(0) >= limits.caution - 1e-6:  # that braking is the fallback's
        smooth, fall = _last_smooth(now), 0.0
    return PlannerMemory(
        forecast(times, now.settling_speed, gains),
        limits.cruise_speed,
        limits.held_at,
        feedforward,
        max(commands.item(0), smooth - fall),
        now.inputs.wish,
        recent_speed(now),
        surge=surge_of(now),
    )
