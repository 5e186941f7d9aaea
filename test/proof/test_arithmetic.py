"""Machine-checked: intervals, outliers, envelopes, and the limit that keeps a promise."""

from dataclasses import replace

import pytest
from cases import ROAD
from symbolic import (
    assert_refuted,
    assume,
    claim,
    every,
    implies,
    one_of,
    pick,
    prove,
    real,
    reals,
    some,
    truth,
    without_branching,
)

from rmpc_au_cacc.safety.contract import promise
from rmpc_au_cacc.safety.gate import envelope, intervals
from rmpc_au_cacc.safety.gate.assumptions import Drivetrain, RoadBounds
from rmpc_au_cacc.safety.gate.envelope import Envelope, Lease
from rmpc_au_cacc.safety.gate.intervals import Interval, around
from rmpc_au_cacc.safety.observer import readings, slip
from rmpc_au_cacc.safety.observer.readings import Reading


def interval(name):
    return Interval(real(f"{name} low"), real(f"{name} high"))


def holds(bounds, value):
    return every(bounds.low <= value, value <= bounds.high)


def arithmetic():
    (a, b), (x, y, error) = map(interval, "ab"), reals("x y error")
    assume(holds(a, x), holds(b, y))
    operation = one_of("operation", "plus", "minus", "times", "hull", "intersect", "within", "misses", "around")
    if operation in ("plus", "minus", "times"):
        claim(operation, holds(getattr(a, operation)(b), {"plus": x + y, "minus": x - y, "times": x * y}[operation]))
    elif operation == "hull":
        claim(operation, holds(a.hull(b), x), holds(a.hull(b), y))
    elif operation == "around":
        claim(operation, implies(every(x - y <= error, y - x <= error), holds(around(y, error), x)))
    else:  # both hold the same value
        assume(x == y)
        claim(operation, not a.misses(b) if operation == "misses" else holds(getattr(a, operation)(b), x))


def outvoting(outliers):
    """Any number of readings that an inbox keeps, of which at most `outliers` imply anything at all."""
    true, prior = real("true"), interval("prior")
    count = one_of("count", *range(2 * readings.witnesses(outliers)))
    implied, wrong = [interval(f"reading {at}") for at in range(count)], [truth(f"wrong {at}") for at in range(count)]
    assume(holds(prior, true), sum(pick(one, 1, 0) for one in wrong) <= outliers)
    assume(*(every(one.low <= one.high, some(bad, holds(one, true))) for one, bad in zip(implied, wrong, strict=True)))
    evidence = readings.weigh(prior, [Reading(at, 0.0) for at in range(count)], lambda r: implied[r.value], outliers)
    claim("the bounds hold the truth", holds(evidence.bounds, true), holds(evidence.seen or prior, true))
    claim("they only narrow", holds(prior, evidence.bounds.low), holds(prior, evidence.bounds.high))
    claim("nothing is contradicted", evidence.excess == 0)


def middle_reading(outliers):
    values = [real(f"value {at}") for at in range(2 * outliers + 1)]
    wrong = [truth(f"wrong {at}") for at in range(len(values))]
    assume(sum(pick(one, 1, 0) for one in wrong) <= outliers)
    middle = readings.median([Reading(value, 0.0) for value in values]).value
    below, above = (
        [~bad & test(value) for value, bad in zip(values, wrong, strict=True)]
        for test in (middle.__ge__, middle.__le__)
    )
    claim("it lies between two sound readings", some(*below), some(*above))


def slipping():
    """For the slip and the spin of one vehicle, and any actuator within the interval."""
    assumed, actuators = (
        replace(ROAD, drivetrain=Drivetrain(slip=0.05, spin=0.02, usual_slip=0.5)),
        interval("actuator"),
    )
    speed, actuator, share, noise = reals("speed actuator share noise")
    assume(speed >= 0, holds(actuators, actuator), actuators.low >= -10, holds(around(0.0, 0.125), noise))
    assume(holds(Interval(0.0, 0.02 * actuator) if actuator > 0 else Interval(0.05 * actuator, 0.0), share))
    told = slip.unslipped(assumed, Reading(speed * (1 + share) + noise, 0.0), actuators, 0.125, known=False)
    claim("the true speed is within the error and the slack", holds(around(told.value, 0.125).plus(told.slack), speed))


def any_envelope(name, most):
    """With up to so many leases."""
    leases = [Lease(*reals(f"{name}{at}_braking {name}{at}_until")) for at in range(one_of(name, *range(most + 1)))]
    made = Envelope(real(f"{name} standing"), tuple(leases))
    assume(in_shape(made))
    return made


def in_shape(made):
    pairs = zip(made.leases, made.leases[1:], strict=False)
    falling = [every(one.braking > later.braking, one.until <= later.until) for one, later in pairs]
    return every(*falling, *(one.braking > made.standing for one in made.leases))


def leasing():
    before, new, time = any_envelope("old", 3), Lease(*reals("braking until")), real("time")
    after = before.with_lease(new)
    claim("it keeps its shape", in_shape(after))
    claim("it holds the old", after.at(time) >= before.at(time))
    claim("it holds the new", implies(time < new.until, after.at(time) >= new.braking))


def covering():
    wide, narrow, time = any_envelope("wide", 2), any_envelope("narrow", 2), real("time")
    if wide.covers(narrow):
        claim("it is no narrower at any time", wide.at(time) >= narrow.at(time))
        claim("it still covers what is left of the other", wide.covers(narrow.since(time)))
        new = Lease(*reals("braking until"))
        claim("it still does once both have a grant", wide.with_lease(new).covers(narrow.with_lease(new)))


def keeping_a_promise():
    """The actuator is at any point between where it was and the demand, which is where any lag can have left it."""
    brakes, drive, unmodelled, pull, drag, limit = reals("brakes drive unmodelled pull drag limit")
    gains, commands, actuators = map(interval, ("gain", "command", "actuator"))
    more, share = reals("more share")
    drivetrain = Drivetrain(more_braking=more, least_drive=one_of("least drive", 1.0, 0.5, 0.0))
    vehicle = {"commands": Interval(-brakes, drive), "gain": gains, "unmodelled": unmodelled, "drivetrain": drivetrain}
    assumed = replace(ROAD, road=RoadBounds(pull, 0, drag, 0), **vehicle)
    gain, command, before, after, push, error = reals("gain command before after push error")
    demand = gain * command * (share if command > 0 else 1.0)
    assume(
        brakes > 0,
        gains.low > 0,
        holds(gains, gain),
        holds(assumed.road.push, push),
        holds(Interval(-unmodelled - more, unmodelled), error),
        holds(Interval(drivetrain.least_drive, 1.0), share),
    )
    assume(some(every(before <= after, after <= demand), every(demand <= after, after <= before)))
    worst = assumed.road.push.low - unmodelled - more
    if truth("taking it on"):
        assume(
            holds(actuators, before),
            holds(commands, command),
            promise.least_limit(assumed, actuators, commands) <= limit,
        )
        claim("it is within the least limit", before + worst >= -limit, after + worst >= -limit)
    else:
        most = promise.command_limit(assumed, limit)
        assume(before + worst >= -limit, most >= 0, command >= -most)
        claim("it stays within", after + worst >= -limit, after + push + error >= -limit, most <= brakes)


PROOFS = {
    "arithmetic": ((arithmetic,), 8),
    **{f"{k} outliers": ((outvoting, k), 3) for k in range(3)},
    **{f"the middle of {2 * k + 1}": ((middle_reading, k), 1) for k in (1, 2)},
    "slip": ((slipping,), 1),
    "leasing": ((leasing,), 3),
    "covering": ((covering,), 3),
    "promise": ((keeping_a_promise,), 2),
}

FAULTS = [
    (
        "arithmetic",
        intervals,
        "self.low - other.high, self.high - other.low",
        "self.low - other.low, self.high - other.high",
    ),
    ("arithmetic", intervals, "(a * c, a * d, b * c, b * d)", "(a * c, a * c, b * d, b * d)"),
    ("arithmetic", intervals, "(a if a < c else c, b if b > d else d)", "(a if a < c else c, b)"),
    ("arithmetic", intervals, "self.low > other.high + SLACK", "self.low > other.low + SLACK"),
    ("0 outliers", readings, "Evidence(seen.intersect(prior), seen)", "Evidence(seen, seen)"),
    ("1 outliers", readings, "_outvoting(intervals, wrong)", "_outvoting(intervals, wrong - 1)"),
    (
        "2 outliers",
        readings,
        "if len(readings) <= wrong:",
        "if len(readings) < 1 or not (wrong := len(readings) - 1) + 1:",
    ),
    ("2 outliers", readings, "outliers - len(intervals) + len(fitting))", "0)"),
    ("the middle of 3", readings, "readings])[len(readings) // 2]", "readings])[0]"),
    ("the middle of 5", readings, "readings])[len(readings) // 2]", "readings])[1]"),
    ("slip", slip, "(value + error) / (1 + drivetrain.slip", "error + value / (1 + drivetrain.slip"),
    ("promise", promise, " + assumed.drivetrain.more_braking", ""),
    ("promise", promise, "assumed.demand(commands).low", "commands.times(assumed.gain).low"),
    ("leasing", envelope, "(*earlier, new, *later)", "(new, *later)"),
    ("covering", envelope, " and own.until >= lease.until", ""),
    ("covering", envelope, "self.standing >= other.standing and ", ""),
    ("promise", promise, "(assumed)) / assumed.gain.high", "(assumed)) / assumed.gain.low"),
    ("promise", promise, "assumed.unmodelled - assumed.road.push.low", "assumed.unmodelled"),
    ("promise", promise, "-min(actuator.low, _least", "-min(0.0, _least"),
]


@pytest.fixture(autouse=True)
def _one_path(monkeypatch):
    without_branching(monkeypatch, readings)


@pytest.mark.parametrize("name", PROOFS)
def test_it_is_proved(name):
    proof, claims = PROOFS[name]
    assert len(prove(*proof)) == claims


@pytest.mark.parametrize(("name", "module", "right", "wrong"), FAULTS, ids=[f"{row[0]}: {row[2]}" for row in FAULTS])
def test_the_proof_fails_when_its_function_is_broken(monkeypatch, name, module, right, wrong):
    assert_refuted(monkeypatch, PROOFS[name][0], module, right, wrong)
