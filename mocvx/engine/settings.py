"""The options that every solving call takes, declared once and checked on construction."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypedDict

from mocvx.backends.integer import SOLVERS
from mocvx.errors import ModelError
from mocvx.methods import ABBPGMO, APGMO, BBPGMO, PBBPGMO, PGMO, PGMOL, PGMOFixed, PGMOMu
from mocvx.methods.recorder import Callback
from mocvx.methods.rule import Method
from mocvx.subproblem.routes import NAMES

METHODS = {
    method.name: method for method in (BBPGMO, PBBPGMO, APGMO, ABBPGMO, PGMO, PGMOFixed, PGMOL, PGMOMu)
}


class Options(TypedDict, total=False):
    """The keywords of ``Settings``, for type checkers."""

    method: str | Method
    subproblem: str
    tol: float
    max_iter: int
    time_limit: float | None
    normalize: bool
    history: bool
    callback: Callback | None
    verbose: bool
    integer_solver: str


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: str | Method = "bbpgmo"
    subproblem: str = "auto"
    tol: float = 1e-6
    max_iter: int = 10_000
    time_limit: float | None = None
    normalize: bool = True
    history: bool = False
    callback: Callback | None = None
    verbose: bool = False
    integer_solver: str = "auto"
    names_method: bool = False  # whether the user gave one, even if it is the default

    @classmethod
    def of(cls, options: Options) -> Settings:
        if unknown := sorted(set(options) - set(Options.__annotations__)):
            raise TypeError(
                f"Unknown option {unknown[0]!r}. The options are {', '.join(Options.__annotations__)}."
            )
        return cls(**options, names_method="method" in options)

    def __post_init__(self) -> None:
        if not isinstance(self.method, Method) and not (
            isinstance(self.method, str) and self.method in METHODS
        ):
            raise ValueError(
                f"method must be one of {', '.join(METHODS)}, or an object such as "
                f"mocvx.methods.BBPGMO(), not {self.method!r}."
            )
        if self.subproblem not in NAMES:
            raise ValueError(f"subproblem must be one of {', '.join(NAMES)}, not {self.subproblem!r}.")
        if str(self.integer_solver).upper() not in map(str.upper, SOLVERS):
            raise ValueError(
                f"integer_solver must be one of {', '.join(SOLVERS)}, not {self.integer_solver!r}."
            )
        require_number("tol", self.tol, least=0)
        require_count("max_iter", self.max_iter, least=0)
        if self.time_limit is not None and self.time_limit != math.inf:
            require_number("time_limit", self.time_limit, least=0)
        if self.callback is not None and not callable(self.callback):
            raise ValueError(f"callback must be a function of one iteration, not {self.callback!r}.")

    @property
    def rule(self) -> Method:
        return self.method if isinstance(self.method, Method) else METHODS[self.method]()

    @property
    def takes_shortcuts(self) -> bool:
        """Whether a direct solve may stand in for descent: not when the run itself is what is wanted."""
        is_watched = self.history or self.callback is not None
        return self.normalize and isinstance(self.rule, BBPGMO | PBBPGMO) and not is_watched

    def for_a_helper(self) -> Settings:
        """For a solve of our own, on the way to the user's."""
        return Settings(tol=self.tol, integer_solver=self.integer_solver)

    def refuse_watching(self, reason: str) -> None:
        if self.history or self.callback is not None:
            raise ModelError(f"{reason}, so there are no steps of descent for a history or a callback.")


def require_number(name: str, value: Any, least: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number >= {least:g}, not {value!r}.")


def require_count(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number >= {least}, not {value!r}.")
