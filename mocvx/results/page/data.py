"""What the page is told of a front. ``scripts/front.js`` reads it."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mocvx.arrays import Array
from mocvx.results import curves
from mocvx.results.legend import Legend
from mocvx.results.tables import column_names, distinct, entry_names
from mocvx.results.text import printable, spreadsheet_text


@dataclass(frozen=True)
class Mark:
    """A named point. One that is only for reference, as the current one is, cannot be chosen."""

    name: str
    objectives: Array
    x: Array | None = None
    can_be_chosen: bool = True


def nodes(values: Array, kept: Array, breaks: Sequence[int], midpoints: Array | None) -> dict[str, Any]:
    """Where the choice may stand. A node lies a share of the way from one kept point to the next."""
    if midpoints is not None and len(kept) == len(values) > 1:
        rows, shares = curves.samples(len(midpoints))
        values, pieces = curves.parabolas(values, midpoints), np.zeros(len(rows), dtype=int)
    else:
        rows, shares = np.arange(len(kept)), np.zeros(len(kept))
        values, pieces = values[kept], np.searchsorted(breaks, kept)
    return {
        "values": values.tolist(),
        "rows": rows.tolist(),
        "shares": shares.tolist(),
        "pieces": pieces.tolist(),
    }


def objectives(legend: Legend, values: Array, is_log: bool) -> list[dict[str, Any]]:
    return [
        {
            "name": printable(name),
            "maximize": bool(maximize),
            "leastSize": curves.least_size(column) if is_log else None,
        }
        for name, maximize, column in zip(legend.names, legend.maximize, values.T, strict=True)
    ]


def variables(legend: Legend) -> list[dict[str, Any]]:
    names = distinct([variable.name for variable in legend.variables])
    return [
        {
            "name": printable(name),
            "shape": variable.slot.shape,
            "start": variable.slot.start,
            "imaginary": variable.slot.imaginary,
            "hasLabels": variable.labels is not None,
            "entries": [printable(entry) for entry in entry_names(variable)],
        }
        for name, variable in zip(names, legend.variables, strict=True)
    ]


def csv_header(legend: Legend) -> list[str]:
    return [spreadsheet_text(name) for name in column_names(legend, own="choice")]


def points_and_marks(legend: Legend, points: Sequence[Array], marks: Sequence[Mark]) -> dict[str, Any]:
    """The variables' values to the bit, a row for each point and then for each mark that has them."""
    rows = [x[: legend.size] for x in points]
    described = []
    for mark in marks:
        row = None if mark.x is None else len(rows)
        rows += [] if mark.x is None else [mark.x[: legend.size]]
        described.append(
            {
                "name": mark.name,
                "values": mark.objectives.tolist(),
                "row": row,
                "canBeChosen": mark.can_be_chosen,
            }
        )
    packed = zlib.compress(np.array(rows, dtype="<f8").tobytes())
    return {"marks": described, "width": legend.size, "x": base64.b64encode(packed).decode("ascii")}
