"""Rules that call out to other code, one point at a time."""

from __future__ import annotations

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array
from mocvx.model.calculus.rules.base import Nonsmooth, Rule, flip
from mocvx.model.calculus.user_function import Smooth
from mocvx.model.reading.linear_maps import flat
from mocvx.signals import raise_if_from_a_signal


@dataclass(frozen=True)
class UserRule(Rule):
    function: Smooth

    def value(self, z: Array) -> Array:
        z, values = flip(z), np.empty(z.shape[:2])
        for at in np.ndindex(values.shape):
            values[at] = self.function.value(z[at])
        return values

    def derive(self, z: Array) -> tuple[Array, ...]:
        values, slopes = self.value(z), np.zeros(z.shape)
        for at in zip(*np.nonzero(np.isfinite(values)), strict=True):
            flip(slopes)[at] = self.function.gradient(flip(z)[at])
        return values, slopes


class Numeric(Nonsmooth):
    """CVXPY's own evaluation, on a copy of the atom that holds no variable."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, atom: cp.Expression) -> None:
        self.atom = object.__new__(type(atom))
        # CVXPY caches lists of an expression's variables on it.
        kept = {key: item for key, item in vars(atom).items() if "cache" not in key and "lazy" not in key}
        vars(self.atom).update(kept, args=[cp.Constant(np.zeros(arg.shape)) for arg in atom.args])

    def value(self, *args: Array) -> Array:
        values = np.full((*args[0].shape[:2], self.atom.size), np.nan)
        for at in np.ndindex(values.shape[:2]):
            point = [np.array(flip(arg)[at]) for arg in args]
            if all(np.isfinite(entries).all() for entries in point):
                values[at] = self._at(point)
        return np.where(np.isfinite(values), values, np.nan)

    def _at(self, point: list[Array]) -> Array | float:
        try:
            return flat(self.atom.numeric(point))
        except (ValueError, ArithmeticError) as error:  # how some atoms say "outside my domain"
            raise_if_from_a_signal(error)
            return np.nan
