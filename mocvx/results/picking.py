"""Choose a point from a front, and measure the front."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mocvx.arrays import Array, all_finite, norms
from mocvx.results.curves import least_size
from mocvx.results.solution import Solution

_ROUNDING = 1e-12  # a range this small beside the values themselves is noise, not a trade-off
_MOST_OBJECTIVES = 31  # for moocore's hypervolume; past it, some versions corrupt memory
_MOST_FEET = 100  # points that may be a triangle's other two corners
_STRAIGHT = 1e-4  # of the front's box: a smaller triangle is the solvers' error
_TIE = 1e-9  # in ranges; keeps rounding, and so the units, from deciding between equals


def knee(losses: Array) -> int:
    """The row with the least sum of shortfalls, each a share of its range. Every column is minimized."""
    shortfalls = (losses - losses.min(axis=0)) / _ranges(losses)
    total = shortfalls.sum(axis=1)
    worst = shortfalls.max(axis=1)
    best = _first_least(np.where(total <= total.min() + _TIE, worst, np.inf))
    if worst[best] >= 1 - _TIE:  # an end won, so nothing bulges: take the most even compromise
        return _first_least(worst)
    return best


def corner(losses: Array) -> int:
    """The knee on logarithmic axes. On an L-curve, the apex of the largest triangle that points to the ideal.

    That apex is the same however each axis is scaled, and a tail that bends the other way does not sway it.
    """
    rows = np.flatnonzero((np.abs(losses) >= [least_size(column) for column in losses.T]).all(axis=1))
    if not len(rows):
        return knee(losses)
    places = np.sign(losses[rows]) * np.log(np.abs(losses[rows]))
    if places.shape[1] == 2:
        feet = np.unique(np.linspace(0, len(rows) - 1, _MOST_FEET).round().astype(int))
        back = (places[:, None] - places[feet]) * (feet < np.arange(len(rows))[:, None])[:, :, None]
        ahead = (places[feet] - places[:, None]) * (feet > np.arange(len(rows))[:, None])[:, :, None]
        areas = [
            (np.outer(b[:, 0], a[:, 1]) - np.outer(b[:, 1], a[:, 0])).max()
            for b, a in zip(back, ahead, strict=True)
        ]
        if max(areas) > _STRAIGHT * np.ptp(places, axis=0).prod():
            return int(rows[np.argmax(areas)])
    return int(rows[knee(places)])


def nearest(values: Array, target: Array) -> int:
    """The row closest to the target, with each column measured in its range. NaN leaves a column out."""
    given = ~np.isnan(target)
    offsets = values[:, given] - target[given]
    return _first_least(norms(offsets / _ranges(values[:, given])))


def hypervolume(losses: Array, corner: Array, relative: bool) -> float:
    """The volume that the rows dominate and that dominates the corner. Every column is minimized."""
    import moocore

    if len(corner) > _MOST_OBJECTIVES:
        raise ValueError(
            f"A hypervolume can be computed for at most {_MOST_OBJECTIVES} objectives, "
            f"and this front has {len(corner)}."
        )
    losses = losses[all_finite(losses)]
    inside = losses[(losses < corner).all(axis=1)]
    if not len(inside):
        return 0.0
    # Measured in the box's sides, since a product of many small or large units leaves the range of a float.
    best = losses.min(axis=0)
    sides = corner - best
    share = 1.0
    if len(corner) > 1:
        share = moocore.hypervolume((inside - best) / sides, ref=np.ones(len(corner)))
    return float(share if relative else share * np.prod(sides))


def objective_values(names: tuple[str, ...], given: Any, *, partial: bool = False) -> Array:
    """One number an objective, from a sequence, a mapping by name or a solution. NaN marks one left out."""
    if isinstance(given, Solution):
        given = given.objectives
    if isinstance(given, Mapping) or hasattr(given, "to_dict"):  # a pandas Series goes by its names too
        given = dict(given)
        if unknown := [name for name in given if name not in names]:
            raise ValueError(f"{unknown[0]!r} is not one of the objectives ({', '.join(names)}).")
        absent = [name for name in names if name not in given]
        if absent and not (partial and given):
            raise ValueError(f"Give a value for {absent[0]!r} too.")
        numbers = objective_values(tuple(given), list(given.values()))
        by_name = dict(zip(given, numbers, strict=True))
        return np.array([by_name.get(name, np.nan) for name in names])
    wanted = f"Give one finite number for each objective ({', '.join(names)}), not {given!r}."
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise ValueError(wanted) from None
    if values.shape != (len(names),) or not np.isfinite(values).all():
        raise ValueError(wanted)
    return values


def _ranges(values: Array) -> Array:
    """Each column's range; infinite for a constant column, which then counts for nothing."""
    ranges = np.ptp(values, axis=0)
    return np.where(ranges > _ROUNDING * np.abs(values).max(axis=0), ranges, np.inf)


def _first_least(scores: Array) -> int:
    return int(np.argmax(scores <= scores.min() + _TIE))
