"""Recognizing nuclear norms, log determinants and semidefinite cones of whole matrix variables."""

from __future__ import annotations

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from mocvx.model.calculus import Term
from mocvx.model.calculus.atom_classes import is_atom
from mocvx.model.reading.constraints import ConstraintReader
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.piecewise import NoProx, penalties
from mocvx.model.reading.split import Split
from mocvx.model.region import Region
from mocvx.model.spectral import MatrixTerms, Spectral


def read_spectral(splits: Sequence[Split], constraints: ConstraintReader, region: Region) -> Spectral | None:
    """None unless the model has such terms, and all else in it is quadratic or separable."""
    reader = constraints.rebuilder.reader
    if constraints.curved or any(parts.smooth for parts in splits):
        return None
    weights: dict[int, np.ndarray] = {}  # by variable: of the nuclear norm, and of log det, in each objective
    separable: list[list[Term]] = [[] for _ in splits]
    for i, parts in enumerate(splits):
        for term in parts.convex:
            variable = _whole_variable(reader, term.atom.args[0]) if _is_spectral(term.atom) else None
            if variable is None:
                separable[i].append(term)
            else:
                own = weights.setdefault(variable.id, np.zeros((2, len(splits))))
                own[int(is_atom(term.atom, "log_det")), i] += abs(term.weights[0])

    cones, first = {}, 0
    for cone, _ in constraints.cones:
        variable = _whole_variable(reader, cone.args[0]) if isinstance(cone, cp.PSD) else None
        if variable is None:
            return None
        cones[variable.id] = slice(first, first + variable.size)
        first += variable.size
    if not (weights or cones):
        return None

    matrices = []
    for variable in reader.layout.variables:
        if variable.id in weights or variable.id in cones or _is_symmetric(variable):
            own = weights.get(variable.id, np.zeros((2, len(splits))))
            matrices.append(_matrix_terms(reader, variable, own, cones.get(variable.id)))
    found = tuple(terms for terms in matrices if terms is not None)
    symmetries = sum(terms.shape[0] * (terms.shape[0] - 1) // 2 for terms in found if terms.is_symmetric)
    if len(found) < len(matrices) or len(region.equal) != symmetries:
        return None
    try:
        rest = penalties(reader, separable, [], region.lower, region.upper)
    except NoProx:
        return None
    return None if rest.groups else Spectral(rest, found)


def _is_spectral(atom: cp.Expression) -> bool:
    return is_atom(atom, "normNuc", "log_det")


def _is_symmetric(variable: cp.Variable) -> bool:
    return any(variable.attributes[name] for name in ("symmetric", "PSD", "NSD"))


def _whole_variable(reader: Reader, expression: cp.Expression) -> cp.Variable | None:
    form = reader.form(expression)
    if (
        len(form.parts) != 1
        or form.atoms
        or form.offset.any()
        or form.parts[0].node.shape != expression.shape
    ):
        return None
    rows, columns, entries = form.parts[0].entries()
    is_identity = len(rows) == expression.size and (rows == columns).all() and (entries == 1).all()
    return form.parts[0].node if is_identity else None


def _matrix_terms(
    reader: Reader, variable: cp.Variable, weights: np.ndarray, cone_entries: slice | None
) -> MatrixTerms | None:
    columns, coordinates = reader.layout.span(variable), reader.layout.coordinates
    scales = coordinates.scale[columns]
    is_semidefinite = cone_entries is not None or bool(weights[1].any())
    if variable.ndim != 2 or np.ptp(scales) or (is_semidefinite and not _is_symmetric(variable)):
        return None
    return MatrixTerms(
        columns=columns,
        shape=variable.shape,
        scale=float(scales[0]),
        offset=coordinates.centre[columns],
        nuclear=weights[0],
        log_det=weights[1],
        is_symmetric=_is_symmetric(variable),
        is_semidefinite=is_semidefinite,
        cone_entries=cone_entries,
    )
