"""A member names the head, and a stranger may be its gap sensor's target. All else is drawn from the seed."""

import math
import random

from highway import DT, Highway, Vehicle

ALL_INPUTS = ("gap", "velocity", "gap_rate", "acceleration")


class Acc:
    """Follows by sight: with a time gap or a constant one, gently or keenly, and perhaps copying the acceleration."""

    def __init__(self, rng):
        self.time_gap, self.standing = rng.choice([0.0, 0.5, 0.8, 1.2, 2.0]), rng.uniform(4, 20)
        self.gains, self.lag = (rng.uniform(0.05, 0.8), rng.uniform(0.3, 1.5)), rng.uniform(0.3, 0.8)
        self.copies, self.accel, self.seen = rng.choice([0, 0, 0.8]), 0.0, 0.0

    def __call__(self, ahead, own, dt):
        self.seen += (ahead.accel - self.seen) * dt / 0.4
        surplus = ahead.position - own.position - self.standing - self.time_gap * own.speed
        wished = self.gains[0] * surplus + self.gains[1] * (ahead.speed - own.speed) + self.copies * self.seen
        self.accel += (min(max(wished, -3.5), 2) - self.accel) * dt / self.lag
        return self.accel


def joined_at(place, seed, seconds=45, positions=False):
    """When the follower first counts on the head, or infinity.

    A stranger is `between` the two, or ahead while the head is in the `next lane`, or there is `none`. In the next lane
    it wanders exactly as the head does.
    """
    rng = random.Random(f"{place} {seed}")
    profile, speed, acc = rng.choice(["car", "car", "truck", "road_car", "road_truck"]), rng.uniform(10, 22), Acc(rng)
    gap, driven = speed * rng.uniform(1.6, 3.5), rng.random() < 0.2 and place != "next lane"
    a, b = (
        Vehicle("a", gap, speed, profile, key := rng.randbytes(32), driven=driven),
        Vehicle("b", 0, speed, profile, key),
    )
    x = Vehicle("x", gap, speed, None)
    a.position += (acc.standing + acc.time_gap * speed) * (place == "between")
    a.lane, b.phase, b.inputs = int(place == "next lane"), rng.randrange(20), rng.choice([ALL_INPUTS, ALL_INPUTS[:2]])
    road = Highway(a, *[x] * (place != "none"), b, seed=seed)
    road.loss, road.positions = rng.choice([0, 0.1]), positions
    b.member.join("a")
    rate, phase, dip = math.tau / rng.uniform(4, 40), rng.uniform(0, math.tau), rng.uniform(0.7, 1.0)
    for _ in range(round(seconds / (5 * DT))):
        wander, cycle = 0.3 * rate * math.cos(rate * road.time + phase), road.time % 9
        a.wish = wander + driven * dip * ((5 <= cycle < 7) - (3 <= cycle < 5))
        if place == "between":
            x.wish = acc(a, x, 5 * DT)
        else:
            x.wish = (x.wish or 0.0) + (wander - (x.wish or 0.0)) * 5 * DT / a.lag
        road.run(5 * DT)
        if b.member.partner:
            return road.time
    return math.inf
