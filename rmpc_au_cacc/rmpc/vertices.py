"""Vertex enumeration. This is offline work: pycddlib is imported only when it is called.

It is GPL, so it is an extra that no node needs. In floating point it can lose vertices without an error, so its answer
is checked with LPs, and Qhull stands in if the check fails.
"""

import numpy as np
import scipy  # which loads each of its parts only when that is used

from ..arrays import Array
from . import tolerances
from .errors import SetError
from .highs import Support


def enumerate_vertices(A: Array, b: Array) -> Array:
    """The vertices of the bounded, non-empty set A z <= b, whose rows have unit length.

    In floating point cddlib can lose part of a set without an error, so its answer is checked with LPs.
    Qhull stands in where that check fails or pycddlib is not installed.
    """
    for method in (_by_cdd, _by_qhull):
        try:
            points = method(A, b)
            if _spans(points, A, b):
                return points
        except (ImportError, RuntimeError):
            continue
    raise SetError("vertex enumeration failed: rescale the set, or install pycddlib if the set is flat")


def hull_volume(points: Array) -> float:
    """The volume of the convex hull of the rows of `points`."""
    if _is_flat(points):
        return 0.0
    return float(np.ptp(points)) if points.shape[1] == 1 else float(scipy.spatial.ConvexHull(points).volume)


def _by_cdd(A: Array, b: Array) -> Array:
    import cdd

    matrix = cdd.matrix_from_array(np.column_stack([b, -A]).tolist(), rep_type=cdd.RepType.INEQUALITY)
    generators = cdd.copy_generators(cdd.polyhedron_from_matrix(matrix)).array
    return np.array(generators).reshape(-1, A.shape[1] + 1)[:, 1:]


def _by_qhull(A: Array, b: Array) -> Array:
    radius = np.eye(A.shape[1] + 1)[-1]
    ball = scipy.optimize.linprog(-radius, np.column_stack([A, np.ones(len(b))]), b, bounds=(None, None))
    points: Array = scipy.spatial.HalfspaceIntersection(np.column_stack([A, -b]), ball.x[:-1]).intersections
    return points[np.unique(points.round(9), axis=0, return_index=True)[1]]


def _is_flat(points: Array) -> bool:
    return len(points) < 2 or bool(np.linalg.matrix_rank(points - points[0], tolerances.RESIDUAL) < points.shape[1])


def _spans(points: Array, A: Array, b: Array) -> bool:
    """Whether the hull of `points` lies in the set and reaches as far as the set does across each of its faces."""
    if len(points) == 0 or (points @ A.T > b + tolerances.ROUND_OFF).any():
        return False
    if _is_flat(points):
        axes = np.linalg.svd(points - points[0])[2]
        normals = np.vstack([axes, -axes, -A])
    else:
        normals = np.unique(scipy.spatial.ConvexHull(points).equations[:, :-1].round(12), axis=0)
    support = Support(A, b)
    return all(support(normal) <= (points @ normal).max() + tolerances.ROUND_OFF for normal in normals)
