"""The search for the drives that stray furthest from the reference. It is seeded, so a profile always gets one tube."""

import numpy as np

from ...rmpc.invariant import Progress
from .adversary import Adversary, Choices, Fixed

ROUNDS = 600
CHAINS, TRIES = 8, 32
"""For each side, so many drives are improved side by side, each by the best of so many changes in a round."""

WARMTH = 0.03
"""At first a change is taken even if it loses about this share. That cools to nothing."""


def worst_drives(adversary: Adversary, seed: int = 0, progress: Progress | None = None) -> tuple[str, str]:
    """By annealing: the drive that gets furthest ahead, and the one that falls furthest behind."""
    rng, count = np.random.default_rng(seed), 2 * CHAINS
    chains, sides = np.arange(count), np.arange(count) // CHAINS
    drives = rng.random((*adversary.shape, count)) < 0.5
    drives[Fixed.SLOWER, -1] &= chains % CHAINS < 2  # few begin near a standstill
    values, records, best = np.zeros(count), np.zeros(count), drives.copy()
    runner_up = np.zeros_like(drives)
    for done in range(ROUNDS):
        changes = _changes(np.repeat(drives, TRIES, axis=2), rng)
        changes[..., ::2] ^= np.repeat(runner_up, TRIES // 2, axis=2)  # good changes mostly add up
        tried = np.repeat(drives, TRIES, axis=2) ^ changes
        found = adversary.excursions(tried).reshape(2, count, TRIES)[sides, chains]
        slack = WARMTH * (1 - done / ROUNDS) ** 2 * values[:, None] * rng.exponential(size=found.shape) / 4
        second, first = (np.argsort(found + slack)[:, -2:] + TRIES * chains[:, None]).T
        taken = (found + slack).ravel()[first] >= values
        runner_up = changes[..., second] & ~changes[..., first] & (found.ravel()[second] > values)
        drives, values = np.where(taken, tried[..., first], drives), np.where(taken, found.ravel()[first], values)
        best, records = np.where(values > records, drives, best), np.maximum(values, records)
        if done > ROUNDS // 3 and not done % (ROUNDS // 10):  # the weakest of each side gives way to the strongest
            order = np.argsort(values.reshape(2, CHAINS)) + np.array([[0], [CHAINS]], dtype=np.intp)
            drives[..., order[:, 0]], values[order[:, 0]] = drives[..., order[:, -1]], values[order[:, -1]]
        if progress and not done % 50:
            progress(done, 0)
    ahead, behind = records.reshape(2, CHAINS).argmax(axis=1) + [0, CHAINS]
    return adversary.text(best[..., ahead]), adversary.text(best[..., behind])


def _changes(drives: Choices, rng: np.random.Generator) -> Choices:
    """For each drive, the choices to turn round: one or two, a run of one kind, or all that puts its start off."""
    (kinds, length, count), steps = drives.shape, np.arange(drives.shape[1])[:, None]
    kind, at = np.asarray(rng.integers(kinds, size=count)), np.asarray(rng.integers(length, size=count))
    how, each = rng.random(count), np.arange(count)
    changes = np.zeros_like(drives)
    span = (at <= steps) & (steps < at + np.where(how < 0.3, rng.integers(2, 12, size=count), 1))
    span[-1] = at == length - 1
    changes[kind, :, each] = (span & (drives[kind, at, each] == drives[kind, :, each].T)).T
    changes[rng.integers(kinds, size=count), np.maximum(at - rng.integers(3, size=count), 0), each] ^= how > 0.6
    shifted = np.flatnonzero(how > 0.93)
    moved = np.roll(drives[:, :-1, shifted], rng.choice((-1, 1)), axis=1)
    changes[:, :-1, shifted] = (moved ^ drives[:, :-1, shifted]) & (steps[:-1] < at[shifted])
    return changes
