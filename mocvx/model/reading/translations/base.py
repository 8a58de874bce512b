"""What a translation is."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cvxpy as cp

from mocvx.arrays import Array
from mocvx.model.reading.statement import Statement
from mocvx.results.solution import Solution


class Translation:
    """``statement`` is the user's, restated at the parameters' present values.

    Its first variables stand for the user's own, entry for entry, and its results carry the user's names.
    Any further variables are helpers.
    """

    statement: Statement
    note: str  # for ``explain``

    def start(self, x: Array) -> Array:
        """From the user's values, flat."""
        return x

    def limits(self, limits: Array) -> Array:
        """From those on the user's minimized objectives."""
        return limits

    def solutions(self, found: list[Solution]) -> list[Solution]:
        """In the user's terms. All of them have a point."""
        return found


def once_each(rewrite: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """So that a subexpression that is shared stays shared."""
    done: dict[int, tuple[cp.Expression, Any]] = {}

    def remembered(node: Any) -> Any:
        if id(node) not in done:
            done[id(node)] = node, rewrite(node)  # holding the node keeps its id its own
        return done[id(node)][1]

    return remembered


def with_arguments(node: Any, arguments: list[cp.Expression]) -> Any:
    """The node itself, if these are its own."""
    is_same = all(new is old for new, old in zip(arguments, node.args, strict=True))
    return node if is_same else node.copy(arguments)
