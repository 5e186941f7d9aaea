"""Step 1 of the proof: the intervals carried forward under every behaviour that the assumptions allow.

By step 2 the motion is monotone, so each end of an interval follows one extreme trajectory. The dangerous ends follow
the very trajectory that the last step planned for, which is what step 5 needs.
"""

import math

from ..gate.assumptions import Assumptions
from ..gate.envelope import Envelope
from ..gate.intervals import Interval
from ..gate.motion import EgoState, FrontPath, ego_after
from ..gate.worst_case import FastestEgo
from .scales import RATIO_DRIFT
from .state import ANY_GAP, ANY_SPEED, PeriodBounds, StateBounds


def predict(
    assumed: Assumptions,
    bounds: StateBounds,
    commands: tuple[Interval, Interval],
    envelope: Envelope,
    span: Interval,
    acts_by: float,
) -> StateBounds:
    """The intervals at the end of `span`, from those at its start.

    The command changes from the old one to the new at any moment until `acts_by`.
    """
    (old, new), duration = commands, span.high - span.low
    either, delay = old.hull(new), min(max(acts_by - span.low, 0.0), duration)
    top = bounds.ego_speed.high + assumed.ego_accel.high * duration
    demand = assumed.demand(either, top)
    pull, push = _road_meanwhile(assumed, bounds, demand, duration)

    extremes = bounds.extremes
    fastest = FastestEgo(assumed, extremes)
    *_, highest = between = fastest.after(fastest.now, either.high, delay)
    most_travel, most_speed, most_actuator = fastest.after(between, new.high, duration - delay)
    slowest = 0.0, bounds.ego_speed.low, bounds.actuator.low
    *_, lowest = between = _slowest_after(assumed, slowest, demand.low, push.low, delay)
    least = assumed.demand(new, top).low
    least_travel, least_speed, least_actuator = _slowest_after(assumed, between, least, push.low, duration - delay)
    actuator = Interval(
        min(bounds.actuator.low, lowest, least_actuator), max(bounds.actuator.high, highest, most_actuator)
    )
    ego_accel = actuator.plus(push).plus(assumed.error(actuator.high))
    if may_stop := bounds.ego_speed.low + ego_accel.low * duration <= 0:
        ego_accel = ego_accel.hull(Interval(0.0, 0.0))
        if assumed.drivetrain.impulse:  # the band's lower edge may be below zero, and only a reading can lift it
            least_travel = least_speed = 0.0

    unbound = envelope.standing > assumed.standing_braking
    most_accel = envelope.accel or (assumed.stranger_accel.high if unbound else assumed.widest_accel)
    front_accel = Interval(-envelope.hardest(span.low, span.high), most_accel)
    nearest, slowest_front = FrontPath(span.low, bounds.ahead.gap.low, bounds.ahead.speed.low, envelope).at(span.high)
    paired = slowest_front
    if not may_stop and (speed := extremes.paired_front_speed) > bounds.ahead.speed.low + 1e-9:
        nearest, paired = FrontPath(span.low, bounds.ahead.gap.low, speed, envelope).at(span.high)
    fastest_front = min(bounds.ahead.speed.high + front_accel.high * duration, ANY_SPEED.high)
    front_travel = (bounds.ahead.speed.high + front_accel.high * duration / 2) * duration
    least_closing = bounds.ahead.closing.low + (ego_accel.low - front_accel.high) * duration
    opening = min(front_travel - least_travel, -(bounds.ahead.closing.low + least_closing) / 2 * duration)

    depth = math.ceil(assumed.timeout / assumed.period) + 1
    ahead = bounds.ahead._replace(
        gap=Interval(nearest - most_travel, min(bounds.ahead.gap.high + opening, ANY_GAP.high)),
        speed=Interval(slowest_front, fastest_front),
        closing=Interval(max(least_closing, least_speed - fastest_front), most_speed - paired),
        scale_ratio=bounds.ahead.scale_ratio and bounds.ahead.scale_ratio + RATIO_DRIFT * duration,
        gently_slowed=envelope.accel is not None,
        rear=None,  # `rear.carried` sees to that
    )
    past = (PeriodBounds(duration, demand, actuator, ego_accel, front_accel), *bounds.past)[:depth]
    return StateBounds(
        Interval(least_actuator, most_actuator), Interval(least_speed, most_speed), ahead, pull, push, past
    )


def _slowest_after(assumed: Assumptions, ego: EgoState, demand: float, push: float, duration: float) -> EgoState:
    lag = assumed.lag.high if demand > ego[2] else assumed.lag.low
    return ego_after(ego, demand, push + assumed.error(0.0).low, lag, duration)


def _road_meanwhile(
    assumed: Assumptions, bounds: StateBounds, demand: Interval, duration: float
) -> tuple[Interval, Interval]:
    """The pull and the push throughout the coming time: they change only with distance, and with speed."""
    road = assumed.road
    if not (road.pull or road.drag):
        return bounds.pull, bounds.push
    accel = bounds.actuator.hull(demand).plus(road.push).plus(assumed.error(1.0))
    gained, lost = max(accel.high, 0.0) * duration, max(-accel.low, 0.0) * duration
    steeper = road.pull_per_metre * (bounds.ego_speed.high + gained) * duration
    pull = bounds.pull.plus(Interval(-steeper, steeper)).within(Interval(-road.pull, road.pull))
    change = Interval(-steeper - road.drag_per_speed * gained, steeper + road.drag_per_speed * lost)
    return pull, bounds.push.plus(change).within(Interval(pull.low - road.drag, pull.high))
