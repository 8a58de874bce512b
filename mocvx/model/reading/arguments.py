"""Collecting a model's landmarks from the affine arguments of its atoms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.model.affine import Affine
from mocvx.model.calculus import Evaluator, Term
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.calculus.catalog import walk
from mocvx.model.calculus.rules.kinks import Maximum, Minimum
from mocvx.model.calculus.rules.pointwise import UserRule
from mocvx.model.geometry import Geometry, distances_to_edges
from mocvx.model.landmarks import Landmarks, Pull, pull_of
from mocvx.model.quadratic import Quadratic
from mocvx.model.reading.constraints import ConstraintReader
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.split import Split


def landmarks_of(splits: Sequence[Split], constraints: ConstraintReader) -> Landmarks:
    reader = constraints.rebuilder.reader
    found = Landmarks([], [], [], [], [], [])
    for parts in splits:
        # Where a nonconvex term is small says nothing about where its minima are.
        smooth = [] if parts.nonconvex else parts.smooth
        bent, fenced = _weighted_arguments(reader, smooth, degree=2)
        kinked, kinked_and_fenced = _weighted_arguments(reader, parts.convex, degree=1)
        fenced += kinked_and_fenced
        found.curvatures.append(np.abs(parts.quadratic.hessian_diagonal) / 2 + _profile(reader, bent))
        found.ranks.append(parts.quadratic.rank_bound + sum(len(argument.offset) for argument in bent))
        found.slopes.append(parts.quadratic.linear**2 + _profile(reader, kinked))
        found.fences.append(_profile(reader, fenced))
        if not parts.nonconvex:
            found.pulls.append(pull_of(parts.quadratic, bent + kinked + fenced))
    for form, _ in constraints.curved:
        inner = [each for part in form.atoms for each in _affine_arguments(reader, part.node)]
        arguments = [argument for _, argument, _ in inner]
        found.fences.append(_profile(reader, arguments))
        if (height := _height(reader, form, found.fences[-1])) is not None:
            found.tips.append(Pull([*arguments, height], ()))
        elif any(atom.is_incr(0) or atom.is_decr(0) for atom, _, _ in inner):
            found.tips.append(Pull(arguments, ()))
    for cone, _ in constraints.cones:
        arguments = [reader.affine_part(reader.form(arg)) for arg in cone.args]
        found.fences.append(_profile(reader, arguments))
        found.tips.append(Pull(arguments, ()))
    return found


def around_constraints(reader: Reader, curved: Sequence[Form], geometry: Geometry) -> Geometry:
    """Where the curved constraints' atoms take their sizes from.

    The objectives may pull far beyond a small set. So if the point at which the atoms' arguments are least
    lies inside it, the sizes are taken between that point and the edge.
    """
    arguments = [argument for form in curved for argument in _arguments_in(reader, form)]
    middle = pull_of(Quadratic(0.0, np.zeros(reader.layout.size)), arguments).target(geometry.anchor)
    gauges = [Evaluator(reader, form) for form in curved]
    if not gauges or not all((gauge(middle[None]) < 0).all() for gauge in gauges):
        return geometry
    edges = np.concatenate([distances_to_edges(gauge, middle, geometry.metric) for gauge in gauges])
    if not len(edges) or np.median(edges) > geometry.unit + geometry.distance(middle):
        return geometry
    return replace(geometry, anchor=middle, unit=float(np.median(edges)))


def _height(reader: Reader, form: Form, profile: Array) -> Affine | None:
    """An epigraph's linear part, which is in other coordinates than its atoms."""
    if len(form.parts) == len(form.atoms):
        return None
    height = reader.affine_part(form)
    return None if height.column_squares @ profile > 0 else height


def _arguments_in(reader: Reader, form: Form) -> list[Affine]:
    return [argument for part in form.atoms for _, argument, _ in _affine_arguments(reader, part.node)]


def _weighted_arguments(
    reader: Reader, terms: Sequence[Term], degree: int
) -> tuple[list[Affine], list[Affine]]:
    """Each argument, with its term's weight moved inside as for a function of that degree.

    Those of functions with a restricted domain come second. A logarithm is the same in any unit.
    An exponential's weight moves its argument and does not stretch it, so those all count alike.
    """
    free: list[Affine] = []
    fenced: list[Affine] = []
    heaviest = max((np.abs(weights).max() for weights, atom in terms if is_atom(atom, "exp")), default=0.0)
    for weights, atom in terms:
        factors = (heaviest * (weights != 0) if is_atom(atom, "exp") else np.abs(weights)) ** (1 / degree)
        for owner, argument, has_edge in _affine_arguments(reader, atom):
            if owner is not atom or len(argument.offset) != len(factors):
                weighted = argument.weighted(np.full(len(argument.offset), factors.max()))
            else:
                weighted = argument.weighted(factors)
            (fenced if has_edge else free).append(weighted)
    return free, fenced


def _affine_arguments(reader: Reader, atom: cp.Expression) -> Iterator[tuple[cp.Expression, Affine, bool]]:
    """At or under the atom: each atom, a varying affine argument of it, and whether it has a domain."""
    for inner, (rule, arguments, _) in walk(reader, [atom]):
        if isinstance(rule, UserRule):
            continue
        if isinstance(rule, Maximum | Minimum) and len(arguments) == 2:  # the kink is where they meet
            arguments = (Form.total([arguments[0], arguments[1].scaled(-1.0)]),)
        for form in arguments:
            if form.parts and not form.atoms and np.isfinite(form.offset).all():
                yield inner, reader.affine_part(form), bool(rule.edges)


def _profile(reader: Reader, arguments: list[Affine]) -> Array:
    return sum((argument.column_squares for argument in arguments), np.zeros(reader.layout.size))
