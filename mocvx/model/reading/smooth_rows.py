"""Recognizing powers, logarithms, exponentials and entropies of affine arguments, entry by entry."""

from __future__ import annotations

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.model.affine import Affine
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.calculus.rules.elementwise import Power as PowerRule
from mocvx.model.conjugates import Entropy, Exponential, Function, Logistic, Power
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.piecewise import affine_arguments, inside_hinge


class SmoothTerm(NamedTuple):
    """Σ strengths·f(argument) + tilts·argument + constant."""

    function: Function
    argument: Affine
    strengths: Array
    tilts: Array | float = 0.0
    constant: float = 0.0


def smooth_terms(reader: Reader, weights: Array, atom: cp.Expression) -> list[SmoothTerm] | None:
    """The convex ``weights @ vec(atom)`` as such terms, or None."""
    if is_atom(atom, "power"):
        return _powers(reader, weights, atom)
    if not is_atom(atom, "exp", "logistic", "log", "entr", "rel_entr", "kl_div"):
        return None
    arguments = affine_arguments(reader, atom)
    if arguments is None:
        return None
    u = arguments[0]
    if is_atom(atom, "exp"):
        return [SmoothTerm(Exponential(), u, weights)]
    if is_atom(atom, "logistic"):
        return [SmoothTerm(Logistic(), u, weights)]
    if is_atom(atom, "log"):
        shifted = Affine(u.matrix, u.offset + is_atom(atom, "log1p"))
        return [SmoothTerm(Power(0.0), _negated(shifted), -weights)]
    if is_atom(atom, "entr"):
        return [SmoothTerm(Entropy(), _negated(u), -weights)]
    return _divergence(weights, atom, *arguments)


def _powers(reader: Reader, weights: Array, atom: cp.Expression) -> list[SmoothTerm] | None:
    """A domain that includes its edge is among the constraints, so a function may go on past that edge."""
    p, inside = float(atom.p.value), atom.args[0]
    if p in (0, 1):
        return None
    strengths = np.abs(p * weights)
    is_even = not PowerRule(p).edges
    if p > 1 and is_atom(inside, "abs"):
        inside, is_even = inside.args[0], True
    u = reader.affine(inside)
    if u is None and p > 1:
        u, is_even = inside_hinge(reader, reader.form(inside)), False
    if u is None:
        return None
    sides = (u, _negated(u)) if is_even else (u,) if p > 1 else (_negated(u),)
    return [SmoothTerm(Power(p), side, strengths) for side in sides]


def _divergence(weights: Array, atom: cp.Expression, u: Affine, v: Affine) -> list[SmoothTerm] | None:
    """u log(u / v), less u − v for ``kl_div``, where one of the two is constant and positive."""
    shift = 1.0 * is_atom(atom, "kl_div")
    if atom.args[1].is_constant() and (v.offset > 0).all():
        tilts = weights * (np.log(v.offset) + shift)
        return [SmoothTerm(Entropy(), _negated(u), weights, tilts, float(shift * weights @ v.offset))]
    if atom.args[0].is_constant() and (u.offset >= 0).all():
        constant = float(weights @ (Entropy().value(-u.offset) - shift * u.offset))
        return [SmoothTerm(Power(0.0), _negated(v), weights * u.offset, -shift * weights, constant)]
    return None


def _negated(u: Affine) -> Affine:
    return Affine(-u.matrix, -u.offset)
