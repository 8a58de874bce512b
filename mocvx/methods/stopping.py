"""When a run stops: once a measure of how near to critical it is falls to its tolerance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array, dots
from mocvx.certify.proposals import Proposals
from mocvx.methods.state import State
from mocvx.subproblem.protocol import Direction, Question

Measure = Callable[[State, Question, Direction], Array]
# Given some runs' positions and their proposals: by what factor each misses the accuracy that it needs.
Review = Callable[[Array, Proposals], Array]

LEAST_PULL = 1e-6  # of the length: at an objective's own minimum there is no gradient left to compare with


@dataclass(frozen=True, eq=False)
class Stopping:
    measure: Measure
    tol: Array | float
    max_iter: int
    review: Review | None = None
    may_give_up: bool = False  # whether another solver stands behind, so that a slow run can end early


def step_length(state: State, question: Question, direction: Direction) -> Array:
    """The paper's ‖d‖."""
    return direction.norm


def step_by_size(state: State, question: Question, direction: Direction) -> Array:
    """‖d‖ against the size of x."""
    return direction.norm / state.length


def relative_step_length(state: State, question: Question, direction: Direction) -> Array:
    """‖d‖ against the size of x, or the scaled gradients that cancel to leave it if those are less."""
    pull = state.pull(question, direction)
    return direction.norm / np.clip(pull, LEAST_PULL * state.length, state.length)


@dataclass(frozen=True, eq=False)
class ExpectedGain:
    """What the weighted sum might still gain over each run's ``distance``, as a share of its ``sizes``.

    With wᵢ = λᵢ/αᵢ, convexity gives  wᵀF(y) ≥ wᵀF(x) + wᵀ(decrease) − ‖d‖ ‖y − x‖  for every feasible y.
    """

    sizes: Array
    distance: Array

    def __call__(self, state: State, question: Question, direction: Direction) -> Array:
        weights = direction.multipliers / question.alpha
        gain = direction.norm * self.distance[state.run] + np.abs(dots(weights, direction.decrease))
        return gain / dots(weights, self.sizes[state.run])
