"""Estimates that are impossible, or more likely a misreading than a fact."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading.source import listed

_ROUNDING = 1e-3  # of the greatest eigenvalue: a covariance printed to a few digits may be this far below 0
_NOISE = 1e-7  # and a singular one this far, even in single precision
# In a year.
_GREATEST_RETURN = 3.0
_GREATEST_VOLATILITY = 3.0
_SAFE_RETURN, _GREATEST_RATIO = 0.25, 10.0  # above that return, nothing has this ratio to its volatility


def least_eigenvalue(covariance: Array) -> float:
    """Or 0, if none is negative. Raises ``ValueError`` if it is more negative than rounding explains."""
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(covariance)  # far quicker, and enough for most
        return 0.0
    eigenvalues = np.linalg.eigvalsh(covariance)
    if eigenvalues[0] < -_ROUNDING * eigenvalues[-1]:
        raise negative_variance(eigenvalues[0])
    return float(eigenvalues[0]) if eigenvalues[0] < -_NOISE * eigenvalues[-1] else 0.0


def negative_variance(eigenvalue: float) -> ValueError:
    return ValueError(
        f"This covariance can give a negative variance: its least eigenvalue is {eigenvalue:.3g}. "
        "Estimate it from dates that all assets share, or raise its negative eigenvalues to 0."
    )


def doubts(assets: Sequence[str], mean: Array, volatility: Array, periods: int, is_shrunk: bool) -> list[str]:
    found = []
    if len(assets) >= periods and len(assets) > 1:
        advice = "Use a longer history." if is_shrunk else "Use a longer history, or --shrink."
        found.append(
            f"Warning: {len(assets):,} assets have only {periods:,} periods, so some portfolios will look "
            f"safer than they are. {advice}"
        )
    is_too_smooth = (mean > _SAFE_RETURN) & (mean > _GREATEST_RATIO * volatility)
    is_odd = (np.abs(mean) > _GREATEST_RETURN) | (volatility > _GREATEST_VOLATILITY) | is_too_smooth
    if is_odd.any():
        odd = sorted(np.flatnonzero(is_odd).tolist(), key=lambda index: -abs(mean[index]))
        found.append(
            f"Warning: the yearly figures of {listed([assets[index] for index in odd])} are beyond belief, "
            f"such as a return of {mean[odd[0]]:,.0%} at a volatility of {volatility[odd[0]]:,.0%}. "
            "Check --data, --column and --periods-per-year."
        )
    return found
