"""How smooth an atom is, and where it is defined."""

from __future__ import annotations

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.model.calculus.application import Application
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.calculus.catalog import application, walk, weighted_entries
from mocvx.model.calculus.intervals import image
from mocvx.model.calculus.rules.base import ANYWHERE, Edge, Smoothness
from mocvx.model.calculus.rules.kinks import MAXIMA, Min, Minimum
from mocvx.model.reading.forms import Form, Reader


class Domain(NamedTuple):
    """``argument >= 0`` in every entry; ``> 0`` if open, where the value diverges at the boundary."""

    argument: cp.Expression
    open: bool


def smoothness(reader: Reader, atom: cp.Expression) -> tuple[Smoothness, cp.Expression | None]:
    """The verdict on the atom's whole subtree and, unless it is safe, the smallest atom at fault."""
    ranges, worst, culprit = _Ranges(reader), Smoothness.SAFE, None
    for inner, applied in walk(reader, [atom]):
        verdict, edges = applied.rule.smoothness, applied.rule.edges
        # A rule with edges is singular only on them.
        if verdict is Smoothness.SINGULAR and edges and all(ranges.room(applied, edge) > 0 for edge in edges):
            continue
        if verdict > worst:
            worst, culprit = verdict, inner
    return worst, culprit


def is_piecewise_smooth(reader: Reader, atom: cp.Expression) -> bool:
    """Whether every atom of the subtree has a gradient, but for maxima, minima and absolute values."""
    return _worst_besides_maxima(reader, atom) is not Smoothness.NONSMOOTH


def has_only_maxima(reader: Reader, atom: cp.Expression) -> bool:
    """Whether those are all that keep the subtree from being safe."""
    return _worst_besides_maxima(reader, atom) is Smoothness.SAFE


def without_a_gradient(reader: Reader, atom: cp.Expression) -> cp.Expression:
    """The first atom that keeps the subtree from being piecewise smooth."""
    return next(inner for inner, _ in walk(reader, [atom]) if not is_piecewise_smooth(reader, inner))


def is_a_ridge(reader: Reader, weights: Array, atom: cp.Expression) -> bool:
    """Whether the term is a maximum with a negative weight, or a minimum with a positive one."""
    rule = application(reader, atom).rule
    return isinstance(rule, MAXIMA) and bool(
        ((weights > 0) if isinstance(rule, Minimum | Min) else (weights < 0)).any()
    )


def _worst_besides_maxima(reader: Reader, atom: cp.Expression) -> Smoothness:
    rules = [applied.rule for _, applied in walk(reader, [atom])]
    return max((rule.smoothness for rule in rules if not isinstance(rule, MAXIMA)), default=Smoothness.SAFE)


def domain(reader: Reader, atom: cp.Expression) -> list[Domain]:
    """The conditions under which the atom's subtree is defined, but for those true by construction."""
    ranges, found = _Ranges(reader), []
    for inner, applied in walk(reader, [atom]):
        for edge in applied.rule.edges:
            room = ranges.room(applied, edge)
            # log(sum_squares(x)) lacks a single point, which no constraint could exclude.
            if room < 0 or (room == 0 and edge.open and _has_concave_atom(applied.arguments[edge.argument])):
                found.append(Domain(_distance(inner, edge), edge.open))
    return found


def _has_concave_atom(form: Form) -> bool:
    return any(not is_atom(node, "quad_form") and node.is_atom_concave() for node, _ in form.atoms)


def _distance(atom: cp.Expression, edge: Edge) -> cp.Expression:
    argument = atom.args[edge.argument]
    if is_atom(atom, "geo_mean") and (entries := weighted_entries(atom)).size < argument.size:
        return cp.vec(argument, order="F")[entries.ravel()]
    if edge.side < 0:
        return edge.at - argument
    return argument - edge.at if edge.at else argument


class _Ranges:
    """Bounds on forms that hold whatever the variables are."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._spans: dict[int, tuple[float, float]] = {}

    def room(self, applied: Application, edge: Edge) -> float:
        """How far inside the edge its argument is sure to be."""
        low, high = self._of_form(applied.arguments[edge.argument])
        return low - edge.at if edge.side > 0 else edge.at - high

    def _of_form(self, form: Form) -> tuple[float, float]:
        low = high = form.offset
        for part in form.parts:
            if isinstance(part.node, cp.Variable):
                return ANYWHERE
            ends = (np.full(part.node.size, end) for end in self._of_atom(part.node))
            box = image(part.entries(), len(low), *ends)
            low, high = low + box.low, high + box.high
        return low.min(), high.max()

    def _of_atom(self, atom: cp.Expression) -> tuple[float, float]:
        if id(atom) not in self._spans:
            rule, arguments, _ = application(self._reader, atom)
            with np.errstate(all="ignore"):
                self._spans[id(atom)] = rule.span(*(self._of_form(form)[0] for form in arguments))
        return self._spans[id(atom)]
