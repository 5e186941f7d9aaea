"""Step 11 of the proof: the rear of a tracking partner's tube. Its promise is that it stays ahead of that point.

The rear moves as the partner's reference does, less the tube's drift. Its speed and its braking are as the partner's
own speed reads them.
"""

from ..gate.assumptions import Assumptions
from ..gate.envelope import Envelope, Onset
from ..gate.intervals import SLACK, Interval
from ..gate.motion import FrontPath
from ..inputs import Anchor, VehicleAhead
from ..observer.scales import RATIO_DRIFT, greatest_closing
from ..observer.sensors import SensorModel
from ..observer.state import StateBounds, TubeRear


def with_rear(
    assumed: Assumptions, bounds: StateBounds, now: float, ahead: VehicleAhead, granted: Envelope, old: TubeRear | None
) -> StateBounds:
    """The intervals with the rear, by the partner's last beacon and by the `old` rear if that still holds.

    Both bound the same motion from below, so the better number of each holds.
    """
    new = anchored(assumed, bounds, now, ahead, granted)
    if old and new:
        new = new._replace(gap=max(old.gap, new.gap), speed=max(old.speed, new.speed))
    return bounds.with_ahead(rear=new or old)


def is_overtaken(rear: TubeRear | None, bounds: StateBounds) -> bool:
    """Whether the partner is surely behind the rear of its tube, which is a breach."""
    return rear is not None and bounds.ahead.gap.high + SLACK < rear.gap


def carried(was: StateBounds, now: StateBounds, envelope: Envelope, span: Interval) -> TubeRear | None:
    """The rear, predicted over `span` with the rear at its slowest and the ego at its fastest."""
    if (rear := was.ahead.rear) is None or envelope.true is None:
        return None
    duration, accel = span.high - span.low, now.past[0].ego_accel
    most_travel = ((was.ego_speed.high + now.ego_speed.high) / 2 + (accel.high - accel.low) * duration / 8) * duration
    travel, speed = FrontPath(span.low, 0.0, rear.speed, envelope).at(span.high)
    return rear._replace(gap=rear.gap + travel / (1 + rear.scale) - most_travel, speed=speed)


def anchored(
    assumed: Assumptions, bounds: StateBounds, now: float, partner: VehicleAhead, envelope: Envelope
) -> TubeRear | None:
    """The rear by the partner's last anchor. It has fallen back since by no more than its envelope allows."""
    if (anchor := partner.anchor) is None:
        return None
    scale, age = partner.speed_scale, max(now - anchor.time, 0.0)
    travel, speed = FrontPath(now - age, 0.0, anchor.speed, _from(anchor, partner.onset, envelope)).at(now)
    braking = max(-SensorModel(assumed, bounds, now).during(age).front_accel.low, 0.0)
    most_travel = (bounds.ahead.speed.high + braking * age / 2) * age
    behind = max(anchor.behind, 0.0) / (1 - scale) + max(most_travel - travel / (1 + scale), 0.0)
    return TubeRear(bounds.ahead.gap.low - behind, speed, scale)


def _from(anchor: Anchor, onset: Onset | None, envelope: Envelope) -> Envelope:
    """The envelope from the anchor's moment on. The onset holds from then, whenever that was on the ego's clock."""
    return Envelope(envelope.standing, onsets=(onset._replace(since=anchor.time),) if onset else ())


def ratio_in_a_stop(assumed: Assumptions, bounds: StateBounds, rear: TubeRear) -> float:
    """The most by which the partner's speed reads higher than the ego's would, as a factor, on average over a stop."""
    stated, stop = (1 + rear.scale) / (1 - assumed.errors.velocity_scale), bounds.ego_speed.high / assumed.gentlest + 2
    return min((bounds.ahead.scale_ratio or stated) + RATIO_DRIFT * stop / 2, stated)


def true_speed(assumed: Assumptions, bounds: StateBounds, rear: TubeRear, paired: bool) -> float:
    """The rear's minimum true speed; or if `paired`, its minimum ahead of the fastest ego, as in step 2."""
    speed = rear.speed / (1 + rear.scale)
    if not paired:
        return speed
    ratio = ratio_in_a_stop(assumed, bounds, rear)
    closing = greatest_closing(assumed, bounds.speed_as_read, Interval(rear.speed, rear.speed), ratio)
    return max(speed, bounds.ego_speed.high - closing)
