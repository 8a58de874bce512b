"""A user's own smooth function as a CVXPY atom."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.atom import Atom

from mocvx.arrays import Array, dense
from mocvx.errors import ModelError
from mocvx.results.text import for_console
from mocvx.signals import raise_if_from_a_signal


def smooth(
    fun: Callable[[Any], Any], grad: Callable[[Any], Any], *, convex: bool = False, name: str | None = None
) -> Smooth:
    """Make a differentiable function usable in an objective: ``smooth(fun, grad)(x) + cp.norm1(x)``.

    ``fun`` takes an array of the argument's shape and returns a number, which is infinite or NaN outside
    its domain. ``grad`` returns an array of that shape, and is checked once against finite differences.
    ``convex=True`` is your promise that ``fun`` is convex; it is not checked.
    """
    for role, given in (("fun", fun), ("grad", grad)):
        if not callable(given):
            raise TypeError(f"smooth(fun, grad) takes two functions, but {role} is a {type(given).__name__}")
    own_name = getattr(fun, "__name__", "")
    return Smooth(fun, grad, bool(convex), name or (own_name if own_name.isidentifier() else "smooth"))


class Smooth:
    """A function with its gradient. Call it on a CVXPY expression to get a term of an objective."""

    def __init__(self, fun: Callable[[Any], Any], grad: Callable[[Any], Any], convex: bool, name: str):
        self.fun, self.grad, self.convex, self.name = fun, grad, convex, name
        self.checked = False

    def __call__(self, argument: cp.Expression) -> UserFunction:
        return UserFunction(argument, self)

    def __repr__(self) -> str:
        return for_console(f"<smooth function {self.name}>")

    def value(self, point: Array) -> float:
        """NaN outside the function's domain."""
        if not np.isfinite(point).all():
            return np.nan
        try:
            result = self.fun(np.array(point, dtype=float))  # a copy, which the function may change
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            raise_if_from_a_signal(error)
            return np.nan
        except ValueError as error:
            if str(error).startswith(("math domain error", "expected a ")):  # the math module's wordings
                return np.nan
            raise
        value = self._real(result, "fun")
        if value.size != 1:
            raise ModelError(
                f"{self.name}: fun returned an array of shape {value.shape}, but must return one number. "
                "Sum the entries if that is what you mean."
            )
        return value.item() if np.isfinite(value.item()) else np.nan

    def gradient(self, point: Array) -> Array:
        """The gradient at a point of the domain."""
        gradient = self._real(self.grad(np.array(point, dtype=float)), "grad")
        if np.squeeze(gradient).shape != np.squeeze(point).shape:
            raise ModelError(
                f"{self.name}: grad returned shape {gradient.shape}, but must return the shape of its "
                f"argument, {np.shape(point)}."
            )
        if np.isnan(gradient).any():
            raise ModelError(
                f"{self.name}: grad returned NaN at {np.array2string(np.asarray(point), threshold=8)}, where "
                "fun is finite. Return a gradient there, or make fun infinite to exclude the point."
            )
        return gradient.reshape(np.shape(point))

    def _real(self, result: Any, role: str) -> Array:
        array = dense(result)
        if array.dtype.kind not in "fiub":
            raise ModelError(f"{self.name}: {role} must return real numbers, but returned {result!r:.80}.")
        return array.astype(float)


class UserFunction(Atom):
    """The scalar atom ``function(argument)``."""

    def __init__(self, argument: cp.Expression, function: Smooth) -> None:
        self.function = function
        super().__init__(argument)

    def name(self) -> str:
        return f"{self.function.name}({self.args[0].name()})"

    def get_data(self) -> list[Smooth]:
        return [self.function]

    def shape_from_args(self) -> tuple[int, ...]:
        return ()

    def sign_from_args(self) -> tuple[bool, bool]:
        return False, False

    def is_atom_convex(self) -> bool:
        return self.function.convex

    def is_atom_concave(self) -> bool:
        return False

    def is_incr(self, idx: int) -> bool:
        return False

    def is_decr(self, idx: int) -> bool:
        return False

    def numeric(self, values: list[Array]) -> np.float64:
        return np.float64(self.function.value(self._point(values)))

    def _grad(self, values: list[Array]) -> list[sp.csc_array | None]:
        if np.isnan(self.numeric(values)):
            return [None]
        return [sp.csc_array(self.function.gradient(self._point(values)).reshape((-1, 1), order="F"))]

    def _point(self, values: list[Array]) -> Array:
        return dense(values[0]).reshape(self.args[0].shape)
