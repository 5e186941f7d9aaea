"""Every numerical tolerance and size limit of the library."""

ZERO = 1e-12
"""A coefficient this small is zero."""

SOLVER = 1e-9
"""Primal and dual feasibility asked of HiGHS, and of a reused basis."""

REDUNDANT = 1e-9
"""A row of unit length that cuts off no more than this is redundant."""

RESIDUAL = 1e-7
"""The most by which an accepted solution may break a constraint."""

ROUND_OFF = 1e-6
"""Allowed on rows that no decision can change, on conic solutions and in checks of finished sets."""

TIE_BREAK = 1e-6
"""Weight of the terms that choose among optima of equal cost."""

MAX_COEFFICIENTS = 20_000_000
"""Most matrix entries in a robust program, by an estimate made before it is built."""

MAX_VERTICES = 4096
"""Most corners of a box that are enumerated."""

MAX_PROJECTION_ROWS = 200_000
"""Most rows that eliminating one variable may produce."""
