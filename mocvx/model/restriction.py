"""A quadratic model with a separable g, on some of its coordinates. The others stay where they are."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

from mocvx.arrays import Array
from mocvx.model.affine import Affine
from mocvx.model.model import Model
from mocvx.model.prox import Penalties
from mocvx.model.quadratic import Quadratic, Square


def restricted(model: Model, penalties: Penalties, columns: Array, x: Array) -> tuple[Model, Penalties]:
    """Only the smooth parts, the penalties and the linear constraints of the result may be used."""
    rest = x.copy()
    rest[columns] = 0.0
    part = copy(model)
    part.size = len(columns)
    part.objectives = [
        replace(o, quadratic=_quadratic(o.quadratic, columns, x, rest)) for o in model.objectives
    ]
    lower, upper = model.region.lower[columns], model.region.upper[columns]
    part.region = replace(
        model.region, lower=lower, upper=upper, rows=_affine(model.region.rows, columns, rest)
    )
    own = replace(
        penalties,
        linear=penalties.linear[:, columns],
        centres=penalties.centres[:, columns],
        weights=penalties.weights[:, :, columns],
        lower=lower,
        upper=upper,
    )
    constant = own.constant + penalties.value(x[None])[0] - own.value(x[None, columns])[0]
    return part, replace(own, constant=constant)


def _affine(affine: Affine, columns: Array, rest: Array) -> Affine:
    return Affine(affine.by_columns[:, columns], affine(rest[None])[0])


def _quadratic(quadratic: Quadratic, columns: Array, x: Array, rest: Array) -> Quadratic:
    own = Quadratic(
        constant=0.0,
        linear=quadratic.linear[columns],
        diagonal=None if quadratic.diagonal is None else quadratic.diagonal[columns],
        centre=None if quadratic.centre is None else quadratic.centre[columns],
        squares=tuple(Square(_affine(s.argument, columns, rest), s.inner) for s in quadratic.squares),
    )
    return replace(own, constant=float(quadratic.value(x[None])[0] - own.value(x[None, columns])[0]))
