"""The noise model of the fit: how to weight a residual when slope and drag drift and the readings are noisy."""

import numpy as np
from scipy import linalg, optimize, sparse

from ...arrays import Array

USUAL = np.array([0.03, 0.05, 0.03])
LEAST, MOST = np.array([0.002, 0.005, 0.002]), np.array([5.0, 0.1, 5.0])
"""Usual, minimum and maximum sizes of a reading's noise, the road's random walk (m/s²/√s) and gusts (m/s/√s).

No real road's slope changes faster. A quicker one would explain the slow part of the command away.
"""


class Drift:
    """Whitens the residual of a speed or an acceleration, for least squares.

    The residual is the reading's own noise, plus the road's push as a random walk, plus gusts, which count only in a
    speed. Differencing removes the unknown start of each stretch, and leaves a banded covariance at any spacing of the
    times.
    """

    def __init__(self, times: Array, stretches: Array, *, of_a_speed: bool) -> None:
        steps, first = np.diff(times), _differences(len(times))
        if of_a_speed:
            second = _differences(len(steps))
            operator = second @ sparse.diags(1 / steps) @ first
            walk = sparse.diags([steps[1:-1] / 6, (steps[1:] + steps[:-1]) / 3, steps[1:-1] / 6], [-1, 0, 1])
            gusts = second @ sparse.diags(1 / steps) @ second.T
        else:
            operator, walk, gusts = first, sparse.diags(steps), sparse.diags(0 * steps)
        order = 1 + of_a_speed
        inside = np.flatnonzero(stretches[order:] == stretches[:-order])
        self.times = times[order:][inside]
        """The time of each value that `whiten` returns."""
        self._operator = operator.tocsr()[inside]
        parts = [part.tocsr()[inside][:, inside] for part in (operator @ operator.T, walk, gusts)]
        self._bands = np.array([[np.pad(part.diagonal(-k), (0, k)) for k in range(3)] for part in parts])
        self._factor = self._cholesky(USUAL)

    def whiten(self, rest: Array) -> Array:
        """The residual as white noise of size 1. It is causal, so a command that reacts to noise biases no fit."""
        return np.asarray(linalg.solve_banded((2, 0), self._factor, self._operator @ rest))

    def learn(self, rest: Array) -> None:
        """Set the sizes of the noise, the random walk and the gusts to those that make this residual most likely."""

        def surprise(log_sizes: Array) -> float:
            self._factor = self._cholesky(np.exp(log_sizes))
            return float(np.mean(self.whiten(rest) ** 2) / 2 + np.mean(np.log(self._factor[0])))

        best = optimize.minimize(surprise, np.log(USUAL), bounds=np.log([LEAST, MOST]).T, options={"gtol": 1e-6})
        self._factor = self._cholesky(np.exp(best.x))

    def _cholesky(self, sizes: Array) -> Array:
        return np.asarray(linalg.cholesky_banded(np.tensordot(sizes**2, self._bands, 1), lower=True))


def _differences(count: int) -> sparse.dia_matrix:
    return sparse.diags([-1.0, 1.0], [0, 1], shape=(count - 1, count))
