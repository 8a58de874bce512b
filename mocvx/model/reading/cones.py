"""Blocks of a conic program, each canonicalized once by CVXPY and kept as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, Matrix, row_norms, scale_rows
from mocvx.errors import ModelError
from mocvx.model.block import Block, Cone, row_kinds
from mocvx.model.calculus import Term
from mocvx.model.reading.forms import Form
from mocvx.model.reading.magnitudes import power_of_step
from mocvx.model.reading.rebuild import Rebuilder
from mocvx.model.reading.statement import describe, room_to_recurse
from mocvx.process import no_warnings
from mocvx.signals import raise_if_from_a_signal


def function_block(rebuilder: Rebuilder, terms: Sequence[Term], where: str) -> Block:
    with room_to_recurse():
        total = rebuilder.total(terms)
        return _canonical(rebuilder.x, total, [], None, bool(total.domain), where)


def constraint_block(rebuilder: Rebuilder, curved: Sequence[Form], cones: Sequence[cp.Constraint]) -> Block:
    """Every entry gets a perturbation, whose column in the conic form reveals its multiplier."""
    size = sum(len(form.offset) for form in curved) + sum(arg.size for cone in cones for arg in cone.args)
    perturbation, taken = cp.Variable(size), 0

    def next_stretch(shape: tuple[int, ...]) -> cp.Expression:
        nonlocal taken
        first, taken = taken, taken + int(np.prod(shape))
        return cp.reshape(perturbation[first:taken], shape, order="F")

    with room_to_recurse():
        constraints = [rebuilder.vector(form) <= next_stretch(form.offset.shape) for form in curved]
        for cone in cones:
            constraints.append(
                cone.copy([rebuilder.copy(arg) + next_stretch(arg.shape) for arg in cone.args])
            )
        return _canonical(rebuilder.x, 0, constraints, perturbation, True, "the constraints")


def _canonical(
    x: cp.Variable,
    cost: Any,
    constraints: list[cp.Constraint],
    perturbation: cp.Variable | None,
    restricts: bool,
    where: str,
) -> Block:
    problem = cp.Problem(cp.Minimize(cost + 0 * x[0]), constraints)  # CVXPY skips a constant problem
    try:
        with no_warnings:
            data, _, inverse = problem.get_problem_data(
                cp.CLARABEL, ignore_dpp=True, solver_opts={"use_quad_obj": False}
            )
    except Exception as error:  # CVXPY raises many kinds here, all about the model
        raise_if_from_a_signal(error)
        raise ModelError(f"CVXPY could not put {where} into conic form: {describe(error, 200)}") from error
    matrix, first = sp.csc_array(data["A"]), data["param_prob"].var_id_to_col
    matrix.eliminate_zeros()
    own = np.ones(matrix.shape[1], bool)

    def columns(variable: cp.Variable | None) -> tuple[Matrix, Array]:
        if variable is None or variable.id not in first:
            size = 0 if variable is None else variable.size
            return sp.csr_array((matrix.shape[0], size)), np.zeros(size)
        span = slice(first[variable.id], first[variable.id] + variable.size)
        own[span] = False
        return sp.csr_array(matrix[:, span]), data["c"][span]

    on_x, cost_x = columns(x)
    perturbed, _ = columns(perturbation)
    block = Block(
        on_x=on_x,
        on_u=sp.csr_array(matrix[:, own]),
        b=data["b"],
        cones=_cones(data["dims"]),
        cost_x=cost_x,
        cost_u=data["c"][own],
        constant=float(inverse[-1]["offset"]),
        to_multipliers=-perturbed,
        restricts=restricts,
    )
    return _in_units_of_x(block)


def _in_units_of_x(block: Block) -> Block:
    """Programs are scaled by a length in x. Cones are unchanged by scaling, so the rows and u can follow."""
    sizes = row_norms(block.on_x)
    unit = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
    on_x = block.on_x / unit
    # A linear row is a cone by itself, and can have a factor of its own.
    is_linear = np.isin(row_kinds(block.cones), ("zero", "nonneg"))
    lengths = np.hypot(row_norms(on_x), row_norms(block.on_u))
    factors = 1 / np.where(is_linear & (lengths > 0), power_of_step(lengths, default=1.0), 1.0)
    return replace(
        block,
        on_x=scale_rows(factors, on_x),
        on_u=scale_rows(factors, block.on_u),
        b=factors * block.b / unit,
        cost_u=block.cost_u * unit,
        to_multipliers=scale_rows(factors / unit, block.to_multipliers),
    )


def _cones(dims: Any) -> tuple[Cone, ...]:
    cones: list[Cone] = [("zero", dims.zero, None), ("nonneg", dims.nonneg, None)]
    cones += [("soc", size, None) for size in dims.soc]
    cones += [("psd", order * (order + 1) // 2, order) for order in dims.psd]
    cones += [("exp", 3, None)] * dims.exp
    cones += [("power", 3, float(exponent)) for exponent in dims.p3d]
    cones += [("generalized power", len(each) + 1, list(each)) for each in dims.pnd]
    return tuple(cone for cone in cones if cone[1])
