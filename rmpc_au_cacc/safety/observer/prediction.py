"""Step 1 of the proof: the intervals carried forward under every behaviour that the assumptions allow.

By step 2 the motion is monotone, so each end of an interval follows one extreme trajectory. The dangerous ends follow
the very trajectory that the last step planned for, which is what step 5 needs.
"""

import math

from ..gate.assumptions import Assumptions
from ..gate.envelope import Envelope
from ..gate.intervals import Interval
from ..gate.motion import EgoState, FrontPath, ego_after, ego_stopping
from .scales import RATIO_DRIFT
from .state import ANY_GAP, ANY_SPEED, PeriodBounds, StateBounds


class FastestEgo:
    """A1 at its worst: the greatest speed, actuator, gain × u and disturbance, and the lag that keeps a highest."""

    def __init__(self, assumed: Assumptions, bounds: StateBounds) -> None:
        self._assumed, self._bounds = assumed, bounds
        self.now: EgoState = 0.0, bounds.ego_speed.high, bounds.actuator.high
        self._greatest_disturbance = assumed.road.pull + assumed.unmodelled
        self._road_is_known = bounds.push.high < assumed.road.pull

    def after(self, ego: EgoState, command: float, duration: float) -> EgoState:
        """Under a constant command."""
        (least_gain, most_gain), (least_lag, most_lag) = self._assumed.gain, self._assumed.lag
        demand = command * (most_gain if command > 0 else least_gain)
        disturbance = self.disturbance(ego, demand, duration) if self._road_is_known else self._greatest_disturbance
        drivetrain, greatest = self._assumed.drivetrain, demand if demand > ego[2] else ego[2]
        disturbance += drivetrain.more_drive if greatest > 0 else 0.0
        if ego[1] < drivetrain.impulse and demand + disturbance > 0:  # an ego that sets off may have one at once
            ego = ego[0], drivetrain.impulse, ego[2]
        return ego_after(ego, demand, disturbance, least_lag if demand > ego[2] else most_lag, duration)

    def until_it_stands(self, ego: EgoState, command: float, period: float) -> list[EgoState]:
        """The ego after each period of a braking command, until it stands for good."""
        states, greatest, demand = [], self._greatest_disturbance, command * self._assumed.gain.low
        lag = self._assumed.lag.low if demand > ego[2] else self._assumed.lag.high
        while self._assumed.drivetrain.more_drive and ego[2] > 0:
            states.append(ego := self.after(ego, command, period))
        while self._road_is_known and ego[1] > 0 and (disturbance := self.disturbance(ego, demand, period)) < greatest:
            states.append(ego := ego_after(ego, demand, disturbance, lag, period))
        return states + ego_stopping(ego, demand, greatest, lag, period)

    def disturbance(self, ego: EgoState, demand: float, duration: float) -> float:
        """The greatest p + e over the coming time. The road steepens with distance, and drag fades as speed is lost."""
        (position, speed, actuator), bounds, road = ego, self._bounds, self._assumed.road
        steeper = road.pull_per_metre * (position + (speed + self._assumed.ego_accel.high * duration) * duration)
        slowest = speed + min(min(actuator, demand) + bounds.push.high, 0.0) * duration
        faded = road.drag_per_speed * max(bounds.ego_speed.high - slowest, 0.0)
        return min(road.pull, bounds.pull.high + steeper, bounds.push.high + steeper + faded) + self._assumed.unmodelled


def predict(
    assumed: Assumptions,
    bounds: StateBounds,
    commands: tuple[Interval, Interval],
    envelope: Envelope,
    span: Interval,
    acts_by: float,
) -> StateBounds:
    """From the start of `span` to its end. The command goes from the old to the new at any moment until `acts_by`."""
    (old, new), duration = commands, span.high - span.low
    either, delay = old.hull(new), min(max(acts_by - span.low, 0.0), duration)
    top = bounds.ego_speed.high + assumed.ego_accel.high * duration
    demand = assumed.demand(either, top)
    pull, push = _road_meanwhile(assumed, bounds, demand, duration)

    fastest = FastestEgo(assumed, bounds)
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
    if may_stand := bounds.ego_speed.low + ego_accel.low * duration <= 0:
        ego_accel = ego_accel.hull(Interval(0.0, 0.0))
        if assumed.drivetrain.impulse:  # the band's lower edge may be below zero, and only a reading can lift it
            least_travel = least_speed = 0.0

    unbound = envelope.standing > assumed.standing_braking
    most_accel = envelope.accel or (assumed.stranger_accel.high if unbound else assumed.widest_accel)
    front_accel = Interval(-envelope.hardest(span.low, span.high), most_accel)
    nearest, slowest_front = FrontPath(span.low, bounds.ahead.gap.low, bounds.ahead.speed.low, envelope).at(span.high)
    paired = slowest_front
    if not may_stand and (speed := bounds.front_speed_ahead_of_fastest_ego) > bounds.ahead.speed.low + 1e-9:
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
