"""Step 1 of the proof, against a plant of its own in which every error and age is at an end of its range."""

import numpy as np
import pytest
from cases import CAR

from rmpc_au_cacc.safety.intervals import Interval, around, reading_of
from rmpc_au_cacc.safety.lease import Envelope
from rmpc_au_cacc.safety.observer import Findings, Observer, Readings, StateBounds

DT = 0.001
INPUTS = ("gap", "gap_rate", "velocity", "front_velocity", "acceleration")


def drive(rng, commands, braking):
    """Each true quantity at every millisecond. Between changes, each choice is at an end of its range."""
    count = round(CAR.period / DT)
    gap, ego, front, actuator, rows = 900.0, *rng.choice([0.5, 20], 2), 0.0, []
    slope, front_accel = CAR.disturbance, -braking
    for old, new in zip([0.0, *commands], commands, strict=False):
        acts = rng.choice([0, round(CAR.actuation / DT)])
        slope = -slope if rng.random() < 0.3 else slope
        front_accel = rng.choice([-braking, CAR.widest_accel]) if rng.random() < 0.3 else front_accel
        for tick in range(count):
            accel = actuator + slope if ego > 0 or actuator + slope > 0 else 0.0
            rows.append((gap, front - ego, ego, front, accel, actuator))
            before = front - ego, actuator
            actuator += ((old if tick < acts else new) - actuator) * (1 - np.exp(-DT / CAR.lag))
            ego, front = max(ego + ((actuator + before[1]) / 2 + slope) * DT, 0.0), max(front + front_accel * DT, 0.0)
            gap += (before[0] + front - ego) / 2 * DT
    return dict(zip((*INPUTS, "actuator"), np.transpose(rows), strict=True))


@pytest.mark.parametrize("seed", range(3))
def test_the_intervals_hold_the_truth_and_nothing_is_found(seed):
    rng, observer = np.random.default_rng(seed), Observer(CAR)
    for _ in range(20):
        commands, stranger = rng.choice([-7.0, 0.0, 3.0, 3.0], 14), rng.random() < 0.3
        envelope = Envelope(CAR.stranger_braking if stranger else CAR.standing_braking)
        true, bounds = drive(rng, commands, envelope.standing), StateBounds(CAR.commands)
        fitted = [name for name in INPUTS if rng.random() < 0.7]
        for step in range(1, len(commands)):
            now, readings = step * CAR.period, {}
            old, new = around(commands[step - 2] if step > 1 else 0.0), around(commands[step - 1])
            bounds = observer.predict(
                bounds, old, new, envelope, Interval(now - CAR.period, now), now - CAR.period + CAR.actuation
            )
            for name in fitted:
                measured, skew = now - rng.choice([0, 0.05, 0.15]), CAR.clock_skew * (name == "front_velocity")
                value = true[name][round(measured / DT)] + getattr(CAR.errors, name) * rng.choice([-1, 1])
                stamp = rng.choice([None, measured + skew * rng.choice([-1, 1])])
                readings[name] = reading_of(value, now, stamp, now - measured, skew)
            bounds, found = observer.correct(bounds, now, Readings(**readings), use_v2v=True)
            assert found == Findings()
            held = bounds.gap, bounds.ego_speed, bounds.front_speed, bounds.actuator
            for (low, high), name in zip(held, ("gap", "velocity", "front_velocity", "actuator"), strict=True):
                assert low - 1e-4 <= true[name][round(now / DT)] <= high + 1e-4, name
