"""Geometric programs, in the logarithms of their variables and of their objectives.

A log_sum_exp is a posynomial, and a linear objective is a maximized monomial. The variables come in blocks
on which each objective that uses them attains its best value. One that leaves a block out has a tie there.
"""

import numpy as np

from disguises.cone_models import users
from disguises.plain import Plain, Row, Term


def _exponents(rng, columns):
    return rng.choice([0.5, 1, 1, 1, 2], len(columns)) @ columns


def _posynomial(rng, exponents):
    return Term("log_sum_exp", exponents, np.log(rng.uniform(0.5, 2.5, len(exponents))))


def _constrain(rng, model, own, shape):
    if shape == "volume":
        model.rows.append(Row(-_exponents(rng, own), -rng.uniform(0, 2)))
    elif shape == "ceiling":
        model.upper[own.any(axis=0)] = rng.uniform(0, 1.5, len(own))
    else:
        exponents = np.vstack([own, own[0] + own[1]]) if rng.random() < 0.3 else own
        model.curved.append((_posynomial(rng, exponents), rng.uniform(0.5, 2)))
    if rng.random() < 0.35:
        model.lower[own.any(axis=0)] = rng.uniform(-3, -1.8, len(own))


def _costs(rng, own, shape):
    """The exponents of terms whose sum grows wherever the block does not end."""
    if shape == "volume":
        return np.vstack([own, own[0] + own[1]])
    return np.vstack([-_exponents(rng, own), own[: rng.integers(len(own) + 1)]])


def _unbounded(rng, m):
    """Monomials of two variables, of which only the ratio is bounded."""
    objectives = [[Term("linear", -_exponents(rng, np.eye(2)))] for _ in range(m)]
    ratio = _posynomial(rng, np.array([[1, -1], [-1, 1]])), 2.0
    return Plain("geometric", "cc", objectives, rng.choice([-np.inf, 0.0]), curved=[ratio], ray=np.ones(2))


def geometric(rng):
    m = int(rng.choice([2, 2, 2, 2, 3]))
    if rng.random() < 0.06:
        return _unbounded(rng, m)
    sizes = rng.choice([2, 2, 3], rng.choice([1, 2, 2]))
    columns = np.split(np.eye(sizes.sum()), np.cumsum(sizes)[:-1])
    uses, is_maximized = users(rng, len(sizes), m), rng.random(m) < 0.7
    shapes = []
    for used_by in uses.T:
        can_grow = not is_maximized[used_by].any()
        shapes.append(rng.choice(["budget", "budget", "budget", "ceiling"] + 3 * ["volume"] * can_grow))
    objectives = []
    for i in range(m):
        used = np.flatnonzero(uses[i])
        if is_maximized[i]:
            term = Term("linear", -sum(_exponents(rng, columns[j]) for j in used))
        else:
            term = _posynomial(rng, np.vstack([_costs(rng, columns[j], shapes[j]) for j in used]))
        objectives.append([term])
    model = Plain("geometric", "c" * sizes.sum(), objectives)
    for own, shape in zip(columns, shapes, strict=True):
        _constrain(rng, model, own, shape)
    return model
