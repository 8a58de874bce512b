"""Read a saved front, trusting nothing in the file."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from mocvx.arrays import Array
from mocvx.results.history import History
from mocvx.results.legend import Legend, Slot, VariableEntry
from mocvx.results.mixing import Mixing
from mocvx.results.saving import FIRST_VERSION, FORMAT, HISTORY_FIELDS, SPACINGS, VERSION, WITH_MIDPOINTS
from mocvx.results.solution import Solution
from mocvx.results.status import Status

_NOT_FINITE = ("NaN", "Infinity", "-Infinity")


class _Node:
    """A value of the document that knows its place, so that an error can name it."""

    def __init__(self, value: Any, place: str = "") -> None:
        self.value, self.place = value, place

    def require(self, holds: bool, wanted: str) -> None:
        if not holds:
            raise ValueError(f"{self.place} should be {wanted}")

    def __getitem__(self, key: str) -> _Node:
        self.require(isinstance(self.value, dict), "an object")
        place = f"{self.place}.{key}".lstrip(".")
        if key not in self.value:
            raise ValueError(f"{place} is missing")
        return _Node(self.value[key], place)

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def items(self) -> list[_Node]:
        self.require(isinstance(self.value, list), "a list")
        return [_Node(item, f"{self.place}[{index}]") for index, item in enumerate(self.value)]

    def text(self, *choices: str) -> str:
        self.require(isinstance(self.value, str), "a string")
        self.require(not choices or self.value in choices, f"one of {', '.join(choices)}")
        return self.value

    def count(self) -> int:
        self.require(type(self.value) is int and self.value >= 0, "a whole number, not negative")
        return self.value

    def numbers(self, *shape: int | None) -> Array:
        """An array of this shape, where None stands for any length."""
        cells = np.array(self.value, dtype=object)
        fits = cells.ndim == len(shape) and all(
            wanted in (None, length) for wanted, length in zip(shape, cells.shape, strict=True)
        )
        lengths = " by ".join("some" if length is None else str(length) for length in shape)
        fits = fits and all(type(cell) in (int, float) or cell in _NOT_FINITE for cell in cells.flat)
        self.require(fits, f"{lengths} numbers" if shape else "a number")
        return cells.astype(float)

    def numbers_or_none(self, length: int | None) -> Array | None:
        return None if self.value is None else self.numbers(length)


def read_fields(path: str | os.PathLike[str]) -> tuple[Any, ...]:
    """The arguments of ``Front``, from a file that ``save`` wrote."""
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged, or is not a saved front: it is not JSON ({error}).") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'{path} is not a saved front: it lacks "format": "{FORMAT}".')
    if type(version := document.get("version")) is int and version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this mocvx reads up to {VERSION}. Upgrade mocvx."
        )
    try:
        return _front(_Node(document))
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}.") from None


def _front(root: _Node) -> tuple[Any, ...]:
    version = root["version"].count()
    root["version"].require(version >= FIRST_VERSION, f"from {FIRST_VERSION} to {VERSION}")
    legend = _legend(root)
    points = tuple(_point(node, legend) for node in root["points"].items())
    breaks = tuple(node.count() for node in root["breaks"].items())
    root["breaks"].require(all(after < len(points) - 1 for after in breaks), "places between points")
    gap = None if root["gap"].value is None else float(root["gap"].numbers())
    midpoints = None
    if version == WITH_MIDPOINTS or (version > WITH_MIDPOINTS and "midpoints" in root):
        root["midpoints"].require(len(legend.names) == 2 and not breaks, "of an unbroken two-objective front")
        midpoints = root["midpoints"].numbers(len(points) - 1, 2)
    spacing = root["spacing"].text(*SPACINGS) if "spacing" in root else "even"
    status = Status(root["status"].text(*Status))
    return (
        status,
        root["message"].text(),
        gap,
        legend,
        points,
        breaks,
        midpoints,
        _mixing(root, points),
        spacing,
    )


def _mixing(root: _Node, points: tuple[Solution, ...]) -> Mixing:
    """Before files said so, only a convex model had a gap or an optimal point."""
    if "gap_to" in root:
        return Mixing(root["gap_to"].text(*Mixing))
    is_convex = root["gap"].value is not None or any(point.status is Status.OPTIMAL for point in points)
    return Mixing.LINEAR if is_convex else Mixing.NONE


def _legend(root: _Node) -> Legend:
    objectives = root["objectives"].items()
    root["objectives"].require(bool(objectives), "a list of one or more")
    constraints = [tuple(map(_slot, node.items())) for node in root["constraints"].items()]
    return Legend(
        tuple(node["name"].text() for node in objectives),
        tuple(node["sense"].text("minimize", "maximize") == "maximize" for node in objectives),
        tuple(map(_variable, root["variables"].items())),
        dict(enumerate(constraints)),
    )


def _slot(node: _Node) -> Slot:
    imaginary = node["imaginary_start"].count() if "imaginary_start" in node else None
    return Slot(node["start"].count(), tuple(length.count() for length in node["shape"].items()), imaginary)


def _variable(node: _Node) -> VariableEntry:
    slot, labels = _slot(node), None
    if node["labels"].value is not None:
        labels = tuple(label.text() for label in node["labels"].items())
        node["labels"].require(len(labels) == math.prod(slot.shape), f"{math.prod(slot.shape)} strings")
    return VariableEntry(node["name"].text(), slot, labels=labels)


def _point(node: _Node, legend: Legend) -> Solution:
    size = legend.size
    x = node["x"].numbers(None)
    node["x"].require(len(x) >= size, f"{size} numbers")
    return Solution(
        Status(node["status"].text(*Status)),
        node["message"].text(),
        node["subproblem"].text(),
        legend,
        x,
        node["objectives"].numbers(len(legend.names)),
        node["weights"].numbers_or_none(len(legend.names)),
        node["multipliers"].numbers_or_none(None),
        float(node["criticality"].numbers()),
        node["iterations"].count(),
        node["evaluations"].count(),
        None if node["history"].value is None else _history(node["history"], legend.names),
    )


def _history(node: _Node, names: tuple[str, ...]) -> History:
    rows, size = node["x"].numbers(None, None).shape
    widths = {"x": (size,), "direction": (size,), "direction_norm": (), "step": ()}
    arrays = {name: node[name].numbers(rows, *widths.get(name, (len(names),))) for name in HISTORY_FIELDS}
    return History(names, **arrays)
