"""An atom as a rule applied to forms, with their entries laid out as the rule wants them."""

from __future__ import annotations

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from mocvx.arrays import Array
from mocvx.model.calculus.rules.base import Rule
from mocvx.model.reading.forms import Form, Reader
from mocvx.model.reading.linear_maps import gather, positions

Shape = tuple[int, ...]


class Application(NamedTuple):
    """Argument i, reshaped to (items, *cores[i]), goes into the rule, and vec(atom) comes out."""

    rule: Rule
    arguments: tuple[Form, ...]
    cores: tuple[Shape, ...]


def elementwise(reader: Reader, atom: cp.Expression, rule: Rule) -> Application:
    arguments = tuple(reader.broadcast(arg, atom.shape) for arg in atom.args)
    return Application(rule, arguments, ((),) * len(arguments))


def reduction(reader: Reader, atom: cp.Expression, rule: Rule) -> Application:
    """One item for each entry of the atom, holding the entries of its first argument that reduce to it."""
    form = reader.form(atom.args[0])
    if atom.size == 1:
        return Application(rule, (form,), ((atom.args[0].size,),))
    entries = fibres(atom)
    return Application(rule, (picked(form, entries),), (entries.shape[1:],))


def whole(reader: Reader, atom: cp.Expression, rule: Rule, shapes: list[Shape] | None = None) -> Application:
    """One item, whose cores are the arguments transposed."""
    cores = tuple(shape[::-1] for shape in shapes or [arg.shape for arg in atom.args])
    return Application(rule, tuple(reader.form(arg) for arg in atom.args), cores)


def fibres(atom: cp.Expression) -> Array:
    """Row i holds the positions, in its first argument, that a reduction's entry i is made of."""
    shape, axis = atom.args[0].shape, getattr(atom, "axis", None)
    axes = tuple(range(len(shape))) if axis is None or not shape else normalize_axis_tuple(axis, len(shape))
    return np.moveaxis(positions(shape), axes, range(len(axes))).reshape((-1, atom.size), order="F").T


def picked(form: Form, entries: Array, factors: Array | None = None) -> Form:
    """The given entries of a form, in C order, each times its factor."""
    entries, size = entries.ravel(), len(form.offset)
    if factors is None and np.array_equal(entries, np.arange(size)):
        return form
    return form.mapped(gather(entries, size, factors))
