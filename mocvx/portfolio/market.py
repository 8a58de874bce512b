"""What is believed about the assets: their expected returns and their covariance."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from mocvx.arrays import Array, frozen
from mocvx.portfolio.frames import from_table
from mocvx.portfolio.labels import aligned, as_floats, asset_names, positions
from mocvx.portfolio.plausibility import doubts, least_eigenvalue
from mocvx.portfolio.reading.returns import Reading, read_returns
from mocvx.portfolio.reading.source import Options
from mocvx.portfolio.shrinkage import ledoit_wolf_intensity
from mocvx.results.text import counted

_LARGEST_RETURN = 1e50  # its fourth power, which shrinkage needs, is still a float


class Market:
    """Assets with a yearly mean and covariance, given as such or estimated from their history."""

    assets: tuple[str, ...]
    mean: Array
    returns: Array | None = None  # a row a period; None when only the moments were given
    prices: Array | None = None  # the last ones; None unless prices were given
    periods_per_year: float = 1
    shrinkage: float = 0.0
    notes: tuple[str, ...] = ()  # what was read, decided and left out
    _least_eigenvalue: float = 0.0  # below 0 only for a given covariance, by its rounding

    def __init__(self, mean: Any, covariance: Any, assets: Sequence[str] | None = None) -> None:
        """Take the moments as they are. A Series and a DataFrame are matched by their labels."""
        matrix = as_floats(covariance, "covariance")
        if matrix.ndim != 2 or len(matrix) != len(matrix.T):
            raise ValueError(f"covariance must be a square matrix, not of shape {matrix.shape}.")
        if assets is None:
            assets = list(mean.keys()) if hasattr(mean, "keys") else getattr(covariance, "columns", None)
        self.assets = asset_names(assets, len(matrix))
        if hasattr(covariance, "columns"):
            rows, columns = (
                np.argsort(positions(axis, self.assets, "covariance")) for axis in covariance.axes
            )
            matrix = matrix[np.ix_(rows, columns)]
        self.mean = frozen(aligned(mean, self.assets, "mean"))
        if not (np.isfinite(matrix).all() and np.isfinite(self.mean).all()):
            raise ValueError("mean and covariance must be finite.")
        if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
            raise ValueError("covariance must be symmetric.")
        self.covariance = frozen((matrix + matrix.T) / 2)
        self._least_eigenvalue = least_eigenvalue(self.covariance)

    @classmethod
    def from_prices(
        cls,
        prices: Any,
        *,
        periods_per_year: float | None = None,
        shrink: bool = False,
        assets: Sequence[str] | None = None,
    ) -> Market:
        """Estimate from a DataFrame or an array with a row a date. Incomplete rows are left out."""
        return cls._estimated(from_table(prices, "prices", assets, periods_per_year), shrink)

    @classmethod
    def from_returns(
        cls,
        returns: Any,
        *,
        periods_per_year: float | None = None,
        shrink: bool = False,
        assets: Sequence[str] | None = None,
    ) -> Market:
        """As ``from_prices``, from simple returns: 0.012 is +1.2%."""
        return cls._estimated(from_table(returns, "returns", assets, periods_per_year), shrink)

    @classmethod
    def read(cls, *files: str | os.PathLike[str], shrink: bool = False, **options: Any) -> Market:
        """Estimate from CSV or .xlsx files. The options are the reading flags of ``mocvx portfolio``."""
        return cls._estimated(read_returns(files, Options(**options)), shrink)

    @classmethod
    def _estimated(cls, reading: Reading, shrink: bool) -> Market:
        if not 0 < reading.periods_per_year < math.inf:
            raise ValueError(f"The periods per year must be positive, not {reading.periods_per_year}.")
        if (largest := reading.returns.max(axis=0)).max() > _LARGEST_RETURN:
            raise ValueError(f"{reading.assets[largest.argmax()]!r} has a return of {largest.max():.3g}.")
        market = cls.__new__(cls)  # without forming a covariance that may never be needed
        market.assets, market.notes = tuple(reading.assets), tuple(reading.notes)
        market.returns, market.periods_per_year = frozen(reading.returns), reading.periods_per_year
        market.mean = frozen(reading.returns.mean(axis=0) * reading.periods_per_year)
        if shrink:
            market.shrinkage = ledoit_wolf_intensity(market._deviations())
        market.prices = None if reading.prices is None else frozen(reading.prices)
        market.notes += (
            *doubts(market.assets, market.mean, market._volatility, len(reading.returns), shrink),
        )
        return market

    @cached_property
    def covariance(self) -> Array:
        deviations = self._deviations()
        matrix = (1 - self.shrinkage) * (deviations.T @ deviations)
        matrix[np.diag_indices_from(matrix)] += self._ridge(deviations)
        return frozen(matrix)

    @cached_property
    def _volatility(self) -> Array:
        """Each asset's own, before any shrinkage."""
        return np.asarray(np.linalg.norm(self._deviations(), axis=0))

    def _compound_return(self, weights: Array) -> float:
        """Yearly, for weights that are restored every period."""
        assert self.returns is not None
        with np.errstate(divide="ignore", over="ignore"):  # a total loss, or a misread gain
            growth = np.log1p(np.maximum(self.returns @ weights, -1)).mean()
            return float(np.expm1(growth * self.periods_per_year))

    def align(self, values: Any, default: float | None = None) -> Array:
        """A mapping or a Series as an array in the order of ``assets``, with a default for those left out."""
        return aligned(values, self.assets, "The data", default)

    def _variance(self, weights: cp.Expression) -> cp.Expression:
        if self.returns is None or len(self.returns) >= len(self.assets):
            return cp.quad_form(weights, self.covariance)
        deviations = self._deviations()  # smaller than the covariance
        sample = cp.sum_squares(math.sqrt(1 - self.shrinkage) * deviations @ weights)
        return sample + self._ridge(deviations) * cp.sum_squares(weights) if self.shrinkage else sample

    @cached_property
    def _root(self) -> Array:
        """R with RᵀR equal to the covariance, less any negative part that rounding gave it."""
        eigenvalues, vectors = np.linalg.eigh(self.covariance)
        return np.asarray((vectors * np.sqrt(np.maximum(eigenvalues, 0))).T[eigenvalues > 0])

    def _deviations(self) -> Array:
        """The centred returns D, scaled so that DᵀD is the yearly sample covariance."""
        assert self.returns is not None
        scale = math.sqrt(self.periods_per_year / (len(self.returns) - 1))
        return scale * (self.returns - self.returns.mean(axis=0))

    def _ridge(self, deviations: Array) -> float:
        """What shrinkage adds to each variance: its share of the average one."""
        return self.shrinkage * float(np.vdot(deviations, deviations)) / len(self.assets)

    def __repr__(self) -> str:
        history = "" if self.returns is None else f", {counted(len(self.returns), 'observation')}"
        return f"Market({counted(len(self.assets), 'asset')}{history})"
