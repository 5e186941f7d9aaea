"""Step 11 of the proof, against a fine integration of two vehicles that stray as far as their tubes allow."""

import numpy as np
import pytest
from cases import HIGHWAY

from rmpc_au_cacc.safety.gate.envelope import Envelope
from rmpc_au_cacc.safety.gate.intervals import Interval, around
from rmpc_au_cacc.safety.gate.timing import Timing
from rmpc_au_cacc.safety.inputs import Anchor, Contract, VehicleAhead
from rmpc_au_cacc.safety.observer.state import PeriodBounds, StateBounds
from rmpc_au_cacc.safety.tube import TubeWorstCase, rear
from rmpc_au_cacc.safety.tube.drive import TrackingDrive
from rmpc_au_cacc.safety.tube.feedback import Reference, law_of

TIMES, SCALE, TUBE = np.arange(0, 16, 0.002), HIGHWAY.errors.velocity_scale, HIGHWAY.tube


def travel(speed, commands, lag, push=0.0):
    """From a settled actuator."""
    actuator, accels = commands[0], []
    for command in commands.tolist():
        actuator += (command - actuator) * 0.002 / lag
        accels.append(actuator + push)
    return np.cumsum(np.maximum(speed + np.cumsum(accels) * 0.002, 0)) * 0.002


@pytest.mark.parametrize("tail", [False, True], ids=["in its tube", "the tail"])
def test_at_the_edge_the_gap_is_kept_and_little_is_wasted(tail):
    """The ego's odometer reads low, and its partner's high."""
    rng, spares = np.random.default_rng(0), []
    for _ in range(12):
        speed, error, behind, age = rng.uniform([8, -2, 3, 0], [30, 2, 6, 1])
        promised, limit, command = rng.uniform([2.5, 2.5, -1], [4, 6, 0])
        read, heard, limit = speed * (1 - SCALE), speed * (1 + SCALE), HIGHWAY.brakes if tail else limit
        drive = TrackingDrive(Reference(read, command, (command, command), error, read, command), since_left=9.0)
        sent = law_of(HIGHWAY).sent(command, law_of(HIGHWAY).feedback(drive.reference))
        if tail:
            demands = np.where(HIGHWAY.actuation + HIGHWAY.period > TIMES, sent, -limit)
            demands *= np.where(demands > 0, HIGHWAY.gain.high, HIGHWAY.gain.low)
            ego = travel(speed, demands, HIGHWAY.lag.high, HIGHWAY.road.pull + HIGHWAY.unmodelled)
        else:
            demands = np.where(HIGHWAY.tracking.dead_time + HIGHWAY.period > TIMES, command, -min(limit, 4))
            ego = (travel(read + TUBE.drift, demands, HIGHWAY.lag.middle) + TUBE.ahead - error) / (1 - SCALE)
        # The vehicle ahead has cruised on since its anchor, although the rear of its tube has been braking.
        moving = np.minimum(TIMES + age, heard / promised)
        ahead = (heard * moving - promised * moving**2 / 2 - behind) / (1 + SCALE) - speed * age

        envelope = Envelope(promised, accel=3.0, true=Envelope(1000.0, accel=3.0))
        partner = VehicleAhead(
            contract=Contract.PROMISE, limit=promised, accel=3.0, anchor=Anchor(-age, behind, heard), speed_scale=SCALE
        )
        gap, clearance = 100.0, 0.0
        for _ in range(3):  # to the edge, since the allowance for the scale grows with the gap
            bounds = StateBounds.exactly(HIGHWAY, gap := gap - clearance, speed, 0.0)
            bounds.actuator, bounds.speed_as_read = around(demands[0]), around(read)
            bounds.past = (PeriodBounds(9.0, *[Interval(0.0, 0.0)] * 4),)
            bounds = bounds.with_ahead(rear=rear.anchored(HIGHWAY, bounds, 0.0, partner, envelope))
            clearance = TubeWorstCase(HIGHWAY, Timing(0.0, 0.0), bounds, sent, envelope, limit, drive).clearance(
                command
            )
        spares.append((gap + ahead - ego).min() - HIGHWAY.min_gap - clearance)
    assert min(spares) > -0.03
    assert np.median(spares) < 1


def test_the_tails_feedback_is_part_of_the_command_that_is_checked():
    def clearance(error):
        drive = TrackingDrive(Reference(25.0, error=error, real_speed=25.0))
        bounds = StateBounds.exactly(HIGHWAY, 30.0, 25.0, 0.0)
        return TubeWorstCase(HIGHWAY, Timing(0.0, 0.0), bounds, 0.0, Envelope(4.0), HIGHWAY.brakes, drive).clearance(
            0.0
        )

    assert clearance(-1.0) < clearance(0.0) - 1
