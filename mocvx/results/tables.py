"""A front as a table: for pandas, and for a notebook."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from html import escape
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from mocvx.results.legend import Legend, VariableEntry
from mocvx.results.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

_NOTEBOOK_ROWS, _NOTEBOOK_COLUMNS = 12, 16


def entry_names(variable: VariableEntry) -> list[str]:
    """A name for each entry in the order of the flat vector: its label, or else as in ``w[3]``."""
    if variable.labels is not None:
        return list(variable.labels)
    if not variable.slot.shape:
        return [variable.name]
    places = np.ndindex(variable.slot.shape[::-1])  # reversed twice, for column-major order
    return [f"{variable.name}[{', '.join(map(str, place[::-1]))}]" for place in places]


def to_pandas(legend: Legend, points: Sequence[Solution]) -> pd.DataFrame:
    import pandas as pd

    count = len(legend.names)
    size = legend.size
    objectives = np.reshape([point.objectives for point in points], (len(points), count))
    x = np.reshape([point._present(point._x, "values")[:size] for point in points], (len(points), size))
    statuses = pd.Series([str(point.status) for point in points], dtype=str)
    # Neighbours of one kind are joined first, since a frame of many small blocks is slow.
    runs = groupby(legend.variables, key=lambda variable: variable.slot.imaginary is None)
    blocks = [pd.DataFrame(np.hstack([variable.slot.entries(x) for variable in run])) for _, run in runs]
    table = pd.concat([pd.DataFrame(objectives), statuses, *blocks], axis="columns")
    return table.set_axis(column_names(legend, own="status"), axis="columns").rename_axis("point")


def to_html(summary: str, legend: Legend, points: Sequence[Solution]) -> str:
    heading = f"<p>{escape(summary)}</p>"
    if not points:
        return heading
    return heading + to_pandas(legend, points).to_html(
        max_rows=_NOTEBOOK_ROWS,
        max_cols=max(_NOTEBOOK_COLUMNS, 2 * len(legend.names) + 2),  # pandas cuts the middle out
        float_format="{:.6g}".format,
        classes=["tex2jax_ignore", "mathjax_ignore"],  # or two $ in names would start a formula
    )


def column_names(legend: Legend, own: str) -> list[str]:
    """Of the objectives, the table's own column and the entries. A label that is taken gains its variable."""
    named = [(variable, name) for variable in legend.variables for name in entry_names(variable)]
    uses = Counter([*legend.names, own, *(name for _, name in named)])
    entries = [f"{v.name}[{name}]" if v.labels and uses[name] > 1 else name for v, name in named]
    return distinct([*legend.names, own, *entries])


def distinct(names: Sequence[str]) -> list[str]:
    """A repeat gains a number."""
    taken: dict[str, None] = {}
    for name in names:
        attempt, number = name, 1
        while attempt in taken:
            number += 1
            attempt = f"{name} ({number})"
        taken[attempt] = None
    return list(taken)
