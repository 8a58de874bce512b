"""A nonconvex model as rows that can be linearized: objectives, constraints ≤ 0, and the pieces of kinks."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mocvx.arrays import Array, dense
from mocvx.model.calculus.graph import sum_of
from mocvx.model.calculus.piecewise_tape import PiecewiseTape
from mocvx.model.calculus.verdicts import has_only_maxima, is_piecewise_smooth
from mocvx.model.reading.forms import Form

if TYPE_CHECKING:
    from mocvx.model.model import Model

MOST_DENSE = 300  # convex rows and kinks; with more, a sparse solver should have them


class Values(NamedTuple):
    objectives: Array  # +∞ outside the domain of any row
    constraints: Array
    pieces: Array
    kinks: Array


class Rows:
    """The convex terms and constraints are among them if ``is_whole``. Else a conic form holds those.

    The constraints are the linear and the convex ones, the nonconvex ones, and each equation again, negated.
    """

    def __init__(self, model: Model) -> None:
        source, region = model.source, model.region
        self.is_whole = _can_be_whole(model)
        self._quadratics = [objective.quadratic for objective in model.objectives]
        self._g = [None if self.is_whole else objective.g for objective in model.objectives]
        self._linear = region.rows.taken(slice(None if self.is_whole else 0))

        terms = [parts.smooth + parts.kinked + parts.convex * self.is_whole for parts in source.splits]
        curved = [form for form, _ in source.constraints.curved] * self.is_whole
        nonconvex = [each.form for each in source.constraints.nonconvex]
        self.tape = PiecewiseTape(source.reader, Form.stacked([*map(sum_of, terms), *curved, *nonconvex]))
        linear = len(self._linear.offset)
        equal = [
            region.equal[:linear],
            np.zeros(region.curved_size * self.is_whole, bool),
            region.nonconvex_equal,
        ]
        self._equations = np.flatnonzero(np.concatenate(equal))
        self._distinct = linear + self.tape.form_rows - model.count

        self.objectives = slice(0, model.count)
        self.constraints = slice(model.count, model.count + self._distinct + len(self._equations))
        self.pieces = slice(self.constraints.stop, self.constraints.stop + len(self.tape.owners))

    def values(self, x: Array) -> Values:
        rows, kinks = self.tape.values(x)
        objectives, constraints, pieces = self._in_order(rows, self._linear(x))
        for i, (quadratic, g) in enumerate(zip(self._quadratics, self._g, strict=True)):
            objectives[:, i] += quadratic.value(x) + (0.0 if g is None else g(x)[:, 0])
        objectives[~np.isfinite(rows.sum(axis=1) + objectives.sum(axis=1))] = np.inf
        return Values(objectives, constraints, pieces, kinks)

    def jacobian(self, x: Array) -> Array:
        """Of every row in (x, s), without the convex terms that a conic form holds."""
        own = self.tape.jacobian(x)
        linear = np.zeros((len(x), len(self._linear.offset), own.shape[2]))
        linear[:, :, : x.shape[1]] = dense(self._linear.matrix)
        jacobian = np.concatenate(self._in_order(own, linear), axis=1)
        jacobian[:, self.objectives, : x.shape[1]] += self._quadratic_gradients(x)
        return jacobian

    def curved_gradient(self, x: Array, kinks: Array, multipliers: Array) -> Array:
        """Of each point's combination of the rows in (x, s), but for the linear rows' constant share."""
        weights = multipliers[:, self.objectives]
        on_constraints = self.netted(multipliers[:, self.constraints])[:, len(self._linear.offset) :]
        gradient = self.tape.gradient(
            x, kinks, np.hstack([weights, on_constraints, multipliers[:, self.pieces]])
        )
        gradient[:, : x.shape[1]] += (weights[:, None] @ self._quadratic_gradients(x))[:, 0]
        return gradient

    def netted(self, multipliers: Array) -> Array:
        """The constraints' multipliers with one for each equation, of either sign."""
        net = multipliers[:, : self._distinct].copy()
        net[:, self._equations] -= multipliers[:, self._distinct :]
        return net

    def without_opposites(self, multipliers: Array) -> Array:
        """The constraints' multipliers, less what the two sides of an equation cancel."""
        net = self.netted(multipliers)
        return np.maximum(np.hstack([net, -net[:, self._equations]]), 0.0)

    def _in_order(self, on_tape: Array, linear: Array) -> tuple[Array, Array, Array]:
        objectives, constraints, pieces = np.split(
            on_tape, [self.objectives.stop, self.tape.form_rows], axis=1
        )
        constraints = np.concatenate([linear, constraints], axis=1)
        return (
            objectives.copy(),
            np.concatenate([constraints, -constraints[:, self._equations]], axis=1),
            pieces,
        )

    def _quadratic_gradients(self, x: Array) -> Array:
        gradients = np.empty((len(x), len(self._quadratics), x.shape[1]))
        for i, quadratic in enumerate(self._quadratics):
            quadratic.gradient(x, out=gradients[:, i])
        return gradients


def _can_be_whole(model: Model) -> bool:
    """A Euclidean norm in an objective cannot: a minimum often lies at its tip, which has no slope."""
    source = model.source
    in_objectives = [term.atom for parts in source.splits for term in parts.convex]
    in_constraints = [part.node for form, _ in source.constraints.curved for part in form.atoms]
    size = len(model.region.equal) + sum(atom.args[0].size for atom in in_objectives)
    return (
        not source.constraints.cones
        and size <= MOST_DENSE
        and all(has_only_maxima(source.reader, atom) for atom in in_objectives)
        and all(is_piecewise_smooth(source.reader, atom) for atom in in_constraints)
    )
