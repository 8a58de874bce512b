"""Many like tasks as one conic program, set up once in a library's workspace and then only updated."""

from __future__ import annotations

from mocvx.solvers.protocol import Context, Solver
from mocvx.solvers.sweep.interior_point import CarefulSweep, QuickSweep
from mocvx.solvers.sweep.lanes import Families
from mocvx.solvers.sweep.simplex import SimplexSweep
from mocvx.solvers.work import sweep_work

REFINING = 1.1  # the work of a solve that refines its linear systems, beside one that does not


def offer(context: Context) -> list[Solver]:
    model = context.model
    if not model.has_conic_form or model.spectral is not None:
        return []
    if model.is_linear_program:
        return [SimplexSweep(Families(context))]
    families, work = Families(context), sweep_work(model)
    return [QuickSweep(families, work), CarefulSweep(families, REFINING * work)]
