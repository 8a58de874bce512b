"""The interior-point method's state, with a row for each point."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from mocvx.arrays import Array
from mocvx.batch import Batch


@dataclass
class Iterates(Batch):
    task: Array
    z: Array
    y: Array
    slacks: Array  # one for each side, and then the room under each limit
    gaps: Array  # likewise, and then each limited objective's weight
    t: Array  # the margin by which the limits are exceeded, in units of the scales
    weights: Array  # under which the sum has a range of 1
    limits: Array
    scales: Array
    length: Array
    goal: Array  # for the error
    error: Array
    idle: Array


class Residuals(NamedTuple):
    stationarity: Array
    rows: Array
    limits: Array
    slopes: Array  # of the entropies' sides, if there are any


class Step(NamedTuple):
    z: Array
    y: Array
    slacks: Array
    gaps: Array
    t: Array  # as a column
