"""The robust counterpart of a `Problem`, in cvxpy.

Each limit, terminal facet and the cost is one linear *row* in the states and inputs. Under the policy
u_k = p_k + sum_{j<k} P_kj s_j a row is its value at s = 0 plus sum_j c_j . s_j, with each c_j affine in the
decisions, so its worst case adds the support function of S at each c_j.

Stacked over the horizon, x = A x0 + B u + E w, with u = p + P s and w = Y s + y. For a row a.x + b.u + e.theta <= h,
put beta = b + B'a and gamma = E'a. It becomes

    a.A x0 + beta.p + gamma.y + e.theta + sum_j c_j.s_j <= h,    c_j = Y_j' gamma_j + sum_{k>j} P_kj' beta_k

The support of S = {s : G s <= g} at c is the least g.mu with G'mu = c and mu >= 0, by duality. That of a box is
centre.c + radius.|c|, where mirrored facets share their absolute values, and a term whose sign is known needs none. x0
appears only on the right-hand side. With a linear size this is an LP; with log det Y it goes to Clarabel.

Recursive feasibility is the paper's result for one set over the horizon, with an invariant terminal set. With a set for
each step, the last plays that part.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ..arrays import Array
from ..deferred import cp
from . import tolerances
from .polytope import Polytope
from .problem import Problem, System


@dataclass(frozen=True)
class Layout:
    """Where p, P and theta sit in the vector of decisions. Only the causal entries of P are decisions."""

    p: slice
    P: slice
    theta: slice
    causal: Any  # mask over the matrix P, which maps (s_0..s_{N-1}) to (u_0..u_{N-1})

    @classmethod
    def of(cls, problem: Problem) -> "Layout":
        """The layout for this problem."""
        N, family, nu = problem.horizon, problem.uncertainty, problem.system.B.shape[1]
        earlier = np.tri(N, k=-1) * problem.feedback
        causal = np.kron(earlier, np.ones((nu, family.primitive.dimension))) > 0
        ends = np.cumsum([N * nu, causal.sum(), problem.set_count * family.limits.dimension]).tolist()
        return cls(slice(0, ends[0]), slice(ends[0], ends[1]), slice(ends[1], ends[2]), causal)


@dataclass(frozen=True)
class Formulation:
    """cvxpy pieces, to which a caller may add its own terms and constraints."""

    layout: Layout
    decisions: Any
    inputs: Any  # p, one row per step
    theta: Any  # one row per distinct set
    worst_cost: Any
    constraints: list[Any]


def prediction(system: System, horizon: int) -> tuple[Array, Array, Array]:
    """Matrices that give the stacked states x_0..x_N from x_0, the stacked inputs and the stacked disturbances."""
    powers = [np.linalg.matrix_power(system.A, k) for k in range(horizon + 1)]
    zero = np.zeros_like(system.A)
    lagged = np.block([[powers[k - 1 - j] if j < k else zero for j in range(horizon)] for k in range(horizon + 1)])
    steps = np.eye(horizon)
    return np.vstack(powers), lagged @ np.kron(steps, system.B), lagged @ np.kron(steps, system.E)


def formulate(problem: Problem, state: Any) -> Formulation:
    """The constraints and the worst-case cost from `state`, which may be any affine cvxpy expression."""
    N, family, layout = problem.horizon, problem.uncertainty, Layout.of(problem)
    on_states, on_inputs, on_last_theta, bound = _rows(problem)
    from_state, from_inputs, from_disturbances = prediction(problem.system, N)
    on_inputs = on_inputs + on_states @ from_inputs
    on_w = on_states @ from_disturbances
    rows, ns = len(on_w), family.primitive.dimension

    # Each step's (Y, y) as an affine function of all the thetas.
    which_set = np.eye(N) if problem.per_step else np.ones((N, 1))
    on_theta = on_w @ np.kron(which_set, family.y_basis.T) + np.kron(which_set[-1:], on_last_theta)
    nominal = sparse.hstack([on_inputs, sparse.csr_matrix((rows, layout.causal.sum())), on_theta]).tocsr()
    each_step = on_w.reshape(rows, N, -1)
    c_of_theta = np.einsum("rjw,iws->rjsi", each_step, family.Y_basis)
    blocks = [sparse.kron(sparse.coo_matrix(which_set[[j]]), c_of_theta[:, j].reshape(rows * ns, -1)) for j in range(N)]
    by_row = np.arange(N * rows * ns).reshape(N, rows, ns).transpose(1, 0, 2).ravel()
    c_of_P = sparse.kron(sparse.csr_matrix(on_inputs), sparse.eye(N * ns), "csc")[:, layout.causal.ravel()]
    c = sparse.hstack([sparse.csr_matrix((rows * N * ns, layout.p.stop)), c_of_P, sparse.vstack(blocks, "csr")[by_row]])
    terms = sparse.hstack([c, (each_step @ family.Y0).reshape(-1, 1)], "csr")  # the last column is the constant
    terms.data[np.abs(terms.data) <= tolerances.ZERO] = 0.0
    terms.eliminate_zeros()

    z = cp.Variable(layout.theta.stop, name="decisions")
    theta = cp.reshape(z[layout.theta], (problem.set_count, family.limits.dimension), order="C")
    if family.primitive.is_box:
        support, constraints = _box_support(terms, rows, z, family.primitive, _decision_range(problem, layout))
    else:
        support, constraints = _dual_support(terms, rows, z, family.primitive)
    worst = (on_states @ from_state) @ state + nominal @ z + on_w @ np.tile(family.y0, N) + support
    if len(bound):
        constraints.append(worst[:-1] <= bound)
    if family.limits.facets:
        constraints += [family.limits.A @ theta[k] <= family.limits.b for k in range(problem.set_count)]
    return Formulation(layout, z, cp.reshape(z[layout.p], (N, -1), order="C"), theta, worst[-1], constraints)


def _rows(problem: Problem) -> tuple[Array, Array, Array, Array]:
    """Coefficients on x_0..x_N, u_0..u_{N-1} and theta_{N-1}, and the right-hand sides. The last row is the cost."""
    N, X, U = problem.horizon, problem.system.state_limits, problem.system.input_limits
    nx, n_theta = X.dimension, problem.uncertainty.limits.dimension
    terminal = problem.terminal or Polytope(np.empty((0, nx + n_theta)), [])
    limits = linalg.block_diag(np.kron(np.eye(N + 1)[1:], X.A), np.kron(np.eye(N), U.A), np.empty((0, n_theta)))
    final = np.zeros((terminal.facets, limits.shape[1]))
    final[:, N * nx : (N + 1) * nx], final[:, -n_theta:] = terminal.A[:, :nx], terminal.A[:, nx:]
    cost = np.concatenate(
        [problem.stage_cost.ravel(), problem.terminal_cost, problem.input_cost.ravel(), np.zeros(n_theta)]
    )
    on_states, on_inputs, on_theta = np.hsplit(np.vstack([limits, final, cost]), [(N + 1) * nx, len(cost) - n_theta])
    return on_states, on_inputs, on_theta, np.concatenate([np.tile(X.b, N), np.tile(U.b, N), terminal.b])


def _decision_range(problem: Problem, layout: Layout) -> tuple[Array, Array]:
    """What is known beforehand of (decisions, 1)."""
    lower, upper = (
        np.concatenate([np.full(layout.theta.start, far), np.tile(end, problem.set_count), [1.0]])
        for far, end in zip((-np.inf, np.inf), problem.uncertainty.limits.bounds, strict=True)
    )
    return lower, upper


def _affine(matrix: Any, z: Any) -> Any:
    return matrix[:, :-1] @ z + matrix[:, -1].toarray().ravel()


def _box_support(terms: Any, rows: int, z: Any, box: Polytope, known: tuple[Array, Array]) -> tuple[Any, list[Any]]:
    """For a box, the support at c is centre . c + radius . |c|.

    A term whose sign is known needs no absolute value. Terms that are multiples of one another, as those
    of mirrored facets are, share one.
    """
    per_row = terms.shape[0] // rows
    lower, upper = (np.tile(end, terms.shape[0] // box.dimension) for end in box.bounds)
    positive, negative = terms.multiply(terms > 0), terms.multiply(terms < 0)
    with np.errstate(invalid="ignore"):
        never_negative = positive @ known[0] + negative @ known[1] >= 0
        never_positive = positive @ known[1] + negative @ known[0] <= 0
    slope = np.select([never_negative, never_positive], [upper, lower], (lower + upper) / 2)
    total = sparse.kron(sparse.eye(rows), np.ones((1, per_row)), "csr")
    linear = _affine((total @ sparse.diags(slope) @ terms).tocsr(), z)
    unknown = np.flatnonzero(~never_negative & ~never_positive)
    if not len(unknown):
        return linear, []

    shared: dict[bytes, int] = {}
    first, group, scale = [], [], []
    for i in unknown:
        entries = slice(terms.indptr[i], terms.indptr[i + 1])
        values = terms.data[entries]
        pivot = values[np.abs(values).round(12).argmax()]
        key = terms.indices[entries].tobytes() + (values / pivot).round(12).tobytes()
        if key not in shared:
            shared[key] = len(shared)
            first.append(i)
        group.append(shared[key])
        scale.append(abs(pivot))
    scales = np.zeros(terms.shape[0])
    scales[unknown] = scale
    weights = sparse.csr_matrix(
        ((scales * (upper - lower) / 2)[unknown], (unknown // per_row, group)), (rows, len(first))
    )
    above, below = cp.Variable(len(first)), cp.Variable(len(first))
    distinct = (sparse.diags(1 / scales[first]) @ terms[first]).tocsr()
    return linear + weights @ (above + below), [_affine(distinct, z) == above - below, above >= 0, below >= 0]


def _dual_support(terms: Any, rows: int, z: Any, primitive: Polytope) -> tuple[Any, list[Any]]:
    """For S = {s : G s <= g}, the support at c is the least g . mu with G' mu = c and mu >= 0."""
    ns = primitive.dimension
    used = np.flatnonzero(terms.getnnz(axis=1).reshape(-1, ns).any(axis=1))
    if not len(used):
        return np.zeros(rows), []
    mu = cp.Variable(len(used) * primitive.facets)
    row_of = used // (terms.shape[0] // ns // rows)
    total = sparse.csr_matrix((np.ones(len(used)), (row_of, np.arange(len(used)))), (rows, len(used)))
    c = _affine(terms[(used[:, None] * ns + np.arange(ns)).ravel()], z)
    balance = sparse.kron(sparse.eye(len(used)), primitive.A.T, "csr") @ mu == c
    return sparse.kron(total, primitive.b[None], "csr") @ mu, [balance, mu >= 0]
