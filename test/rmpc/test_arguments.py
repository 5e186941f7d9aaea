import subprocess
import sys

import numpy as np
import pytest

from rmpc_au_cacc.rmpc import (
    AffineLaw,
    Controller,
    InputError,
    LogVolume,
    Polytope,
    Problem,
    System,
    Uncertainty,
    positive_invariant_set,
)
from rmpc_au_cacc.rmpc.vertices import _by_cdd, _by_qhull, hull_volume

UNIT, SQUARE = Polytope.box([-1], [1]), Polytope.box([-1, -1], [1, 1])
SYSTEM, FAMILY = System([[0.5]], [[1]], [[1]], UNIT, UNIT), Uncertainty.scalar(UNIT, 0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: System([[1, 0]], [[1]], [[1]], UNIT, UNIT), "^A must have shape"),
        (lambda: System([[1]], [[1], [1]], [[1]], UNIT, UNIT), "^B must have shape"),
        (lambda: System([[1]], [[1]], [[np.nan]], UNIT, UNIT), "^E holds NaN"),
        (lambda: System([[1]], [[1]], [[1]], SQUARE, UNIT), "^state_limits"),
        (lambda: System([[1]], [[1]], [[1]], UNIT, [1]), "^input_limits"),
        (lambda: Polytope([[1]], [1, 2]), "Polytope b"),
        (lambda: Uncertainty.scalar(Polytope([[1]], [1]), 1), "^primitive.*unbounded"),
        (lambda: Uncertainty.scalar(UNIT, np.nan), "^cap"),
        (lambda: Problem(SYSTEM, Uncertainty.scalar(SQUARE, 1), 2), "^uncertainty"),
        (lambda: Problem(SYSTEM, FAMILY, 0), "^horizon"),
        (lambda: Problem(SYSTEM, FAMILY, 10**6), "^horizon.*limit"),
        (lambda: Problem(SYSTEM, FAMILY, 2, weight=[1, 2, 3]), "^weight"),
        (lambda: Problem(SYSTEM, FAMILY, 2, weight=-1), "^weight"),
        (lambda: Problem(SYSTEM, FAMILY, 2, stage_cost=[1, 2, 3]), "^stage_cost"),
        (lambda: Problem(SYSTEM, FAMILY, 2, terminal=UNIT), "^terminal"),
        (lambda: Controller(Problem(SYSTEM, Uncertainty.full(SQUARE, 0, [[1, 1]]), 2, size=LogVolume())), "^size"),
        (lambda: Controller(Problem(SYSTEM, FAMILY, 2)).solve([np.inf]), "^state"),
        (lambda: positive_invariant_set(SYSTEM, FAMILY, AffineLaw([[1]])), "^gain is unstable"),
        (lambda: positive_invariant_set(SYSTEM, FAMILY, AffineLaw([[0, 0]])), "^gain must have shape"),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("method", [_by_cdd, _by_qhull])
def test_both_ways_of_finding_vertices_give_the_octahedron(method):
    signs = Polytope.box([-1] * 3, [1] * 3).vertices / np.sqrt(3)
    points = method(signs, np.full(8, 1 / np.sqrt(3)))
    assert len(points) == 6
    assert hull_volume(points) == pytest.approx(4 / 3)


def test_the_library_imports_without_ros():
    code = "import sys, rmpc_au_cacc.rmpc; sys.exit('rclpy' in sys.modules or 'cdd' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
