"""Adding columns and rows to a mixed-integer program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, widened
from mocvx.backends.integer.program import IntegerProgram
from mocvx.model.affine import Affine


def with_columns(
    program: IntegerProgram, count: int, lower: float, is_boolean: bool = False
) -> IntegerProgram:
    """They cost nothing, and stand in no row yet."""
    width = len(program.cost) + count
    return replace(
        program,
        cost=np.append(program.cost, np.zeros(count)),
        lower=np.append(program.lower, np.full(count, lower)),
        upper=np.append(program.upper, np.full(count, 1.0 if is_boolean else np.inf)),
        is_integer=np.append(program.is_integer, np.full(count, is_boolean)),
        rows=Affine(widened(program.rows.matrix, width), program.rows.offset),
        squared=Affine(widened(program.squared.matrix, width), program.squared.offset),
        conic=Affine(widened(program.conic.matrix, width), program.conic.offset),
    )


def with_rows(program: IntegerProgram, matrix: Matrix, offset: Array) -> IntegerProgram:
    """matrix @ v + offset ≤ 0."""
    stacked = sp.vstack([program.rows.matrix, widened(matrix, len(program.cost))], format="csr")
    rows = Affine(stacked, np.append(program.rows.offset, offset))
    return replace(program, rows=rows, equal=np.append(program.equal, np.zeros(len(offset), bool)))


def without_pattern(program: IntegerProgram, pattern: Array) -> IntegerProgram:
    """Some integer must leave its value. One that is inside its bounds gets a switch for each way."""
    columns = np.flatnonzero(program.is_integer)[: len(pattern)]
    room_below, room_above = pattern - program.lower[columns], program.upper[columns] - pattern
    if (np.minimum(room_below, room_above) < 0).any():
        return program
    inside = np.flatnonzero((room_below > 0) & (room_above > 0))
    first = len(program.cost)
    program = with_columns(program, 2 * len(inside), lower=0.0, is_boolean=True)
    picked = sp.eye_array(first, format="csr")[columns[inside]]
    switches = sp.diags_array(np.append(room_below[inside], room_above[inside]) + 1)
    moves = sp.hstack([sp.vstack([-picked, picked]), switches])
    program = with_rows(
        program, moves, np.append(program.lower[columns[inside]], -program.upper[columns[inside]])
    )

    ways = np.sign(room_above) - np.sign(room_below)
    departure = np.append(np.zeros(first), np.ones(2 * len(inside)))
    departure[columns] = ways
    return with_rows(program, -departure[None], np.array([1 + ways @ pattern]))
