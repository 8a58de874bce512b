"""Random models with one piecewise-linear objective and one piecewise quadratic, many of them degenerate."""

import cvxpy as cp
import numpy as np
from reference import Case


def _data(rng, is_whole, *shape):
    """Small whole numbers make ties, twins and singular faces common."""
    return rng.integers(-2, 3, shape).astype(float) if is_whole else rng.normal(size=shape)


def _linear_term(rng, x, draw):
    n, rows = x.size, int(rng.integers(2, 9))
    u = draw(rows, n) @ x - draw(rows)
    terms = [
        lambda: draw(n) @ x,
        lambda: cp.norm1(x - draw(n)),
        lambda: cp.norm1(u),
        lambda: cp.sum(cp.pos(u)),
        lambda: cp.sum(cp.neg(x - 0.5)),
        lambda: cp.max(u),
        lambda: cp.norm_inf(u),
        lambda: cp.sum_largest(u, 2),
        lambda: -cp.min(u),
        lambda: cp.norm1(cp.diff(x)),
        lambda: cp.sum(cp.maximum(cp.abs(u), 1)),
        lambda: cp.dotsort(u, np.array([1.0, 2.0])),
    ]
    return terms[rng.integers(len(terms))]()


def _quadratic_term(rng, x, draw):
    n, rows = x.size, int(rng.integers(1, 12))
    u = draw(rows, n) @ x - draw(rows)
    terms = [
        lambda: cp.sum_squares(u),
        lambda: cp.sum_squares(x - draw(n)),
        lambda: cp.sum(cp.huber(u, 0.5)),
        lambda: cp.sum_squares(cp.pos(u)),
        lambda: cp.sum(cp.square(cp.neg(u))),
        lambda: cp.square(cp.norm1(u)),
        lambda: cp.sum_squares(u) + _linear_term(rng, x, draw),
        lambda: _linear_term(rng, x, draw),
    ]
    return terms[rng.integers(len(terms))]()


def piecewise_case(seed):
    """The feasible set is bounded, and holds the point of equal entries 1/n."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 11))
    x = cp.Variable(n, name="x")

    def draw(*shape):
        return _data(rng, seed % 2, *shape)

    rows = draw(3, n)
    bounded = [
        [x >= 0, cp.sum(x) == 1],
        [cp.abs(x) <= 2],
        [cp.norm1(x) <= 3],
        [x >= -1, x <= 1, cp.sum(x) == 1, 2 * cp.sum(x) == 2],
    ]
    more = [[], [rows @ x <= rows.mean(axis=1) + rng.integers(0, 2, 3)], [x[0] == x[1]]]
    constraints = bounded[rng.integers(len(bounded))] + more[rng.integers(len(more))]
    objectives = [cp.Minimize(_quadratic_term(rng, x, draw)), cp.Maximize(-_linear_term(rng, x, draw))]
    return Case(objectives[:: rng.choice([1, -1])], constraints)
