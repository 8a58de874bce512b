"""A user's gradient against finite differences.

Along a short segment, the change in value must match the gradient's integral, taken by Simpson's rule.
A segment may confirm the gradient, refute it, or be too noisy to tell, and only a refutation is an error.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mocvx.arrays import EPS, Array
from mocvx.errors import ModelError
from mocvx.model.calculus.graph import Graph
from mocvx.model.calculus.rules.base import flip
from mocvx.model.calculus.rules.pointwise import UserRule
from mocvx.model.calculus.user_function import Smooth

# How far from x each probe lies. At x itself, often 0, a forgotten term may vanish.
DISTANCES = (0.3, 0.1, 1e-2, 1e-4)
# No one step suits every scale, so a gradient is wrong only if it is wrong at all of these.
LENGTHS = 10.0 ** -np.arange(1, 11)
# Loose enough for a function computed in single precision, tight enough for a slip in a formula.
AGREEMENT = 1e-3
# Allowances within which two slopes agree. With only one, a trial's own doubt could refute a right gradient.
CONFIRMING = 3
# Of a value. The user's function is many operations, and each one rounds.
ROUNDING = 100 * EPS


class _Trial(NamedTuple):
    """The mean slope along a short segment, from the values and from the gradient."""

    measured: float
    claimed: float
    doubt: float  # the difference that rounding and the segment's length could explain
    bend: float  # how unevenly the values change, which is large when they are only noise

    @property
    def allowance(self) -> float:
        return AGREEMENT * max(abs(self.measured), abs(self.claimed))

    @property
    def confirms(self) -> bool:
        return (
            self.doubt < self.allowance and abs(self.measured - self.claimed) <= CONFIRMING * self.allowance
        )

    @property
    def refutes(self) -> bool:
        return self.doubt + self.bend < self.allowance and not self.confirms


def check_user_gradients(graph: Graph, x: Array, lower: Array, upper: Array) -> None:
    """Raise ModelError if a gradient is wrong near x. One that has been confirmed is not checked again."""
    for index, node in enumerate(graph.nodes):
        if not isinstance(node.rule, UserRule):
            continue
        function = node.rule.function
        for item in range(node.size):
            if function.checked:
                break
            argument = partial(_argument, graph, index, item)
            with np.errstate(all="ignore"):
                function.checked = _is_confirmed(function, argument, x, lower, upper)


def _argument(graph: Graph, index: int, item: int, x: Array) -> Array:
    """What one use of a user's function is called on at x."""
    sources = Graph(graph.nodes[:index], graph.output).sources(x[None])
    return flip(graph.nodes[index].arguments(sources, 0.0)[0])[0, item]


def _is_confirmed(
    function: Smooth, argument: Callable[[Array], Array], x: Array, lower: Array, upper: Array
) -> bool:
    """Probe at each distance from x, or nearer if that is outside the function's domain."""
    rng = np.random.default_rng(0)
    confirmed = False
    for probe, distance in enumerate(DISTANCES):
        # The first probe goes up in every entry, the likeliest way into a domain from its corner.
        signs = rng.choice([-1, 1], len(x)) if probe else 1
        step = signs * rng.uniform(0.5, 1, len(x)) * np.maximum(np.abs(x), 1)
        step = _within_box(step, x, lower, upper)
        for shrink in (1, *LENGTHS):
            base = x + distance * shrink * step
            start = argument(base)
            if np.isfinite(function.value(start)):
                ends = [argument(base + length * step) for length in LENGTHS]
                confirmed |= _compare(function, start, ends)
                break
    return confirmed


def _within_box(step: Array, x: Array, lower: Array, upper: Array) -> Array:
    """In each entry, the step or its reverse, whichever the box cuts less."""
    forward = np.clip(x + step, lower, upper) - x
    backward = np.clip(x - step, lower, upper) - x
    return np.where(np.abs(forward) >= np.abs(backward), forward, backward)


def _compare(function: Smooth, start: Array, ends: list[Array]) -> bool:
    """True if the gradient is right along the segments, False if they cannot tell."""
    against = []
    for end in ends:
        trial = _trial(function, start, end)
        if trial is None:
            continue
        if trial.confirms:
            return True
        if trial.refutes:
            against.append(trial)
    if against:
        raise ModelError(
            f"The gradient given for {function.name} does not match its values. At "
            f"{np.array2string(np.asarray(start), precision=4, threshold=8)}, along a test direction, "
            f"finite differences give a slope of {against[0].measured:.6g}, "
            f"but grad gives {against[0].claimed:.6g}. "
            "Check grad for a missing factor, term or sign."
        )
    return False


def _trial(function: Smooth, start: Array, end: Array) -> _Trial | None:
    points = [start, (start + end) / 2, end]
    length = float(np.linalg.norm(end - start))
    values = [function.value(point) for point in points]
    if not (length > 0 and np.isfinite(values).all()):
        return None
    slopes = [np.vdot(function.gradient(point), end - start) / length for point in points]
    simpson = (slopes[0] + 4 * slopes[1] + slopes[2]) / 6
    rounding = ROUNDING * np.abs(values).max() / length
    return _Trial(
        measured=(values[2] - values[0]) / length,
        claimed=simpson,
        doubt=rounding + abs(simpson - slopes[1]),
        bend=abs(values[0] - 2 * values[1] + values[2]) / length,
    )
