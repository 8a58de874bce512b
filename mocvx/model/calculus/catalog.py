"""Which rule each of CVXPY's nonlinear atoms follows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom

from mocvx.model.calculus.application import Application, elementwise, fibres, picked, reduction, whole
from mocvx.model.calculus.atom_classes import atom_class
from mocvx.model.calculus.hinges import without_kinks
from mocvx.model.calculus.rules import elementwise as scalar
from mocvx.model.calculus.rules import kinks, nlp, pointwise, products, reductions, spectral
from mocvx.model.calculus.rules.base import Nonsmooth, Rule
from mocvx.model.calculus.user_function import UserFunction
from mocvx.model.calculus.whole_power import WholePower
from mocvx.model.reading.forms import Reader

Builder = Callable[[Reader, Any], Application]


class Opaque(Nonsmooth):
    """The rule of what has no formula on its arguments, such as the optimal value of a problem."""


def application(reader: Reader, atom: cp.Expression) -> Application:
    known = _READ.setdefault(reader, {})
    if id(atom) not in known:
        builder = _builder_for(type(atom))
        known[id(atom)] = atom, builder(reader, atom)  # holding the atom keeps its id its own
    return known[id(atom)][1]


def walk(reader: Reader, roots: Iterable[cp.Expression]) -> list[tuple[cp.Expression, Application]]:
    """Each nonlinear atom at or under the roots, once, and after those it depends on."""
    found: dict[int, tuple[cp.Expression, Application]] = {}
    pending = list(roots)[::-1]
    while pending:
        atom = pending[-1]
        applied = application(reader, atom)
        inner = [part.node for form in applied.arguments for part in form.atoms if id(part.node) not in found]
        if inner:
            pending += inner[::-1]
        else:
            found.setdefault(id(pending.pop()), (atom, applied))
    return list(found.values())


def _builder_for(kind: type) -> Builder:
    """An atom follows the nearest of its classes that is listed."""
    builders = _builders_by_class()
    return next((builders[base] for base in kind.__mro__ if base in builders), _opaque)


@cache
def _builders_by_class() -> dict[type, Builder]:
    builders: dict[type, Builder] = {UserFunction: _user_function, WholePower: _whole_power, Atom: _numeric}
    for name, builder in _BUILDERS.items():
        kind = atom_class(name)
        if kind in builders:
            raise TypeError(f"In CVXPY {cp.__version__}, {name} shares its class with another atom.")
        builders[kind] = builder
    return builders


def _always(layout: Callable[[Reader, Any, Rule], Application], rule: Rule) -> Builder:
    return lambda reader, atom: layout(reader, atom, rule)


def _opaque(reader: Reader, atom: cp.Expression) -> Application:
    return Application(Opaque(), (), ())


def _power(reader: Reader, atom: Atom) -> Application:
    return without_kinks(reader, elementwise(reader, atom, scalar.Power(float(atom.p.value))))


def _whole_power(reader: Reader, atom: WholePower) -> Application:
    return elementwise(reader, atom, scalar.WholePower(float(atom.exponent)))


def _huber(reader: Reader, atom: Atom) -> Application:
    return without_kinks(reader, elementwise(reader, atom, scalar.Huber(float(atom.M.value))))


def _quad_over_lin(reader: Reader, atom: Atom) -> Application:
    rule, (top,), cores = reduction(reader, atom, reductions.SumSquares())
    bottom = reader.form(atom.args[1])
    if bottom.parts or not bottom.offset[0] > 0:
        bottoms = picked(bottom, np.zeros(atom.size, int))
        return Application(reductions.QuadOverLin(), (top, bottoms), (*cores, ()))
    if bottom.offset[0] != 1:
        top = top.scaled(bottom.offset[0] ** -0.5)
    return without_kinks(reader, Application(rule, (top,), cores))


def _quad_form(reader: Reader, atom: Atom) -> Application:
    if reader.varies(atom.args[1]):
        return whole(reader, atom, pointwise.Numeric(atom))
    size = atom.args[0].size
    return reduction(
        reader, atom, reductions.QuadraticForm(reader.constant(atom.args[1]).reshape(size, size))
    )


def _pnorm(reader: Reader, atom: Atom) -> Application:
    p = float(atom.p)
    return reduction(reader, atom, reductions.Norm(p) if p > 1 else reductions.ConcaveNorm(p))


def weighted_entries(atom: Atom) -> np.ndarray:
    """The positions that each entry of a geometric mean is made of: those of weight 0 play no part."""
    return fibres(atom)[:, atom._keep][:, np.array(atom.w, dtype=float) > 0]


def _geo_mean(reader: Reader, atom: Atom) -> Application:
    entries = weighted_entries(atom)
    rule = reductions.GeometricMean(tuple(float(weight) for weight in atom.w if weight > 0))
    return Application(rule, (picked(reader.form(atom.args[0]), entries),), (entries.shape[1:],))


def _multiply(reader: Reader, atom: cp.Expression) -> Application:
    if atom.args[0] is atom.args[1]:
        return without_kinks(reader, Application(scalar.Power(2.0), (reader.form(atom.args[0]),), ((),)))
    return elementwise(reader, atom, products.Product())


def _matmul(reader: Reader, atom: Atom) -> Application:
    left, right = (arg.shape for arg in atom.args)
    if not left or not right:
        return _multiply(reader, atom)
    if len(left) == 1 and atom.args[0] is atom.args[1]:
        return without_kinks(reader, reduction(reader, atom, reductions.SumSquares()))
    left, right = (1, *left) if len(left) == 1 else left, (*right, 1) if len(right) == 1 else right
    stack = np.broadcast_shapes(left[:-2], right[:-2])
    arguments, cores = [], []
    for arg, shape in zip(atom.args, (left, right), strict=True):
        entries = np.broadcast_to(np.arange(arg.size).reshape(shape, order="F"), stack + shape[-2:]).T
        arguments.append(picked(reader.form(arg), entries))
        cores.append(entries.shape)
    return Application(products.MatrixProduct(), tuple(arguments), tuple(cores))


def _cumprod(reader: Reader, atom: Atom) -> Application:
    form, shape = reader.form(atom.args[0]), atom.args[0].shape
    if atom.axis is None or not shape:  # NumPy then runs through the entries in C order
        entries = np.arange(atom.size).reshape(shape, order="F")
        return Application(products.CumulativeProduct(-1), (picked(form, entries),), ((atom.size,),))
    return whole(reader, atom, products.CumulativeProduct(-1 - atom.axis % len(shape)))


def _matrix_frac(reader: Reader, atom: Atom) -> Application:
    square = atom.args[1].shape
    return whole(
        reader, atom, spectral.MatrixFraction(), [(square[0], atom.args[0].size // square[0]), square]
    )


def _flattened(reader: Reader, atom: cp.Expression, rule: Rule) -> Application:
    return whole(reader, atom, rule, [(arg.size,) for arg in atom.args])


def _user_function(reader: Reader, atom: UserFunction) -> Application:
    return whole(reader, atom, pointwise.UserRule(atom.function))


def _numeric(reader: Reader, atom: Atom) -> Application:
    if not hasattr(atom, "numeric"):
        return _opaque(reader, atom)
    return whole(reader, atom, pointwise.Numeric(atom))


_ELEMENTWISE: dict[str, Rule] = {
    "exp": scalar.Exp(),
    "log": scalar.Log(),
    "log1p": scalar.Log1p(),
    "logistic": scalar.Logistic(),
    "xexp": scalar.XExp(),
    "entr": scalar.Entropy(),
    "rel_entr": products.RelativeEntropy(),
    "kl_div": products.KullbackLeibler(),
    "divide": products.Quotient(),
    "nlp.sin": nlp.Sin(),
    "nlp.cos": nlp.Cos(),
    "nlp.tan": nlp.Tan(),
    "nlp.sinh": nlp.Sinh(),
    "nlp.tanh": nlp.Tanh(),
    "nlp.asinh": nlp.Asinh(),
    "nlp.atanh": nlp.Atanh(),
    "nlp.normcdf": nlp.NormalCdf(),
    "abs": kinks.Abs(),
    "maximum": kinks.Maximum(),
    "minimum": kinks.Minimum(),
}
_REDUCTIONS: dict[str, Rule] = {
    "log_sum_exp": reductions.LogSumExp(),
    "prod": reductions.Prod(),
    "norm1": kinks.Norm1(),
    "norm_inf": kinks.NormInf(),
    "max": kinks.Max(),
    "min": kinks.Min(),
}
_OF_MATRICES: dict[str, Rule] = {
    "log_det": spectral.LogDet(),
    "tr_inv": spectral.TraceInverse(),
    "von_neumann_entr": spectral.VonNeumannEntropy(),
    "lambda_max": spectral.OfEigenvalues(kinks.Max()),
    "sigma_max": spectral.OfSingularValues(kinks.Max()),
    "normNuc": spectral.OfSingularValues(kinks.Norm1()),
}
# By CVXPY's name for the atom.
_BUILDERS: dict[str, Builder] = {
    **{name: _always(elementwise, rule) for name, rule in _ELEMENTWISE.items()},
    **{name: _always(reduction, rule) for name, rule in _REDUCTIONS.items()},
    **{name: _always(whole, rule) for name, rule in _OF_MATRICES.items()},
    "power": _power,
    "huber": _huber,
    "quad_over_lin": _quad_over_lin,
    "quad_form": _quad_form,
    "pnorm": _pnorm,
    "geo_mean": _geo_mean,
    "multiply": _multiply,
    "matmul": _matmul,
    "cumprod": _cumprod,
    "matrix_frac": _matrix_frac,
    "perspective": _opaque,  # CVXPY evaluates it by setting the user's variables
    "dotsort": _always(_flattened, kinks.DotSort()),
    "sum_largest": lambda reader, atom: reduction(reader, atom, kinks.SumLargest(float(atom.k))),
    "lambda_sum_largest": lambda reader, atom: whole(
        reader, atom, spectral.OfEigenvalues(kinks.SumLargest(float(atom.k)))
    ),
}
_READ: WeakKeyDictionary[Reader, dict[int, tuple[cp.Expression, Application]]] = WeakKeyDictionary()
