"""Against the CVXPY loop

The loop is one parametrized weighted sum, warm-started, on the quickest of Clarabel, HiGHS and OSQP that gets
the answers right. It is handed mocvx's own weights, so it pays nothing for ends, spacing or a gap. Its time
is its first solve, with compilation, plus the mean of five warm solves for each other point. mocvx is timed
from `Problem(...)` to the returned front, and uses both cores where that pays; the loop uses one. Behind is
here the median of ten of those sums, against Clarabel's.

The first table is the gallery: 25 models from many fields, at 50 points. The second has the portfolios and
sparse fits that mocvx was first tuned on.
"""

import warnings
from functools import partial

import everyday_models as models
import gallery
import numpy as np
from measuring import TIME_LIMIT, best_of, print_head, print_row, rounded, small, summary
from weighted_sums import weighted_sums

import mocvx

QUICK = ("Economic dispatch", "Assignment")


def everyday(quick):
    """The name, the builder and the count of points of each model whose data are at hand."""
    markets = {name: models.orlib_market(name) for name in ("Hang Seng", "Nikkei")}
    for name, market in markets.items():
        if market is not None:
            yield name, partial(models.mean_variance, market), 100
    if markets["Nikkei"] is not None:
        yield "Nikkei with sector limits", partial(models.sector_limits, markets["Nikkei"]), 100
    market = models.synthetic_market(20 if quick else 1000)
    yield f"{len(market.mean):,} assets", partial(models.mean_variance, market), 100
    for name, build, shape, count in (
        ("Lasso", models.lasso, (1000, 200), 50),
        ("Two-group logistic", models.two_group_logistic, (1000, 50), 50),
        ("Mean-CVaR", models.mean_cvar, (1000, 50), 30),
    ):
        rows, columns = (40, 10) if quick else shape
        yield f"{name}, {rows:,} × {columns}", partial(build, rows, columns), count


def race(name, build, count):
    """Print the model's row, and give the loop's time over mocvx's, with how far mocvx is behind."""
    seconds, front = best_of(lambda *model: mocvx.Problem(*model).front(count, time_limit=TIME_LIMIT), build)
    if front.status != "optimal":
        print_row(name, rounded(seconds), "–", "–", "–", "–", summary(front))
        return 0.0, None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loop, behind = weighted_sums(build, front)
    ratio = loop.seconds / seconds
    print_row(
        name,
        rounded(seconds),
        rounded(loop.seconds),
        loop.note,
        rounded(ratio),
        small(behind),
        small(front.gap),
    )
    return ratio, behind


def table(cases):
    print_head("Model", "mocvx, s", "Loop, s", "Its solver", "Loop ÷ mocvx", "Behind", "Proved gap")
    results = {name: race(name, build, count) for name, build, count in cases}
    ratios = {name: ratio for name, (ratio, _) in results.items()}
    mean, worst = np.prod(list(ratios.values())) ** (1 / len(ratios)), min(ratios, key=ratios.get)
    slower = sum(ratio < 1 for ratio in ratios.values())
    print(f"\nGeometric mean {mean:.1f}x; worst {ratios[worst]:.2f}x ({worst}); ", end="")
    print(f"slower on {slower} of {len(ratios)}.\n")
    return results


def run(quick):
    fields = [(name, build, 50) for name, build in gallery.MODELS.items() if name in QUICK or not quick]
    return table(fields) | table(everyday(quick))
