"""Copies of the user's expressions on a variable of our own, safe for CVXPY to analyse.

A copy has no parameters and no quad_form, and its variable never holds a value.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.quad_form import QuadForm

from mocvx.arrays import Array, Matrix
from mocvx.errors import ModelError
from mocvx.model import definite
from mocvx.model.affine import Affine
from mocvx.model.calculus import Evaluator, Term
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.geometry import Geometry, probes
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.magnitudes import can_be_normalized, normalized, normalized_exponential
from mocvx.model.reading.squares import symmetric_inner


class Rebuilder:
    """Given the model's geometry, each atom's arguments are also scaled to be of order 1.

    An exponential is scaled by its value at the anchor, which is right only once that is feasible.
    """

    def __init__(self, reader: Reader, geometry: Geometry | None = None, scales_exp: bool = False) -> None:
        self.reader = reader
        self.geometry = geometry
        self.scales_exp = scales_exp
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
            stackable = isinstance(term.atom, Elementwise) and self._has_affine_arguments(term.atom)
            groups.setdefault(_function_of(term.atom) if stackable else id(term.atom), []).append(term)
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
        forms = [
            Form.stacked([self.reader.broadcast(atom.args[i], atom.shape) for _, atom in group])
            for i in range(len(first.args))
        ]
        return self._applied(first, [self._mapped(self.reader.affine_part(form)) for form in forms], forms)

    def _applied(
        self, atom: cp.Expression, arguments: list[cp.Expression], forms: list[Form]
    ) -> cp.Expression:
        """The atom's function on other arguments, which equal the forms."""
        if self.geometry is not None and self.scales_exp and is_atom(atom, "exp"):
            at_anchor = self._evaluator(forms[0])(self.geometry.anchor[None])[0]
            return normalized_exponential(arguments[0], at_anchor)
        if self.geometry is None or not can_be_normalized(atom):
            return _with_arguments(atom, arguments)
        magnitudes = [self._magnitudes(form, self.geometry) for form in forms]
        return normalized(atom, arguments, magnitudes, partial(_with_arguments, atom))

    def _magnitudes(self, form: Form, geometry: Geometry) -> Array:
        """How large each entry is around the anchor."""
        steps = geometry.unit * geometry.metric * probes(self.x.size)
        return np.fmax.reduce(np.abs(self._evaluator(form)(geometry.anchor + steps)), axis=0)

    def _evaluator(self, form: Form) -> Evaluator | Affine:
        return Evaluator(self.reader, form) if form.atoms else self.reader.affine_part(form)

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
            return cp.reshape(self._sum_of_squares(expr), expr.shape, order="F")
        arguments = [self.copy(arg) for arg in expr.args]
        return self._applied(expr, arguments, [reader.form(arg) for arg in expr.args])

    def _sum_of_squares(self, atom: QuadForm) -> cp.Expression:
        vector = cp.vec(self.copy(atom.args[0]), order="F")
        inner = symmetric_inner(self.reader, atom)
        for sign in (1, -1):
            if definite.is_semidefinite(sign * inner):
                root = definite.square_root(sign * inner)
                squares = cp.sum_squares(root @ vector)
                forms = [self.reader.form(atom.args[0]).mapped(root), Form(np.ones(1))]
                return sign * self._applied(squares, squares.args, forms)
        return cp.sum(cp.multiply(vector, inner @ vector))  # neither convex nor concave, and CVXPY agrees


def _function_of(atom: cp.Expression) -> Hashable:
    """Equal for two elementwise atoms only if they are the same function, to the last bit of its data."""
    data = [getattr(item, "value", item) for item in atom.get_data() or ()]
    return type(atom), len(atom.args), *(np.asarray(item, float).tobytes() for item in data)


def _exponent(atom: cp.Expression) -> bool:
    """Whether the atom is a power whose exponent is a parameter."""
    return isinstance(atom, Power) and isinstance(atom.p, cp.Parameter)


def _with_arguments(atom: cp.Expression, arguments: list[cp.Expression]) -> cp.Expression:
    if isinstance(atom, cp.von_neumann_entr | cp.quantum_rel_entr):  # these insist on declared symmetry
        arguments = [cp.symmetric_wrap(argument) for argument in arguments]
    if isinstance(atom, cp.gmatmul):  # which insists on a variable that is declared positive
        raise ModelError(
            "gmatmul is taken only in a geometric program, where every term obeys the DGP rules."
        )
    if not isinstance(atom, Power):
        return atom.copy(arguments)
    # CVXPY evaluates a power at the exponent given, but by default solves for a nearby fraction.
    exponent = float(atom.p.value)
    power = cp.power(arguments[0], exponent) if _exponent(atom) else atom.copy(arguments)
    return power if float(power.p_used) == exponent else cp.power(arguments[0], exponent, approx=False)
