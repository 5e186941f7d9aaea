"""Random small problems, and a way to solve them that shares nothing with the library's formulation."""

import itertools

import numpy as np
from scipy import linalg, optimize

from rmpc_au_cacc.rmpc import AffineLaw, Polytope, Problem, System, Uncertainty


def random_system(rng, nx, nu, nw):
    A = rng.normal(size=(nx, nx))
    A *= rng.uniform(0.3, 0.8) / np.abs(np.linalg.eigvals(A)).max()
    states = Polytope.box(-rng.uniform(2, 5, nx), rng.uniform(2, 5, nx))
    states = states.intersect(Polytope(rng.normal(size=(1, nx)), [4.0]))
    inputs = Polytope.box(-rng.uniform(1, 2, nu), rng.uniform(1, 2, nu))
    return System(A, rng.uniform(-1, 1, (nx, nu)), rng.uniform(-1, 1, (nx, nw)), states, inputs)


def random_primitive(rng, nw, box):
    if box or nw == 1:
        return Polytope.box(-rng.uniform(0.2, 1, nw), rng.uniform(0.2, 1, nw))
    return Polytope(np.vstack([-np.eye(nw), rng.uniform(0.5, 2, (1, nw))]), rng.uniform(0.3, 1, nw + 1))


def random_problem(rng):
    nx, nu, nw, N = rng.integers(1, 5), rng.integers(1, 3), rng.integers(1, 3), rng.integers(1, 4)
    lower, upper = -rng.uniform(0, 1, (nw, nw)) * rng.integers(0, 2, (nw, nw)), rng.uniform(0, 3, (nw, nw))
    family = Uncertainty.full(random_primitive(rng, nw, rng.random() < 0.4), lower, upper, offset=(-0.3, 0.2))
    family = family.constrained(Y=rng.uniform(0, 1, (nw, nw)), y=rng.uniform(0, 1, nw), at_most=2)
    return Problem(
        random_system(rng, nx, nu, nw),
        family,
        N,
        stage_cost=rng.normal(size=(N, nx)),
        input_cost=rng.normal(size=nu),
        terminal_cost=rng.normal(size=nx),
        weight=rng.uniform(0, 3, N),
        terminal=Polytope(rng.normal(size=(3, nx + family.limits.dimension)), np.full(3, 3.0)),
        per_step=rng.random() < 0.5,
    )


def lqr(system):
    A, B = system.A, system.B
    P = linalg.solve_discrete_are(A, B, np.eye(len(A)), np.eye(B.shape[1]))
    return AffineLaw(-np.linalg.solve(np.eye(B.shape[1]) + B.T @ P @ B, B.T @ P @ A))


def enumerated_cost(problem, state):
    """The optimum with every constraint written out for every sequence of vertices of S; None if infeasible."""
    system, family, N = problem.system, problem.uncertainty, problem.horizon
    nu, ns, nt = system.B.shape[1], family.primitive.dimension, family.limits.dimension
    sizes = [N * nu, N * nu * N * ns, problem.set_count * nt, 1]
    # Each quantity is a row of coefficients on (p, P, theta, worst cost, 1).
    p, P, theta, (worst,), (one,) = np.split(np.eye(sum(sizes) + 1), np.cumsum(sizes))
    p, P, theta = p.reshape(N, nu, -1), P.reshape(N, nu, N, ns, -1), theta.reshape(problem.set_count, nt, -1)
    rows = [family.limits.A @ one_set - np.outer(family.limits.b, one) for one_set in theta]
    for s in itertools.product(family.primitive.vertices, repeat=N):
        x, cost = np.outer(state, one), 0
        for k in range(N):
            u = p[k] + sum(np.einsum("usz,s->uz", P[k, :, j], s[j]) for j in range(k))
            w = (family.Y_basis @ s[k] + family.y_basis).T @ theta[k % problem.set_count]
            cost = cost + problem.stage_cost[k] @ x + problem.input_cost[k] @ u
            x = system.A @ x + system.B @ u + system.E @ w
            for limits, value in ((system.state_limits, x), (system.input_limits, u)):
                rows.append(limits.A @ value - np.outer(limits.b, one))
        if problem.terminal:
            rows.append(problem.terminal.A @ np.vstack([x, theta[-1]]) - np.outer(problem.terminal.b, one))
        rows.append([cost + problem.terminal_cost @ x - worst])
    rows = np.vstack(rows)
    objective = worst - problem.weights @ (np.trace(family.Y_basis, axis1=1, axis2=2) @ theta)
    result = optimize.linprog(objective[:-1], rows[:, :-1], -rows[:, -1], bounds=(None, None))
    assert result.status in (0, 2)
    return result.fun if result.status == 0 else None
