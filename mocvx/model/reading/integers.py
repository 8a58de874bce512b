"""Which entries of the user's variables are whole numbers, and which norms a switch has turned off."""

from __future__ import annotations

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.pnorm import Pnorm

from mocvx.arrays import Array, row_norms, stack_rows
from mocvx.model.affine import Affine
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.squares import is_power, owners


def boolean_entries(variable: cp.Variable) -> Array:
    return _marked(variable, variable.boolean_idx)


def integer_entries(variables: Sequence[cp.Variable]) -> Array:
    """Of the variables end to end, the boolean entries included."""
    marks = (boolean_entries(v) | _marked(v, v.integer_idx) for v in variables)
    return np.concatenate([np.zeros(0, bool), *marks])


def _marked(variable: cp.Variable, places: Sequence[Array]) -> Array:
    """``places`` holds the indices along each axis."""
    marked = np.zeros(variable.size, bool)
    if len(places):
        marked[np.ravel_multi_index(tuple(places), variable.shape or (1,), order="F")] = True
    return marked


def switched_off(reader: Reader, form: Form, values: Array) -> tuple[Array, Affine]:
    """The rows of ``form <= 0`` that these fixed values turn into "a norm ≤ 0", and what must then be 0.

    ``values`` is NaN where a coordinate is free.
    """
    rest = reader.affine_part(form)
    is_fixed = row_norms(sp.csr_array(rest.matrix)[:, np.isnan(values)]) == 0
    is_off = is_fixed & (rest(np.nan_to_num(values)[None])[0] == 0)
    arguments = [_vanishing_argument(reader, part.node) for part in form.atoms]
    for part, argument in zip(form.atoms, arguments, strict=True):
        is_off &= (argument is not None) | (row_norms(part.explicit) == 0)

    zeros = []
    for part, argument in zip(form.atoms, arguments, strict=True):
        if argument is not None:
            is_capped = is_off @ abs(part.explicit) > 0
            is_elementwise = part.node.size == part.node.args[0].size
            zeros.append(argument.taken(is_capped if is_elementwise else is_capped[owners(part.node)]))
    matrix = sp.csr_array(stack_rows([zero.matrix for zero in zeros], len(values)))
    return is_off, Affine(matrix, np.concatenate([[], *(zero.offset for zero in zeros)]))


def _vanishing_argument(reader: Reader, atom: cp.Expression) -> Affine | None:
    """Of an atom that is positive wherever its argument is not 0."""
    is_norm = isinstance(atom, cp.abs | cp.norm1 | cp.norm_inf) or (isinstance(atom, Pnorm) and atom.p >= 1)
    is_square = is_power(atom, 2) or (isinstance(atom, cp.quad_over_lin) and not reader.varies(atom.args[1]))
    return reader.affine(atom.args[0]) if is_norm or is_square else None
