"""Each objective as a smooth f plus a convex g."""

from __future__ import annotations

from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.transforms.indicator import indicator

from mocvx.arrays import dense
from mocvx.errors import ModelError
from mocvx.model.calculus import Smoothness, Term, UserFunction, smoothness
from mocvx.model.calculus.verdicts import is_a_ridge, is_piecewise_smooth, without_a_gradient
from mocvx.model.quadratic import Quadratic, Square
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.rebuild import Rebuilder
from mocvx.model.reading.squares import as_norm, as_squares, assemble, is_power
from mocvx.model.reading.statement import Goal, describe


@dataclass
class Split:
    """The terms of one objective, turned into a minimization."""

    quadratic: Quadratic = field(init=False)
    squares: list[Term] = field(default_factory=list)  # what went into ``quadratic``
    smooth: list[Term] = field(default_factory=list)  # the rest of f
    convex: list[Term] = field(default_factory=list)  # g
    kinked: list[Term] = field(default_factory=list)  # not convex, and smooth but for maxima
    nonconvex: list[Term] = field(default_factory=list)  # those, and any of ``smooth`` not known to be convex
    constraints: list[cp.Constraint] = field(default_factory=list)  # from indicator terms


def split(goal: Goal, rebuilder: Rebuilder) -> Split:
    reader, parts, squares = rebuilder.reader, Split(), list[Square]()
    form = reader.form(goal.expression).scaled(-1.0 if goal.maximize else 1.0)
    require_finite(form, goal.where)
    for part in form.atoms:
        term = simplified(reader, Term(dense(part.explicit)[0], part.node))
        if not term.weights.any():
            continue
        if isinstance(term.atom, indicator):
            if term.weights[0] < 0:
                raise ModelError(f"The indicator in {goal.where} has the wrong sign: it must penalize.")
            parts.constraints += term.atom.args
        elif (found := as_squares(reader, *term)) is not None:
            squares += found
            parts.squares.append(term)
        else:
            _place(term, parts, goal, rebuilder)
    parts.quadratic = assemble(reader.affine_part(form), squares)
    return parts


def require_finite(form: Form, where: str, allow_infinite_offset: bool = False) -> None:
    matrices = [part.matrix for part in form.parts if part.matrix is not None]
    finite = all(np.isfinite(m.data if sp.issparse(m) else m).all() for m in matrices)
    if not finite or (np.isnan(form.offset) if allow_infinite_offset else ~np.isfinite(form.offset)).any():
        raise ModelError(
            f"A coefficient of {where} is infinite or NaN. Look for a division by zero, or a function "
            "of data outside its domain. Only bounds may be infinite."
        )


def require_pieces(reader: Reader, atom: cp.Expression, where: str) -> None:
    """For a term that is not convex, which can only be linearized."""
    if not is_piecewise_smooth(reader, atom):
        culprit = without_a_gradient(reader, atom)
        inside = "" if culprit is atom else f" inside {describe(atom)}"
        raise ModelError(
            f"In {where}, {type(culprit).__name__} is not smooth, and as used there "
            f"({describe(culprit)}{inside}) it is not convex by the DCP rules. Check its sign, or use a "
            "smooth stand-in."
        )


def holds_user_function(atom: cp.Expression) -> bool:
    """No conic solver can take such an atom, convex or not."""
    return UserFunction in atom.atoms()


def simplified(reader: Reader, term: Term) -> Term:
    """The root of a sum of squares is a norm, though the DCP rules cannot see it."""
    if is_power(term.atom, 0.5) and term.atom.size == 1:
        inside = reader.form(term.atom.args[0])
        if len(inside.parts) == 1 and not inside.offset.any():
            factor, norm = dense(inside.parts[0].explicit)[0, 0], as_norm(reader, inside.parts[0].node)
            if norm is not None and factor > 0:
                return Term(term.weights * np.sqrt(factor), norm)
    return term


def _place(term: Term, parts: Split, goal: Goal, rebuilder: Rebuilder) -> None:
    """Into f if its gradient is safe, else into g if it is convex, else into f if it has any gradient."""
    reader = rebuilder.reader
    verdict, _ = smoothness(reader, term.atom)
    convex = rebuilder.is_convex(*term)
    if convex and verdict is not Smoothness.SAFE and not holds_user_function(term.atom):
        parts.convex.append(term)
    elif verdict is not Smoothness.NONSMOOTH:
        parts.smooth.append(term)
        if not convex:
            parts.nonconvex.append(term)
    elif is_a_ridge(reader, *term):
        raise ModelError(
            f"In {goal.where}, {describe(term.atom)} is not {'concave' if goal.maximize else 'convex'}: "
            f"with that sign, {type(term.atom).__name__} is a choice among its pieces. Check the sign, or "
            "make the choice with a boolean variable."
        )
    else:
        require_pieces(reader, term.atom, goal.where)
        parts.kinked.append(term)
        parts.nonconvex.append(term)
