"""Write a front in the JSON format of docs/file-format.md."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from mocvx.arrays import Array
from mocvx.results.legend import Legend, Slot
from mocvx.results.mixing import Mixing
from mocvx.results.solution import Solution
from mocvx.results.status import Status

FORMAT = "mocvx-front"
# A file has the first version whose readers would not misread it.
FIRST_VERSION = 1
WITH_MIDPOINTS = 2  # or an exact front's points would be joined by straight lines
VERSION = 3  # or a complex number would be taken for its real part
SPACINGS = ("even", "log")
HISTORY_FIELDS = ("x", "objectives", "alpha", "multipliers", "direction", "direction_norm", "step")


def encode(
    status: Status,
    message: str,
    gap: float | None,
    legend: Legend,
    points: Sequence[Solution],
    breaks: Sequence[int],
    midpoints: Array | None,
    mixing: Mixing,
    spacing: str,
) -> bytes:
    slots = [*(variable.slot for variable in legend.variables), *chain(*legend.constraints.values())]
    version = FIRST_VERSION if midpoints is None else WITH_MIDPOINTS
    head = {
        "format": FORMAT,
        "version": VERSION if any(slot.imaginary is not None for slot in slots) else version,
        "status": status,
        "message": message,
        "gap": _numbers(gap),
        "gap_to": mixing,
        "spacing": spacing,
        "objectives": [
            {"name": name, "sense": "maximize" if maximize else "minimize"}
            for name, maximize in zip(legend.names, legend.maximize, strict=True)
        ],
        "variables": [{"name": v.name, **_slot(v.slot), "labels": v.labels} for v in legend.variables],
        "constraints": [[_slot(slot) for slot in slots] for slots in legend.constraints.values()],
        "breaks": [int(after) for after in breaks],
    }
    if midpoints is not None:
        head["midpoints"] = _numbers(midpoints)
    # A line for each field and each point: short enough to read, and kind to diff.
    fields = "".join(f' "{key}": {_json(value)},\n' for key, value in head.items())
    rows = ",\n".join(f"  {_json(_point(point))}" for point in points)
    return f'{{\n{fields} "points": [\n{rows}\n ]\n}}\n'.encode("ascii")


def _json(value: Any) -> str:
    return json.dumps(value, allow_nan=False)


def _slot(slot: Slot) -> dict[str, Any]:
    place = {"start": int(slot.start), "shape": [int(length) for length in slot.shape]}
    return place if slot.imaginary is None else {**place, "imaginary_start": int(slot.imaginary)}


def _point(point: Solution) -> dict[str, Any]:
    run = point.history
    return {
        "status": point.status,
        "message": point.message,
        "subproblem": point.subproblem,
        "objectives": _numbers(point._objectives),
        "x": _numbers(point._x),
        "weights": _numbers(point._weights),
        "multipliers": _numbers(point._multipliers),
        "criticality": _numbers(point.criticality),
        "iterations": int(point.iterations),
        "evaluations": int(point.evaluations),
        "history": None if run is None else {name: _numbers(getattr(run, name)) for name in HISTORY_FIELDS},
    }


def _numbers(values: Any) -> Any:
    """Nested lists of floats, with the three that JSON lacks as strings."""
    if values is None:
        return None
    array = np.asarray(values, dtype=float)
    if np.isfinite(array).all():
        return array.tolist()
    if array.ndim:
        return [_numbers(part) for part in array]
    return "NaN" if math.isnan(array) else "Infinity" if array > 0 else "-Infinity"
