"""The methods whose scaling never changes: PGMO (Tanabe, Fukuda and Yamashita), PGMO_L and PGMO_μ.

All are as stated by Chen, Tang and Yang (arXiv 2306.09797). Those that take the step 1 assume that each ∇fᵢ
is Lᵢ-Lipschitz, and PGMO_μ that each fᵢ is μᵢ-strongly convex or linear.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mocvx.arrays import Array
from mocvx.errors import ModelError
from mocvx.methods.rule import ALPHA_MIN, LineSearchMethod, Method, Scaling
from mocvx.methods.state import State
from mocvx.model import constants
from mocvx.model.model import Model


@dataclass(frozen=True, kw_only=True)
class PGMO(LineSearchMethod):
    """α = ℓ for every objective (1 by default), and Armijo's step on their shared decrease ψ."""

    ell: float | None = None
    name: ClassVar[str] = "pgmo"

    def scaling(self, model: Model, normalize: bool) -> Scaling:
        if self.ell is not None:
            return _shared_constant(self.ell)
        return lambda state: state.mixed(_units(state, normalize))

    def expected(self, decrease: Array, alpha: Array) -> Array:
        """Every objective is held to ψ, the least of the scaled decreases."""
        psi = (decrease / alpha).max(axis=1, keepdims=True)
        return alpha * psi


@dataclass(frozen=True, kw_only=True)
class PGMOFixed(Method):
    """α = ℓ for every objective (L_max by default; it must exceed L_max / 2), and the step 1."""

    ell: float | None = None
    lipschitz: Sequence[float] | None = None
    name: ClassVar[str] = "pgmo_fixed"

    def scaling(self, model: Model, normalize: bool) -> Scaling:
        if self.ell is not None:
            self._check_ell(self.ell, model)
            return _shared_constant(self.ell)
        lipschitz = _lipschitz(self, model)

        def alpha(state: State) -> Array:
            units = _units(state, normalize)
            largest = (lipschitz / units).max(axis=1, keepdims=True)
            return state.mixed(np.where(largest > 0, largest, 1.0) * units)

        return alpha

    def _check_ell(self, ell: float, model: Model) -> None:
        """Only an exact Lᵢ can refute ℓ. One derived for any f but a quadratic is a mere bound."""
        if self.lipschitz is None:
            exact = constants.lipschitz(model)[model.is_quadratic]
        else:
            exact = _lipschitz(self, model)
        least = exact.max(initial=0.0) / 2
        if ell <= least:
            raise ModelError(f"PGMOFixed needs ell > L_max / 2 = {least:.6g}, and got {ell:g}.")


@dataclass(frozen=True, kw_only=True)
class PGMOL(Method):
    """αᵢ = Lᵢ (α_min for a linear fᵢ), and the step 1."""

    lipschitz: Sequence[float] | None = None
    alpha_min: float = ALPHA_MIN
    name: ClassVar[str] = "pgmo_l"

    def scaling(self, model: Model, normalize: bool) -> Scaling:
        return _own_constants(_lipschitz(self, model), self.alpha_min, normalize)


@dataclass(frozen=True, kw_only=True)
class PGMOMu(LineSearchMethod):
    """αᵢ = μᵢ (α_min for a linear fᵢ), and Armijo's step."""

    strong_convexity: Sequence[float] | None = None
    alpha_min: float = ALPHA_MIN
    name: ClassVar[str] = "pgmo_mu"

    def scaling(self, model: Model, normalize: bool) -> Scaling:
        return _own_constants(_strong_convexity(self, model), self.alpha_min, normalize)


def _units(state: State, normalize: bool) -> Array:
    """The curvature that counts as 1 for each objective."""
    return state.first_units if normalize else np.ones(state.f.shape)


def _shared_constant(ell: float) -> Scaling:
    """A given ℓ is in the user's units, so it is never normalized."""
    return lambda state: state.mixed(ell * _units(state, normalize=False))


def _own_constants(values: Array, alpha_min: float, normalize: bool) -> Scaling:
    def alpha(state: State) -> Array:
        floor = alpha_min * _units(state, normalize)
        return state.mixed(np.where(values > 0, values, floor))

    return alpha


def _lipschitz(method: PGMOFixed | PGMOL, model: Model) -> Array:
    """Each Lᵢ, as given or else as derived."""
    values = method.lipschitz
    if values is None:
        values = constants.lipschitz(model).tolist()
    return _complete(method, model, "lipschitz", values)


def _strong_convexity(method: PGMOMu, model: Model) -> Array:
    """Each μᵢ, as given or else as derived. A derived 0 counts as known only for a linear fᵢ."""
    values = method.strong_convexity
    if values is None:
        derived = constants.strong_convexity(model)
        linear = [objective.is_linear for objective in model.objectives]
        values = np.where((derived > 0) | linear, derived, np.nan).tolist()
    return _complete(method, model, "strong_convexity", values)


def _complete(method: Method, model: Model, setting: str, values: Sequence[float]) -> Array:
    """The values, provided that there is one for each objective."""
    call = f"mocvx.methods.{type(method).__name__}({setting}=[...])"
    if len(values) != model.count:
        raise ModelError(f"{call} needs {model.count} values, one for each objective, and got {len(values)}.")
    unknown = [repr(name) for name, value in zip(model.legend.names, values, strict=True) if np.isnan(value)]
    if unknown:
        raise ModelError(
            f"No {setting} constant can be derived for objective {', '.join(unknown)}. "
            f"Give one for each objective, as method={call}, or use 'bbpgmo', which needs none."
        )
    return np.array(values)
