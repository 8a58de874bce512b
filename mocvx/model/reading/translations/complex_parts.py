"""Complex variables and data, as their real and imaginary parts.

CVXPY's own rules split most atoms. Those here keep a sum of squares or a norm one flat atom, which mocvx can
recognize.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import Equality, Zero
from cvxpy.lin_ops.lin_utils import get_id
from cvxpy.reductions.complex2real.canonicalizers import CANON_METHODS

from mocvx.arrays import Array
from mocvx.errors import ModelError
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.reading.squares import is_euclidean, is_power
from mocvx.model.reading.statement import Statement, describe
from mocvx.model.reading.translations.base import Translation, once_each, with_arguments
from mocvx.results.legend import Slot
from mocvx.results.solution import Solution


class Parts(NamedTuple):
    """None is zero."""

    real: Any
    imaginary: Any = None

    @property
    def present(self) -> list[Any]:
        return [part for part in self if part is not None]

    def filled(self, shape: tuple[int, ...]) -> list[cp.Expression]:
        return [cp.Constant(np.zeros(shape)) if part is None else part for part in self]


class InRealParts(Translation):
    note = "Complex numbers are taken as their real and imaginary parts."

    def __init__(self, statement: Statement) -> None:
        self._user = statement
        self._structure: list[cp.Constraint] = []
        self._variables = {variable.id: self._of_variable(variable) for variable in statement.variables}
        self._parts = once_each(self._split)
        self._constraints = [self._of_constraint(constraint) for constraint in statement.constraints]
        objectives = [self._real(goal.expression, goal.where) for goal in statement.goals]
        variables = [part for parts in self._variables.values() for part in parts.present]
        self.statement = statement.restated(objectives, self._constraints, variables, self._structure)

    def start(self, x: Array) -> Array:
        return np.pad(x, (0, sum(variable.size for variable in self.statement.variables) - len(x)))

    def solutions(self, found: list[Solution]) -> list[Solution]:
        """With a complex multiplier for each complex constraint."""
        legend = found[0]._legend
        if any(solution._multipliers is None for solution in found):
            return found
        flat = np.array([solution._multipliers for solution in found])
        slots: dict[int, tuple[Slot, ...]] = {}
        for constraint, own in zip(self._user.constraints, self._constraints, strict=True):
            first, *others = (legend.constraints[each.id] for each in own)
            if others:
                slots[constraint.id] = (replace(first[0], imaginary=others[0][0].start),)
            elif first[-1].shape != constraint.args[-1].shape and isinstance(constraint, cp.PSD | cp.SOC):
                flat, last = _appended(flat, _complex_multiplier(constraint, first[-1].read(flat)))
                slots[constraint.id] = (*first[:-1], last)
            else:
                slots[constraint.id] = first
        legend = replace(legend, constraints=slots)
        return [
            replace(each, _legend=legend, _multipliers=row) for each, row in zip(found, flat, strict=True)
        ]

    def _of_variable(self, variable: cp.Variable) -> Parts:
        if variable.is_real():
            return Parts(variable)
        has, shape = variable.attributes, variable.shape
        is_hermitian = has["hermitian"] or has["PSD"] or has["NSD"]
        pattern = {name: has[name] for name in ("diag", "sparsity") if has[name]}
        real = cp.Variable(shape, f"real({variable.name()})", **pattern)
        imaginary = cp.Variable(shape, f"imag({variable.name()})", **pattern)
        if has["imag"]:
            self._structure.append(real == 0)
        if is_hermitian:
            self._structure.append(cp.diag(imaginary) == 0)
            if variable.size > 1:
                self._structure += [
                    cp.upper_tri(real - real.T) == 0,
                    cp.upper_tri(imaginary + imaginary.T) == 0,
                ]
        if has["PSD"] or has["NSD"]:
            self._structure.append((1 if has["PSD"] else -1) * _as_real_matrix(real, imaginary) >> 0)
        return Parts(real, imaginary)

    def _real(self, expression: cp.Expression, where: str) -> cp.Expression:
        parts = self._parts(expression)
        if parts.imaginary is not None:
            raise ModelError(f"{describe(expression)} in {where} is complex. Take its cp.real or cp.abs.")
        return parts.real

    def _of_constraint(self, constraint: cp.Constraint) -> list[cp.Constraint]:
        parts = [self._parts(argument) for argument in constraint.args]
        if all(each.imaginary is None for each in parts):
            return [with_arguments(constraint, [each.real for each in parts])]
        last = parts[-1].filled(constraint.args[-1].shape)
        if isinstance(constraint, Equality | Zero):
            return [part == 0 for part in self._parts(constraint.expr).filled(constraint.shape)]
        if isinstance(constraint, cp.PSD):
            return [_as_real_matrix(*last) >> 0]
        if isinstance(constraint, cp.SOC) and parts[0].imaginary is None:
            stacked = cp.concatenate(last, axis=constraint.axis) if last[0].ndim > 1 else _end_to_end(last)
            return [cp.SOC(parts[0].real, stacked, axis=constraint.axis)]
        raise ModelError(f"{describe(constraint)} orders complex numbers. Compare their cp.real or cp.abs.")

    def _split(self, node: cp.Expression) -> Parts:
        if isinstance(node, cp.Variable):
            return self._variables[node.id]
        if not node.args or not node.variables():
            return _of_constant(node)
        if is_power(node, 2) and is_atom(node.args[0], "abs") and node.args[0].args[0].is_complex():
            return Parts(sum(cp.square(part) for part in self._parts(node.args[0].args[0]).present))
        if (
            is_atom(node, "quad_over_lin")
            and is_atom(node.args[0], "abs")
            and node.args[0].args[0].is_complex()
        ):
            return self._parts(node.copy([node.args[0].args[0], node.args[1]]))
        parts = [self._parts(argument) for argument in node.args]
        if all(each.imaginary is None for each in parts):
            return _of_real_arguments(node, [each.real for each in parts])
        return _of_complex_arguments(node, parts)


def _of_constant(node: cp.Expression) -> Parts:
    if all(leaf.is_real() for leaf in (*node.constants(), *node.parameters())):
        return Parts(node)
    value = node.value if sp.issparse(node.value) else np.asarray(node.value)
    return Parts(cp.Constant(value.real), cp.Constant(value.imag) if abs(value.imag).max() else None)


def _of_real_arguments(node: cp.Expression, arguments: list[cp.Expression]) -> Parts:
    if isinstance(node, cp.real | cp.conj):
        return Parts(arguments[0])
    return Parts(0 * arguments[0] if isinstance(node, cp.imag) else with_arguments(node, arguments))


def _of_complex_arguments(node: cp.Expression, parts: list[Parts]) -> Parts:
    first = parts[0].filled(node.args[0].shape)
    if is_atom(node, "quad_over_lin"):
        if getattr(node, "axis", None) is not None:
            return Parts(sum(node.copy([part, parts[1].real]) for part in parts[0].present))
        return Parts(node.copy([_end_to_end(parts[0].present), parts[1].real]))
    if is_euclidean(node) and node.size == 1:
        return Parts(cp.reshape(cp.norm(_end_to_end(parts[0].present)), node.shape, order="F"))
    if is_atom(node, "quad_form") and not node.args[1].variables():
        real, imaginary = (
            sp.csr_array(np.atleast_2d(part.value) if not sp.issparse(part.value) else part.value)
            for part in parts[1].filled(node.args[1].shape)
        )
        matrix = sp.block_array([[real, -imaginary], [imaginary, real]], format="csr")
        matrix = matrix if sp.issparse(node.args[1].value) else matrix.toarray()
        return Parts(cp.reshape(cp.quad_form(_end_to_end(first), cp.psd_wrap(matrix)), node.shape, order="F"))
    rule = CANON_METHODS.get(type(node))
    if rule is None:
        raise ModelError(f"{type(node).__name__} takes no complex argument, and has one in {describe(node)}.")
    reals, imaginaries = map(list, zip(*parts, strict=True))
    return Parts(*rule(node, reals, imaginaries, defaultdict(get_id)))


def _end_to_end(parts: list[cp.Expression]) -> cp.Expression:
    return cp.hstack([cp.vec(part, order="F") for part in parts])


def _as_real_matrix(real: cp.Expression, imaginary: cp.Expression) -> cp.Expression:
    """It can be made positive semidefinite if and only if the Hermitian matrix is.

    The helpers could be 0. But the cone's multiplier would then not be unique, which costs a solver digits.
    """
    on, off = (cp.Variable(real.shape, symmetric=True) for _ in range(2))
    return cp.bmat([[real + on, off - imaginary], [off + imaginary, real - on]])


def _complex_multiplier(cone: cp.Constraint, stack: Array) -> Array:
    """For each point, from the multiplier of the real cone."""
    if isinstance(cone, cp.SOC):
        real, imaginary = np.split(stack, 2, axis=1 + cone.axis)
        return (real + 1j * imaginary).reshape(len(stack), *cone.args[1].shape)
    (top_left, top_right), (bottom_left, bottom_right) = (
        np.split(half, 2, axis=2) for half in np.split(stack, 2, axis=1)
    )
    return np.asarray(top_left + bottom_right + 1j * (bottom_left - top_right))


def _appended(flat: Array, stack: Array) -> tuple[Array, Slot]:
    entries = stack.reshape(len(stack), -1, order="F")
    slot = Slot(flat.shape[1], stack.shape[1:], imaginary=flat.shape[1] + entries.shape[1])
    return np.hstack([flat, entries.real, entries.imag]), slot
