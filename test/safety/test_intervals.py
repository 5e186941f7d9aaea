"""Step 1 of the proof, against a plant of its own in which every error and age is at an end of its range."""

import math
from collections import deque

import numpy as np
import pytest
from cases import CAR, ROAD

from rmpc_au_cacc.safety.gate.envelope import Envelope
from rmpc_au_cacc.safety.gate.intervals import Interval, around
from rmpc_au_cacc.safety.observer.correction import correct
from rmpc_au_cacc.safety.observer.prediction import predict
from rmpc_au_cacc.safety.observer.readings import Reading, Readings, reading_of
from rmpc_au_cacc.safety.observer.scales import greatest_ratio, radar_speeds
from rmpc_au_cacc.safety.observer.state import PeriodBounds, StateBounds

DT, SAMPLING = 0.002, 0.05
INPUTS = ("gap", "gap_rate", "velocity", "front_velocity", "acceleration", "slope")


def drive(rng, assumed, commands, braking):
    """Each true quantity at every tick. Between changes, each choice is at an end of its range."""
    road, count, calm = assumed.road, round(assumed.period / DT), rng.random() < 0.3
    gap, (ego, front), actuator, rows = 900.0, rng.choice([0.5, 20], 2).tolist(), 0.0, []
    error, front_accel, pull, steepening = assumed.unmodelled, 0.0, road.pull * rng.uniform(-1, 1), rng.choice([-1, 1])
    gain, lag, most_drag = rng.choice(assumed.gain), rng.choice(assumed.lag), road.drag * rng.choice([0, 1])
    for old, new in zip([0.0, *commands], commands, strict=False):
        acts = rng.choice([0, round(assumed.actuation / DT)])
        error = -error if rng.random() < 0.3 else error
        front_accel = rng.choice([-braking, assumed.widest_accel]) if rng.random() < 0.3 and not calm else front_accel
        for tick in range(count):
            push = pull - min(most_drag, road.drag_per_speed * max(ego - 10, 0))
            accel = actuator + push + error if ego > 0 or actuator + push + error > 0 else 0.0
            rows.append((gap, front - ego, ego, front, accel, -pull / 9.81, actuator, push))
            opening, before = front - ego, actuator
            actuator += (gain * (old if tick < acts else new) - actuator) * (1 - math.exp(-DT / lag))
            pull = min(max(pull + steepening * road.pull_per_metre * ego * DT, -road.pull), road.pull)
            ego = max(ego + ((actuator + before) / 2 + push + error) * DT, 0.0)
            front = max(front + front_accel * DT, 0.0)
            gap += (opening + front - ego) / 2 * DT
    return dict(zip((*INPUTS, "actuator", "push"), np.transpose(rows), strict=True))


def readings_of(rng, assumed, name, true):
    """(arrival, reading) at 20 Hz. Outliers come in pairs, as often as they may."""
    errors, skew = assumed.errors, assumed.clock_skew * (name == "front_velocity")
    bound, scale = getattr(errors, name), 1 + getattr(errors, f"{name}_scale", 0) * rng.choice([-1, 1])
    latency, stamped, offset = rng.choice([0, 0.04, 0.1]), rng.random() < 0.7, skew * rng.choice([-1, 1])
    sign, first_outlier, size = rng.choice([-1, 1]), rng.integers(10), rng.choice([-20, -2, -1, 1, 2, 20])
    for index, tick in enumerate(range(rng.integers(25), len(true), round(SAMPLING / DT))):
        sign = -sign if rng.random() < 0.15 else sign
        value = true[tick] * scale + bound * (sign + size * ((index - first_outlier) % 10 < errors.outliers))
        time = tick * DT
        yield time + latency, reading_of(value, time + latency, time + offset if stamped else None, latency, skew)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("assumed", [CAR, ROAD], ids=["level", "road"])
def test_the_intervals_hold_the_truth_and_nothing_is_found(assumed, seed):
    rng = np.random.default_rng(seed)
    for _ in range(50):
        commands = rng.choice([-7.0, 0.0, 3.0, 3.0], 14) * (rng.random() < 0.7)
        envelope = Envelope(assumed.stranger_braking if rng.random() < 0.3 else assumed.standing_braking)
        true, bounds = drive(rng, assumed, commands, envelope.standing), StateBounds.unknown(assumed)
        fitted = {name: deque(readings_of(rng, assumed, name, true[name])) for name in INPUTS if rng.random() < 0.8}
        held = {name: deque(maxlen=5 if assumed.errors.outliers else 3) for name in fitted}
        for step in range(1, len(commands)):
            now, then = step * assumed.period, (step - 1) * assumed.period
            acting = around(commands[step - 2] if step > 1 else 0.0), around(commands[step - 1])
            bounds = predict(assumed, bounds, acting, envelope, Interval(then, now), then + assumed.actuation)
            for name, coming in fitted.items():
                while coming[0][0] <= now:
                    held[name].appendleft(coming.popleft()[1])
            heard = {name: tuple(recent) for name, recent in held.items() if recent and rng.random() < 0.8}
            newest, earlier = ({name: recent[part] for name, recent in heard.items()} for part in (0, slice(1, None)))
            bounds, found, outliers, _ = correct(
                assumed, bounds, now, Readings(**newest, earlier=earlier), use_v2v=True
            )
            assert not any(found)
            assert assumed.errors.outliers or not outliers
            intervals = {"gap": bounds.ahead.gap, "velocity": bounds.ego_speed, "front_velocity": bounds.ahead.speed}
            intervals |= {"gap_rate": around(0.0).minus(bounds.ahead.closing), "actuator": bounds.actuator}
            intervals |= {"push": bounds.push, "slope": bounds.pull.times(around(-1 / 9.81))}
            for name, (low, high) in intervals.items():
                assert low - 2e-4 <= true[name][round(now / DT)] <= high + 2e-4, name


@pytest.mark.parametrize(("own_scale", "front_scale"), [(0.98, 1.02), (1.02, 0.98), (1, 1)])
def test_the_ratio_of_the_scales_is_just_bounded_when_every_error_hides_it(own_scale, front_scale):
    errors, steady = ROAD.errors, PeriodBounds(1.0, *[around(0.0)] * 4)
    values = 25 * own_scale + errors.velocity, 24 * front_scale - errors.front_velocity, -1 + errors.gap_rate
    own, v2v, rates = ([Reading(value, -k * SAMPLING) for k in range(5)] for value in values)
    radar = radar_speeds(ROAD, own, rates, steady, ())
    assert 0 <= greatest_ratio(ROAD, radar, v2v, steady) - front_scale / own_scale + 1e-12 < 0.002
