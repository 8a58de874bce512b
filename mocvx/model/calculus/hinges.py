"""Squared hinges and their kin: an outer function that is flat at 0 hides a kink that sits there."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from mocvx.arrays import EPS, Array
from mocvx.model.calculus.application import Application, fibres, picked
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.calculus.rules.elementwise import Power
from mocvx.model.calculus.rules.kinks import Hinged
from mocvx.model.calculus.rules.reductions import Norm
from mocvx.model.reading.forms import Form, Reader


def without_kinks(reader: Reader, applied: Application) -> Application:
    """A power, Huber function or sum of squares, rewritten without its argument's kinks where it can be."""
    rule, (form,), _ = applied
    if not form.atoms or (isinstance(rule, Power) and rule.p < 1):
        return applied
    return _norm_power(reader, applied) or _hinged(reader, applied) or applied


def _norm_power(reader: Reader, applied: Application) -> Application | None:
    rule, (form,), _ = applied
    node = form.parts[0].node
    if not (isinstance(rule, Power) and is_atom(node, "pnorm") and node.p > 1):
        return None
    rows, columns, factors = form.parts[0].entries()
    lone = len(form.parts) == 1 and np.array_equal(rows, np.arange(len(form.offset)))
    if not lone or form.offset.any() or (rule.edges and (factors < 0).any()):
        return None
    entries = fibres(node)[columns]
    argument = picked(reader.form(node.args[0]), entries, np.repeat(factors, entries.shape[1]))
    return Application(Norm(float(node.p), rule.p), (argument,), (entries.shape[1:],))


def _hinged(reader: Reader, applied: Application) -> Application | None:
    rule, (form,), cores = applied
    kinks = {id(part.node): kink for part in form.atoms if (kink := _kink(reader, part.node))}
    if not kinks:
        return None
    size = len(form.offset)
    entries = [part.entries() for part in form.parts]
    crowded = np.bincount(np.concatenate([rows for rows, _, _ in entries]), minlength=size) > 1
    left, right, offset = np.ones(size), np.ones(size), form.offset.copy()
    sources, start = np.full(size, -1), 0  # each row's entry among the kinks' arguments, end to end
    for part, (rows, columns, factors) in zip(form.parts, entries, strict=True):
        if id(part.node) in kinks:
            _, level, slopes = kinks[id(part.node)]
            # Each kink must have its row to itself, and make that row 0.
            at_kink = offset[rows] + factors * level[columns]
            if crowded[rows].any() or (np.abs(at_kink) > 4 * EPS * np.abs(offset[rows])).any():
                return None
            left[rows], right[rows], offset[rows] = factors * slopes[0], factors * slopes[1], 0
            sources[rows] = start + columns
            start += part.node.size
    if rule.edges and ((left > 0) | (right < 0)).any():
        return None
    insides = [inside for inside, _, _ in kinks.values()]
    hinges = picked(Form.stacked(insides) if len(insides) > 1 else insides[0], sources)
    argument = Form.total([hinges, Form(offset, tuple(p for p in form.parts if id(p.node) not in kinks))])
    return Application(Hinged(rule), (argument, Form(left), Form(right)), cores * 3)


def _kink(reader: Reader, atom: cp.Expression) -> tuple[Form, Array, tuple[int, int]] | None:
    """z, the level, and the slopes left and right of z = 0, if the atom is level + slope * z."""
    if is_atom(atom, "abs"):
        return reader.form(atom.args[0]), np.zeros(atom.size), (-1, 1)
    if not is_atom(atom, "maximum", "minimum") or len(atom.args) != 2:
        return None
    moving, fixed = sorted(
        (reader.broadcast(arg, atom.shape) for arg in atom.args), key=lambda f: not f.parts
    )
    if fixed.parts:
        return None
    slopes = (0, 1) if is_atom(atom, "maximum") else (1, 0)
    return Form(moving.offset - fixed.offset, moving.parts), fixed.offset, slopes
