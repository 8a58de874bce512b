"""Tasks answered by one conic program each: HiGHS for a linear program, and Clarabel for any other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.backends.checked import GOOD, Checked
from mocvx.backends.program import Answer, Claim
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.results.status import Status
from mocvx.solvers.protocol import Context, Solver
from mocvx.solvers.scalarization import Posed, Scalarizer
from mocvx.solvers.work import LIBRARY_WORK

FAILED = "No inner solver gave an answer that passed its check."
# A solver is accurate relative to the scale that its program is posed on. So an answer that is turned down
# becomes the centre of a program on another scale: these multiples of the first.
ZOOMS = (1.0, 1e-2, 1e2)
MARGIN = 10  # an answer whose residuals are this much smaller than the aim is likely to convince the judge
LARGEST_CONE = 120  # of a semidefinite one: past this order, one solve takes gigabytes and many minutes
LARGEST_COST = 1e8  # solvers stop at an absolute accuracy, so for a finer aim the cost is magnified


def offer(context: Context) -> list[Solver]:
    spectral = context.model.spectral
    if not context.model.has_conic_form or (spectral is not None and spectral.largest_cone > LARGEST_CONE):
        return []
    scalarizer = Scalarizer(context.model)
    works = (LIBRARY_WORK, 2 * LIBRARY_WORK, 3 * LIBRARY_WORK)
    return [ConicSolver(context, scalarizer, zoom, work) for zoom, work in zip(ZOOMS, works, strict=True)]


@dataclass(frozen=True)
class ConicSolver:
    context: Context
    scalarizer: Scalarizer
    zoom: float
    work: float
    name = "a conic program posed for each point"
    reason = "no other solver fits"

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        return unfinished

    def propose(self, tasks: Tasks) -> Proposals:
        model, clock = self.context.model, self.context.clock
        found = Proposals.none(model, tasks.x, Status.SOLVER_ERROR, FAILED)
        backend = Checked("highs" if model.is_linear_program else "clarabel", clock)
        lengths, scales = self._scaling(tasks)
        aims = self.context.judge.aims(tasks)
        cost_sizes = np.clip(GOOD / (aims + TINY), 1.0, LARGEST_COST)
        good = np.maximum(GOOD, aims / MARGIN * (self.zoom == 1))
        try:
            for row in range(len(tasks)):
                if clock.expired:
                    break
                centre = tasks.x[row] if self.zoom == 1 else tasks.near[row]
                posed = self.scalarizer.pose(
                    tasks.take([row]), centre, scales[row], lengths[row], cost_sizes[row]
                )
                _read(posed, backend.solve_next(posed.program, good[row]), found, row)
        except KeyboardInterrupt:
            clock.interrupted = True
        return found

    def _scaling(self, tasks: Tasks) -> tuple[Array, Array]:
        """A length and the objectives' scales for each task."""
        context = self.context
        lengths = context.lengths(tasks)
        if self.zoom < 1:  # near the answer, the distance from the anchor no longer matters
            lengths = np.minimum(self.zoom * lengths, context.model.geometry.unit)
        else:
            lengths = self.zoom * lengths
        return lengths, context.scales(tasks, lengths)


def _read(posed: Posed, answer: Answer, found: Proposals, row: int) -> None:
    """Put the answer in one row of the proposals. A rough one still tells the next solver where to look."""
    if answer.claim is Claim.UNBOUNDED:
        found.ray[row] = answer.z[: len(posed.centre)]
    if not (len(answer.z) and len(answer.y)):
        return
    found.x[row] = found.witness[row] = posed.point(answer)
    found.on_face[row] = answer.is_vertex
    evidence = posed.evidence(answer, found.x[row])
    if evidence is not None:
        found.weights[row], found.duals[row] = evidence
        found.multipliers[row] = posed.frame.multipliers(found.duals[row].y)
    if answer.claim is Claim.SOLVED:
        found.settle(row)
