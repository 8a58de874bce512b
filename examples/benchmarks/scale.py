"""Scale

Each job is run once, in a process of its own, at three sizes a factor of ten apart. Time runs from
`Problem(...)` on. Memory is the process's peak resident size, with Python, its libraries and the model's
data; the figure in brackets is that peak before `Problem(...)`. These sizes are beyond the referee, so the
status and the gap are mocvx's own. Breach is CVXPY's, on five of the points.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import gallery
import hard_models
from accuracy import Referee, evenly, points_of
from measuring import print_head, print_row, rounded, small, summary

import mocvx

TIME_LIMIT = 150.0
GRACE = 60.0  # for imports, for building the model, and for a step that is under way at the limit

# The model for a size, the count of points (None for one start per unit of size), and the middle size.
JOBS = {
    "Factor portfolio, assets": (hard_models.factor_portfolio, 100, 20_000),
    "Sparse lasso with a cap, features": (hard_models.capped_sparse_lasso, 30, 50_000),
    "Sparse lasso to an exact fit, features": (hard_models.sparse_lasso, 30, 5_000),
    "Sparse LCMOP, variables": (hard_models.sparse_lcmop, 30, 5_000),
    "Matrix completion, entries": (lambda size: gallery.completion(round(size**0.5)), 50, 1000),
    "Graphical lasso, entries": (lambda size: gallery.graphical_lasso(round(size**0.5), 400), 50, 1000),
    "100-variable quadratics, starts": (
        lambda _: hard_models.rotated_quadratics(100, box=True),
        None,
        10_000,
    ),
}


def peak_megabytes():
    # Linux's getrusage starts from the parent's peak, so its own count is read where there is one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure_here(job, size, limit):
    build, points, _ = JOBS[job]
    model = build(size)
    before, began = peak_megabytes(), time.perf_counter()
    problem = mocvx.Problem(*model)
    found = problem.front(points, time_limit=limit) if points else problem.solve_many(size, time_limit=limit)
    seconds, peak = time.perf_counter() - began, peak_megabytes()
    note = summary(found) if points else f"{sum(s.converged for s in found):,} of {size:,} converged"
    checked, referee = points_of(evenly(found, 5) if len(found) else [], model), Referee(model)
    breach = max((float(referee.evaluate(point)[1]) for point in checked), default=None)
    if seconds >= limit:
        note += f"; stopped by the limit of {limit:g} s"
    return {"seconds": seconds, "peak": peak, "before": before, "breach": breach, "note": note}


def measure(job, size, limit, grace=GRACE):
    command = [sys.executable, __file__, job, str(size), str(limit)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit + grace)
    except subprocess.TimeoutExpired:
        return {"note": f"failed: still running after {limit + grace:g} s"}
    if done.returncode:
        return {"note": f"failed: exit code {done.returncode}. {''.join(done.stderr.splitlines()[-1:])}"}
    return json.loads(done.stdout.splitlines()[-1])


def run(quick):
    print_head("Job", "Size", "Seconds", "Peak MB", "Breach", "Notes")
    for job, (_, _, middle) in JOBS.items():
        for size in [middle // 100] if quick else [middle // 10, middle, middle * 10]:
            figure = measure(job, size, 20.0 if quick else TIME_LIMIT).get
            seconds, peak, before = (rounded(figure(name)) for name in ("seconds", "peak", "before"))
            print_row(
                job, f"{size:,}", seconds, f"{peak} ({before})", small(figure("breach")), figure("note")
            )


if __name__ == "__main__":
    print(json.dumps(measure_here(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))))
