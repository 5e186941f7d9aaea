"""Runs the code's own functions on z3's numbers, along every path that they can take.

A proof is a function that makes symbols, calls the code, and states claims. Each `if` on a symbol is taken both ways,
in turn. The numbers are reals, so nothing is said about round-off.
"""

import builtins
import inspect
import math
import operator
from fractions import Fraction
from functools import reduce
from pathlib import Path

import pytest
import z3


class Refuted(AssertionError):
    """A claim is false for some values."""


class _Impossible(Exception):
    pass


class _Path:
    current = None

    def __init__(self, decisions, waiting):
        self.solver, self.decisions, self.waiting, self.taken, self.claims = z3.Solver(), decisions, waiting, [], set()

    def possible(self, term):
        """The incremental solver is quick, but may give up on products. Then z3's complete procedure decides."""
        self.asked = self.solver
        if (answer := self.asked.check(term)) == z3.unknown:
            self.asked = z3.Tactic("qfnra-nlsat").solver()
            self.asked.add(*self.solver.assertions(), term)
            answer = self.asked.check()
        assert answer != z3.unknown, self.asked.reason_unknown()
        return answer == z3.sat

    def branch(self, term):
        term = z3.simplify(term)
        if z3.is_true(term) or z3.is_false(term):
            return z3.is_true(term)
        if len(self.taken) < len(self.decisions):
            way = self.decisions[len(self.taken)]
        elif (way := self.possible(term)) and self.possible(z3.Not(term)):
            self.waiting.append([*self.taken, False])
        self.taken.append(way)
        self.solver.add(term if way else z3.Not(term))
        return way


def prove(proof, *arguments):
    """The names of the claims that were reached and proved. Raises `Refuted`."""
    waiting, claims = [[]], set()
    while waiting:
        _Path.current = path = _Path(waiting.pop(), waiting)
        try:
            proof(*arguments)
        except _Impossible:
            continue
        claims |= path.claims
    return claims


def assume(*conditions):
    path = _Path.current
    path.solver.add(*map(term, conditions))
    if len(path.taken) >= len(path.decisions) and not path.possible(z3.BoolVal(True)):
        raise _Impossible


def claim(name, *conditions):
    path = _Path.current
    path.claims.add(name)
    if path.possible(z3.Not(every(*conditions).term)):
        raise Refuted(f"{name}: {path.asked.model()}")


def term(value):
    if isinstance(value, Truth | Number):
        return value.term
    if isinstance(value, bool):
        return z3.BoolVal(value)
    return z3.RealVal(Fraction(value)) if isinstance(value, float) else value


class Truth:
    def __init__(self, expression):
        self.term = expression

    def __bool__(self):
        return _Path.current.branch(self.term)

    def __eq__(self, other):
        return Truth(self.term == term(other))

    def __invert__(self):
        return Truth(z3.Not(self.term))

    def __and__(self, other):
        return every(self, other)

    def __or__(self, other):
        return some(self, other)

    __rand__, __ror__ = __and__, __or__


def every(*conditions):
    return Truth(z3.And(True, *map(term, conditions)))


def some(*conditions):
    return Truth(z3.Or(False, *map(term, conditions)))


def implies(condition, *consequences):
    return Truth(z3.Implies(term(condition), every(*consequences).term))


def _arithmetic(operation, swapped=False):
    return lambda self, other: Number(operation(*[self.term, term(other)][:: -1 if swapped else 1]))


def _comparison(operation):
    def compare(self, other):
        if isinstance(other, float) and math.isinf(other):
            return operation(0, other)
        return Truth(operation(self.term, term(other))) if isinstance(other, Number | int | float) else NotImplemented

    return compare


class Number:
    """Any finite one."""

    def __init__(self, expression):
        self.term = expression

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __lt__, __le__, __eq__, __ne__, __ge__, __gt__ = (
        _comparison(getattr(operator, name)) for name in ("lt", "le", "eq", "ne", "ge", "gt")
    )

    def __neg__(self):
        return Number(-self.term)

    def __bool__(self):
        return bool(self != 0)


class Double:
    """Any IEEE float, infinities and NaN included. It can only be compared."""

    def __init__(self, name):
        self.term = z3.FP(name, z3.Float64())

    def __le__(self, other):
        return Truth(z3.fpLEQ(self.term, other.term))

    def __lt__(self, other):
        return Truth(z3.fpLT(self.term, other.term))


def real(name):
    return Number(z3.Real(name))


def reals(names):
    return [real(name) for name in names.split()]


def integer(name):
    return Number(z3.Int(name))


def truth(name):
    return Truth(z3.Bool(name))


def one_of(name, *options):
    """Each in turn."""
    return next((option for at, option in enumerate(options[:-1]) if truth(f"{name} is {at}")), options[-1])


def pick(condition, yes, no):
    """`yes if condition else no`, without taking two paths."""
    return (
        (yes if condition else no)
        if isinstance(condition, bool)
        else Number(z3.If(condition.term, term(yes), term(no)))
    )


def _extreme(builtin, beats):
    def extreme(*values, **options):
        if len(values) == 1 or options:
            return builtin(*values, **options)
        return reduce(lambda best, value: pick(beats(value, best), value, best), values)

    return extreme


least, greatest = _extreme(builtins.min, operator.lt), _extreme(builtins.max, operator.gt)


def in_order(values):
    """The i-th least is the number that at least i values do not exceed, and that all but i - 1 reach."""
    values = list(values)
    ordered = [real(f"sorted {len(_Path.current.solver.assertions())} {at}") for at in range(len(values))]
    for at, own in enumerate(ordered):
        below, above = ([term(test(value)) for value in values] for test in (own.__ge__, own.__le__))
        _Path.current.solver.add(z3.AtLeast(*below, at + 1), z3.AtLeast(*above, len(values) - at))
    return ordered


def without_branching(monkeypatch, *modules):
    """Give these modules a `min`, a `max` and a `sorted` that mean the same and take one path."""
    for module in modules:
        for name, function in (("min", least), ("max", greatest), ("sorted", in_order)):
            monkeypatch.setattr(module, name, function, raising=False)


def break_module(monkeypatch, module, right, wrong):
    """Make the one place in a module's source that reads `right` behave as `wrong`."""
    source = Path(module.__file__).read_text()
    assert source.count(right) == 1, f"{right!r} is not once in {module.__name__}"
    broken = {"__name__": module.__name__, "__package__": module.__package__}
    exec(compile(source.replace(right, wrong), module.__file__, "exec"), broken)
    others = dict(_functions(broken, module.__file__))
    for name, function in _functions(vars(module), module.__file__):
        monkeypatch.setattr(function, "__code__", others[name].__code__)


def _functions(namespace, path):
    for value in namespace.values():
        for member in vars(value).values() if inspect.isclass(value) else [value]:
            function = getattr(member, "fget", member)
            if inspect.isfunction(function) and function.__code__.co_filename == path:
                yield function.__qualname__, function


def assert_refuted(monkeypatch, proof, module, right, wrong):
    """`proof` is a function with its arguments. It must fail once the module is broken so."""
    break_module(monkeypatch, module, right, wrong)
    with pytest.raises(Refuted):
        prove(*proof)
