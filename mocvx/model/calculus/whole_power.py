"""Whole powers on the whole line.

By the DCP rules x**3 is convex, and confines x to x ≥ 0. An expression that is not convex anyway gains
nothing by that, and CVXPY's own ``nlp=True`` does not read it so.
"""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.atoms.elementwise.power import Power

from mocvx.arrays import Array
from mocvx.model.calculus.rules import elementwise


class WholePower(Elementwise):
    def __init__(self, argument: cp.Expression, exponent: int) -> None:
        self.exponent = exponent
        super().__init__(argument)

    def name(self) -> str:
        return f"Power({self.args[0].name()}, {self.exponent})"

    def get_data(self) -> list[int]:
        return [self.exponent]

    def numeric(self, values: list[Array]) -> Array:
        return np.asarray(values[0] ** self.exponent)

    def sign_from_args(self) -> tuple[bool, bool]:
        return self.exponent % 2 == 0, False

    def is_atom_convex(self) -> bool:
        return False

    def is_atom_concave(self) -> bool:
        return False

    def is_incr(self, idx: int) -> bool:
        return False

    def is_decr(self, idx: int) -> bool:
        return False

    def _grad(self, values: list[Array]) -> list[None]:
        return [None]


def with_whole_powers(node: Any, copies: dict[int, Any]) -> Any:
    """An expression or a constraint; the very same one if it holds no power that confines its argument."""
    if id(node) not in copies:
        arguments = [with_whole_powers(argument, copies) for argument in node.args]
        if _confines(node, arguments):
            copies[id(node)] = WholePower(arguments[0], int(node.p.value))
        elif all(new is old for new, old in zip(arguments, node.args, strict=True)):
            copies[id(node)] = node
        else:
            copies[id(node)] = node.copy(arguments)
    return copies[id(node)]


def _confines(node: Any, arguments: list[cp.Expression]) -> bool:
    if not isinstance(node, Power) or not node.variables():
        return False
    exponent = float(node.p.value)
    has_an_edge = exponent > 1 and bool(elementwise.Power(exponent).edges)
    return exponent.is_integer() and has_an_edge and not arguments[0].is_nonneg()
