"""From the two sides of an inequality to a verdict."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mocvx.arrays import TINY, Array, frozen
from mocvx.theory.oracles import Unavailable
from mocvx.theory.report import HOLDS, NOT_APPLICABLE, VIOLATED, Check, Curve
from mocvx.theory.run import Run

RESOLVED = 0.01  # a case is evidence only if its allowance is at most this share of what is compared


class Comparison(NamedTuple):
    """The claim ``observed ≤ bound + allowance``, with a row for each of ``k`` and a column for each case."""

    k: Array
    observed: ArrayLike
    bound: ArrayLike
    allowance: ArrayLike
    size: ArrayLike = 0.0  # what to measure against, where both sides may be 0
    is_floor: ArrayLike = False  # where the claim is ``observed ≥ bound − allowance`` instead
    remark: str = ""
    objectives: ArrayLike | None = None  # the one that each column is about
    gain: float | None = None  # of a linear rate: the bound is 1 − gain times the last step's observed side


def between(
    k: Array, observed: Array, floor: Array, ceiling: Array, allowance: Array, objectives: Array
) -> Comparison:
    """The claim ``floor ≤ observed ≤ ceiling``, with a column for each of these objectives."""
    return Comparison(
        k,
        observed=np.tile(observed, 2),
        bound=np.hstack([floor, ceiling]),
        allowance=np.tile(allowance, 2),
        is_floor=np.repeat([[True, False]], len(objectives), axis=1),
        objectives=np.tile(objectives, 2),
    )


class Statement(NamedTuple):
    name: str
    text: str
    compare: Callable[[Run], Comparison]

    def skipped(self, reason: str) -> Check:
        return Check(self.name, self.text, NOT_APPLICABLE, reason)

    def check(self, run: Run) -> Check:
        try:
            with np.errstate(all="ignore"):  # a case that overflows is dropped below
                return self._judged(self.compare(run), run.oracles.names)
        except Unavailable as reason:
            return self.skipped(str(reason))

    def _judged(self, comparison: Comparison, names: Sequence[str]) -> Check:
        sides = (comparison.observed, comparison.bound, comparison.allowance, comparison.size)
        observed, bound, allowance, size, is_floor = np.broadcast_arrays(
            *map(_columns, (*sides, comparison.is_floor))
        )
        size = np.maximum(size, np.maximum(np.abs(observed), np.abs(bound))) + TINY
        beyond = np.where(is_floor, bound - observed, observed - bound)
        broken = beyond > allowance
        counted = broken | (np.isfinite(size) & (allowance <= RESOLVED * size))
        if not counted.any():
            raise Unavailable("both sides are lost in rounding")

        slacks = _slacks(observed, bound, beyond, allowance)
        # A violation outranks every case that is merely tight.
        tightness = np.where(broken, 4 + np.nan_to_num(beyond / size, nan=1.0), 1 / (slacks + TINY))
        tightness[~counted] = -np.inf
        worst = np.unravel_index(tightness.argmax(), counted.shape)
        labels = (
            None if comparison.objectives is None else [names[i] for i in np.ravel(comparison.objectives)]
        )
        check = Check(
            self.name,
            self.text,
            VIOLATED if broken.any() else HOLDS,
            comparison.remark,
            observed=float(observed[worst]),
            bound=float(bound[worst]),
            iteration=int(comparison.k[worst[0]]),
            objective=None if labels is None else labels[worst[1]],
            slack=float(slacks[worst]),
            _curves=_curves(comparison.k, observed, bound, tightness, labels),
        )
        return check if comparison.gain is None else _with_rates(check, comparison.gain)


def _slacks(observed: Array, bound: Array, beyond: Array, allowance: Array) -> Array:
    """The factor between the two sides: 1 where they are equal, and under 1 where the claim is broken."""
    smaller, larger = np.sort(np.abs([observed, bound]), axis=0)
    factors = np.where(observed * bound > 0, larger / smaller, np.inf)
    return np.where(np.abs(beyond) <= allowance, 1.0, np.where(beyond > 0, 1 / factors, factors))


def _with_rates(check: Check, gain: float) -> Check:
    """A rate near 1 lies close to any other, so the slack is the factor between the steps that they take."""
    assert check.observed is not None and check.bound is not None
    if not check.bound > 0:
        return replace(check, proved_rate=1 - gain)
    rate = check.observed / check.bound * (1 - gain)
    slack = max(np.log(rate) / np.log1p(-gain), 0.0 if check.status == VIOLATED else 1.0)
    return replace(check, rate=rate, proved_rate=1 - gain, slack=float(slack))


def _curves(
    k: Array, observed: Array, bound: Array, tightness: Array, labels: list[str] | None
) -> tuple[Curve, ...]:
    """One for each objective's case; or else one through the tightest case of each iteration."""
    counted = tightness > -np.inf
    if labels is None:
        rows = np.flatnonzero(counted.any(axis=1))
        cases = rows, tightness[rows].argmax(axis=1)
        return (Curve(None, frozen(k[rows]), frozen(observed[cases]), frozen(bound[cases])),)
    return tuple(
        Curve(label, frozen(k[rows]), frozen(observed[rows, column]), frozen(bound[rows, column]))
        for column, (label, rows) in enumerate(zip(labels, counted.T, strict=True))
        if rows.any()
    )


def _columns(side: ArrayLike) -> Array:
    array = np.asarray(side, float)
    return array if array.ndim == 2 else array.reshape(-1, 1)
