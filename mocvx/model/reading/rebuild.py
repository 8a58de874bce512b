"""Copies of the user's expressions on a variable of our own, safe for CVXPY to analyse.

A copy has no parameters and no quad_form, and its variable never holds a value.
"""

from __future__ import annotations

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.quad_form import QuadForm

from mocvx.arrays import Array, Matrix, stack_rows
from mocvx.model import definite
from mocvx.model.affine import Affine
from mocvx.model.calculus import Term
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.squares import symmetric_inner


class Rebuilder:
    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.x = cp.Variable(reader.layout.size)
        self._copies: dict[int, tuple[cp.Expression, cp.Expression]] = {}

    def copy(self, expr: cp.Expression) -> cp.Expression:
        if id(expr) not in self._copies:
            self._copies[id(expr)] = expr, self._build(expr)
        return self._copies[id(expr)][1]

    def vector(self, form: Form) -> cp.Expression:
        total = self._mapped(self.reader.affine_part(form))
        for part in form.atoms:
            total = total + part.explicit @ cp.vec(self.copy(part.node), order="F")
        return total

    def total(self, terms: Sequence[Term]) -> cp.Expression:
        """The sum of the terms. Like atoms are stacked, so a sum made in a loop canonicalizes quickly."""
        groups: dict[object, list[Term]] = {}
        for term in terms:
            atom = term.atom
            stackable = isinstance(atom, Elementwise) and self._has_affine_arguments(atom)
            data = [getattr(item, "value", item) for item in atom.get_data() or ()] if stackable else ()
            groups.setdefault((type(atom), len(atom.args), repr(data)) if stackable else id(atom), []).append(
                term
            )
        sums = [
            np.concatenate([term.weights for term in group]) @ cp.vec(self._stacked(group), order="F")
            for group in groups.values()
        ]
        return cp.sum(cp.hstack(sums))

    def is_convex(self, weights: Matrix, atom: cp.Expression) -> bool:
        """Whether ``weights @ vec(atom)`` is convex by the DCP rules."""
        plain = self._has_affine_arguments(atom) and not isinstance(atom, QuadForm) and not _exponent(atom)
        judged = atom if plain else self.copy(atom)
        return bool(
            (weights.max() <= 0 or judged.is_convex()) and (weights.min() >= 0 or judged.is_concave())
        )

    def _has_affine_arguments(self, atom: cp.Expression) -> bool:
        return not any(self.reader.form(arg).atoms for arg in atom.args)

    def _stacked(self, group: list[Term]) -> cp.Expression:
        first = group[0].atom
        if len(group) == 1:
            return self.copy(first)
        arguments = []
        for i in range(len(first.args)):
            maps = [self.reader.affine_part(self.reader.broadcast(a.args[i], a.shape)) for _, a in group]
            matrix = stack_rows([each.matrix for each in maps], self.x.size)
            arguments.append(self._mapped(Affine(matrix, np.concatenate([each.offset for each in maps]))))
        return _with_arguments(first, arguments)

    def _mapped(self, affine: Affine) -> cp.Expression:
        if not abs(affine.matrix).sum():
            return cp.Constant(affine.offset)
        return affine.matrix @ self.x + affine.offset

    def _build(self, expr: cp.Expression) -> cp.Expression:
        reader = self.reader
        if not reader.varies(expr):
            return cp.Constant(reader.constant(expr))
        if (affine := reader.affine(expr)) is not None:
            plain = cp.reshape(self._mapped(affine), expr.shape, order="F")
            # The DCP rules for a composition depend on the sign that the user declared.
            return (
                nonneg_wrap(plain) if expr.is_nonneg() else nonpos_wrap(plain) if expr.is_nonpos() else plain
            )
        if isinstance(expr, QuadForm) and not reader.varies(expr.args[1]):
            vector = cp.vec(self.copy(expr.args[0]), order="F")
            return cp.reshape(
                _as_sums_of_squares(vector, symmetric_inner(reader, expr)), expr.shape, order="F"
            )
        return _with_arguments(expr, [self.copy(arg) for arg in expr.args])


def _exponent(atom: cp.Expression) -> bool:
    """Whether the atom is a power whose exponent is a parameter."""
    return isinstance(atom, Power) and isinstance(atom.p, cp.Parameter)


def _with_arguments(atom: cp.Expression, arguments: list[cp.Expression]) -> cp.Expression:
    if isinstance(atom, cp.von_neumann_entr | cp.quantum_rel_entr):  # these insist on declared symmetry
        arguments = [cp.symmetric_wrap(argument) for argument in arguments]
    return cp.power(arguments[0], float(atom.p.value)) if _exponent(atom) else atom.copy(arguments)


def _as_sums_of_squares(vector: cp.Expression, inner: Array) -> cp.Expression:
    for sign in (1, -1):
        if definite.is_semidefinite(sign * inner):
            return sign * cp.sum_squares(definite.square_root(sign * inner) @ vector)
    return cp.sum(cp.multiply(vector, inner @ vector))  # neither convex nor concave, and CVXPY agrees
