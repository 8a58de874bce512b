"""Atoms rewritten so that their arguments are of order 1, before CVXPY puts them in conic form.

The cone for u² holds the constant 1 beside u and its square. With u in dollars, no solver can resolve
all three. Most atoms are homogeneous, or nearly so, and the size of their argument can be moved outside.
"""

from __future__ import annotations

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.model.calculus.atom_classes import is_atom

Builder = Callable[[list[cp.Expression]], cp.Expression]
STEP = 64.0  # sizes are rounded to powers of this, so that a well-scaled atom stays as it was written
MOST_SHIFT = 4 * np.log(STEP)  # an exponential farther from 1 than this may well be so only at the anchor

_ENTRY_BY_ENTRY = ("power", "log", "entr")
# Scaling all the arguments of these scales the value by as much.
_OF_DEGREE_ONE = (
    "abs",
    "maximum",
    "minimum",
    "max",
    "min",
    "norm1",
    "norm_inf",
    "pnorm",
    "sum_largest",
    "geo_mean",
    "rel_entr",
    "kl_div",
)


def can_be_normalized(atom: cp.Expression) -> bool:
    return is_atom(atom, "huber", "quad_over_lin", *_ENTRY_BY_ENTRY, *_OF_DEGREE_ONE)


def normalized(
    atom: cp.Expression, arguments: list[cp.Expression], magnitudes: list[Array], build: Builder
) -> cp.Expression:
    """The same function as ``build(arguments)``, given the typical magnitude of each argument's entries."""
    first = arguments[0]
    size = _typical(magnitudes[0])
    if is_atom(atom, *_ENTRY_BY_ENTRY):
        return _entry_by_entry(
            atom, first, power_of_step(magnitudes[0], size).reshape(first.shape, order="F"), build
        )
    if is_atom(atom, "huber"):
        threshold = float(atom.M.value)
        size = min(size, _typical(np.array([threshold])))  # only the quadratic stretch needs a cone
        return build(arguments) if size == 1 else size**2 * cp.huber(first / size, threshold / size)
    if is_atom(atom, "quad_over_lin"):
        below = _typical(magnitudes[1])
        if size == below == 1:
            return build(arguments)
        return size**2 / below * build([first / size, arguments[1] / below])
    varying = [sizes for sizes, argument in zip(magnitudes, arguments, strict=True) if argument.variables()]
    size = _typical(np.concatenate([np.zeros(0), *varying]))
    return build(arguments) if size == 1 else size * build([argument / size for argument in arguments])


def normalized_exponential(u: cp.Expression, typical: Array) -> cp.Expression:
    """exp(u), given a typical value of each entry of u. A factor moves outside by shifting u."""
    shifts = np.clip(typical, -MOST_SHIFT, MOST_SHIFT)
    sizes = power_of_step(np.exp(shifts), default=1.0).reshape(u.shape, order="F")
    return cp.exp(u) if (sizes == 1).all() else cp.multiply(sizes, cp.exp(u - np.log(sizes)))


def _entry_by_entry(atom: cp.Expression, u: cp.Expression, sizes: Array, build: Builder) -> cp.Expression:
    if (sizes == 1).all():
        return build([u])
    scaled = build([cp.multiply(1 / sizes, u)])
    if is_atom(atom, "log"):
        return scaled + np.log(sizes)
    if is_atom(atom, "entr"):
        return cp.multiply(sizes, scaled) - cp.multiply(np.log(sizes), u) if u.is_affine() else build([u])
    return cp.multiply(sizes ** float(atom.p.value), scaled)


def _typical(magnitudes: Array) -> float:
    usable = magnitudes[np.isfinite(magnitudes) & (magnitudes > 0)]
    return float(power_of_step(np.median(usable), 1.0)) if len(usable) else 1.0


def power_of_step(magnitudes: Array, default: float) -> Array:
    """The nearest to each magnitude, or to the default where a magnitude is 0 or infinite."""
    usable = np.isfinite(magnitudes) & (magnitudes > 0)
    exponents = np.log(np.where(usable, magnitudes, default)) / np.log(STEP)
    return np.asarray(STEP ** np.round(exponents))
