"""Convex models with ties or on unbounded sets, built so that it is known whether their ends are attained.

A block is a set with a direction in which it never ends. Every cost that it offers grows along all such
directions, so any sum of them has a least value. An objective that leaves a block out has a tie there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from disguises.plain import Plain, Row, Term

BLOCKS = ("log_sum_exp", "exp", "max", "geo_mean", "sqrt", "inv_pos", "soc", "psd")


class Block(NamedTuple):
    A: np.ndarray  # the set is atom(A v + b) <= level
    b: np.ndarray | float
    level: float
    ray: np.ndarray
    cost: Callable


def _block(rng, atom):
    n = int(rng.choice([2, 2, 3]))
    if atom == "soc":  # a hyperboloid, with the height first

        def tilted():
            return np.r_[1, rng.uniform(-0.55, 0.55, n - 1)]

        return Block(np.eye(n + 1, n), np.eye(n + 1)[n] * rng.uniform(1, 3), 0.0, np.eye(n)[0], tilted)
    sign = -1 if atom in ("log_sum_exp", "exp", "max") else 1
    if atom == "psd":  # the diagonal, beside a fixed entry
        n, A, b, level = 2, np.array([[1, 0], [0, 0], [0, 1]]), np.array([0, rng.uniform(1, 2), 0]), 0.0
    else:
        A, b = np.diag(rng.uniform(0.7, 1.5, n)), 0.0
        level = rng.uniform(0.5, 2.5) * (-1 if atom in ("geo_mean", "sqrt") else 1)
    return Block(A, b, level, sign * np.ones(n), lambda: sign * rng.uniform(0.4, 2, n))


def users(rng, blocks, m):
    """Which objectives depend on which blocks. Each has at least one of the other."""
    if blocks == m and rng.random() < 0.4:
        return np.eye(m, dtype=bool)
    while True:
        uses = rng.random((m, blocks)) < 0.55
        if uses.any(axis=0).all() and uses.any(axis=1).all():
            return uses


def cones(rng):
    m, is_unbounded = int(rng.choice([2, 2, 2, 2, 3])), rng.random() < 0.06
    atoms = [str(atom) for atom in rng.choice(BLOCKS, 1 if is_unbounded else rng.integers(1, 3))]
    blocks = [_block(rng, atom) for atom in atoms]
    sizes = [len(block.ray) for block in blocks]
    columns = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    objectives = []
    for uses in users(rng, len(blocks), m):
        used = np.flatnonzero(uses)
        cost = sum(blocks[j].cost() @ columns[j] for j in used)
        objectives.append([Term("linear", -cost if is_unbounded else cost)])
        if not is_unbounded and rng.random() < 0.2:
            own = columns[used[0]]
            objectives[-1].append(Term("squares", 0.5 * own, rng.normal(size=len(own))))
    curved = [
        (Term(atom, block.A @ own, block.b), block.level)
        for atom, block, own in zip(atoms, blocks, columns, strict=True)
    ]
    ray = blocks[0].ray if is_unbounded else None
    return Plain("cones", "c" * sum(sizes), objectives, curved=curved, ray=ray)


def open_space(rng):
    """A gain against a cost, out to a slack bound. A column at the window's edge costs ``reach`` alone."""
    n, window = int(rng.integers(1, 4)), 6.0
    cost = Term(str(rng.choice(["squares", "squares", "abs", "norm"])), np.diag(rng.uniform(0.7, 1.5, n)))
    gain = Term("linear", -rng.uniform(0.5, 2, n))
    lowest, reach = rng.choice([-np.inf, 0.0]), cost.at(window * np.eye(n)).min()
    return Plain("open", "c" * n, [[gain], [cost]], lowest, window=window, reach=reach)


def dispatch(rng):
    """Cost against emissions. Several plants emit nothing, so that the clean end has a tie to break."""
    n = int(rng.integers(4, 8))
    is_dirty = np.arange(n) < n // 2
    cost = [Term("linear", rng.uniform(1, 2, n) + ~is_dirty * rng.uniform(1, 6, n))]
    if rng.random() < 0.3:
        cost.append(Term("squares", 0.3 * np.eye(n)))
    objectives = [cost, [Term("linear", is_dirty * rng.uniform(1, 3, n))]]
    demand = Row(-np.ones(n), -rng.uniform(2, 3))
    upper = rng.uniform(2, 4, n) if rng.random() < 0.6 else np.inf
    return Plain("dispatch", "c" * n, objectives[:: rng.choice([1, -1])], 0.0, upper, rows=[demand])
