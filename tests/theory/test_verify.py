import pickle
import subprocess
import sys

import cvxpy as cp
import matplotlib
import numpy as np
import pytest
from random_models import random_case

import mocvx
from mocvx.cli.verify_examples import imbalanced, lcmop, method_for, paper, tight
from mocvx.engine.settings import METHODS
from mocvx.methods import ABBPGMO, PGMOL, PGMOFixed, PGMOMu
from mocvx.theory import verify


def having(status, report):
    return {check.name for check in report.checks if check.status == status}


def ellipses(scale=1.0):
    """L = (4, 6) and μ = (2, 2), times the scale. From the start, no step moves x₂."""
    x = cp.Variable(2)
    first, second = (x[0] - 1) ** 2 + 2 * x[1] ** 2, (x[0] + 1) ** 2 + 3 * x[1] ** 2
    return mocvx.Problem([scale * first, scale * second]), np.array([5.0, 0.0])


@pytest.mark.parametrize("method", METHODS)
def test_every_statement_for_strongly_convex_models_holds(method):
    report = verify(*imbalanced(), method=method, max_iter=3)
    assert report.holds and having("not applicable", report) <= {"dse", "pl1", "pl2"}


@pytest.mark.parametrize("route", ["dual", "osqp", "clarabel", "ecos"])
def test_the_lcmop_results_hold_on_every_route(route):
    if route == "ecos":
        pytest.importorskip("ecos")
    report = verify(*lcmop(), method="abbpgmo", subproblem=route)
    assert report.solution.subproblem == route
    assert report.holds and having("not applicable", report) == {"T6"}


def test_maximizing_over_two_variables_and_a_cone_from_an_infeasible_start():
    x, y = cp.Variable(2), cp.Variable()
    gain = cp.Maximize(-cp.sum_squares(x - 2) - 3 * y**2 - cp.abs(x[0] - y))
    loss = cp.logistic(x[0] + y) + cp.sum_squares(x) + (y - 1) ** 2
    problem = mocvx.Problem([gain, loss], [cp.norm(x) <= y + 1])
    report = verify(problem, {x: [-5, 3], y: 0}, method=ABBPGMO(tau=1.5))
    assert report.holds and {"E6", "fineq", "T5", "T6"} <= having("holds", report)


def test_a_nonconvex_model_gets_only_what_needs_no_convexity():
    instance = mocvx.testproblems.load("PNR")
    report = verify(instance.problem, [2, -1])
    assert report.holds and {"E6", "Ediff", "decrease", "p2(ii)"} <= having("holds", report)
    for name in ("ebound", "t3", "t4", "p2(i)"):
        assert report[name].status == "not applicable" and report[name].reason
        assert report[name].observed is None


def test_no_rate_is_claimed_without_a_bounded_level_set():
    x = cp.Variable(2)
    problem = mocvx.Problem([cp.logistic(x[0]), cp.logistic(x[0] + x[1])])
    report = verify(problem, [1, 1], method="pgmo_l", max_iter=3)
    assert report.holds and "level set" in report["T4"].reason and "level set" in report["T5"].reason


@pytest.mark.parametrize(
    ("constraints", "true"),
    [
        (lambda x: [cp.norm(x) <= 2], 4),
        (lambda x: [cp.norm1(x) <= 2], 4),
        (lambda x: [x >= 0, cp.sum(x) == 2], 8**0.5),
        (lambda x: [cp.abs(x[0] - x[1]) <= 1], np.inf),
        (lambda x: [x[0] ** 2 <= x[1]], np.inf),
    ],
)
def test_the_bound_on_the_diameter_is_safe_and_near(constraints, true):
    x = cp.Variable(2)
    problem = mocvx.Problem([cp.logistic(x[0]), cp.logistic(x[0] - x[1])], constraints(x))
    check = verify(problem, [1, 1], method="pgmo_l", max_iter=1)["T5"]
    used = np.sqrt(2 * check.bound) if check.status == "holds" else np.inf
    assert true * (1 - 1e-9) <= used <= 3 * true


def test_a_run_without_steps_proves_nothing():
    x = cp.Variable()
    critical, infeasible = mocvx.Problem([x**2, (x - 1) ** 2]), mocvx.Problem([x**2, x], [x >= 1, x <= 0])
    for problem in (critical, infeasible, mocvx.Problem([x**2, x], [2 * x == 1])):
        report = verify(problem, 0.5)
        assert not report.holds and {check.status for check in report.checks} == {"not applicable"}
        with pytest.raises(ValueError, match="nothing to plot"):
            report.plot()


@pytest.mark.parametrize("method", ["bbpgmo", "pgmo_l", "pgmo_mu"])
@pytest.mark.parametrize("claim", [{"lipschitz": [4, 5.999]}, {"strong_convexity": [2.001, 2]}])
def test_a_slightly_false_constant_is_refuted_even_off_the_path(method, claim):
    report = verify(*ellipses(), method=method, **claim)
    assert not report.holds and having("violated", report) == set(claim)
    assert any("constants are false" in check.reason for check in report.checks)


def test_a_false_constant_is_refuted_when_the_run_diverges_or_never_starts():
    problem, start = ellipses()
    for point in (start + 1, np.zeros(2)):
        assert "lipschitz" in having("violated", verify(problem, point, method=PGMOL(lipschitz=[0.01, 0.01])))


def test_claims_about_a_function_that_is_no_quadratic():
    x = cp.Variable(2)
    problem = mocvx.Problem([cp.sum(cp.exp(x)), cp.sum_squares(x + 2)], [x >= -1, x <= 1])
    true = {"lipschitz": [np.e, 2], "strong_convexity": [1 / np.e, 2]}
    assert verify(problem, [1, 0], method="pgmo_l", **true)["T6"].status == "holds"
    assert not verify(problem, [1, 0], lipschitz=[2.7, 2]).holds


def test_true_claims_reach_the_method():
    report = verify(*ellipses(), method="pgmo_l", lipschitz=[5, 7], strong_convexity=2)
    assert report.holds and report.solution.history.alpha[0].tolist() == [5, 7]
    assert report["T6"].reason == f"q = {np.sqrt(1 - 2 / 7):.4g}"
    with pytest.raises(ValueError, match="given twice"):
        verify(*ellipses(), method=PGMOL(lipschitz=[5, 7]), lipschitz=[6, 7])
    with pytest.raises(ValueError, match="one for each objective"):
        verify(*ellipses(), lipschitz=[1, 2, 3])


def test_a_fixed_step_below_the_largest_constant_has_no_rate():
    report = verify(*ellipses(), method=PGMOFixed(ell=4))
    assert report["decrease"].status == "holds" and report["T6"].reason == "ell is below L_max"


def test_the_linear_objectives_multiplier_shrinks_with_alpha_min():
    large, small = (verify(*lcmop(), method=ABBPGMO(alpha_min=a))["dse"] for a in (1e-4, 1e-6))
    assert large.status == small.status == "holds"
    assert large.bound / small.bound == pytest.approx(100)
    assert large.observed / small.observed == pytest.approx(100, rel=0.01)


def test_the_papers_own_example_is_outside_its_proposition():
    assert (
        "weakly efficient for the linear" in verify(*paper(), method="pgmo_fixed", max_iter=3)["pl2"].reason
    )


def test_the_printed_rate_fails_where_alpha_min_exceeds_the_curvature():
    report = verify(*ellipses(1e-6), method="abbpgmo", max_iter=5)
    distances = report.solution.history.x[:, 0] - 1
    assert (distances[1:] / distances[:-1]).min() > 0.99 > np.sqrt(1 - 2 / (2 * 6))
    assert report.holds and {"tau", "T5", "T6"} <= having("not applicable", report)


def test_the_step_bound_is_capped_at_one():
    x = cp.Variable()
    report = verify(mocvx.Problem([x**2, (x - 1) ** 2]), 4.0, method=PGMOMu(gamma=0.9))
    assert report["step"].observed == report["step"].bound == 1 and report["p5"].status == "holds"


def test_the_report_prints_plots_and_pickles():
    matplotlib.use("Agg")
    report = verify(*ellipses(), strong_convexity=[3, 2])
    for check in report.checks:
        assert any(line.startswith(check.name) and check.status in line for line in str(report).splitlines())
    assert str(pickle.loads(pickle.dumps(report))) == str(report)
    figure = report.plot()
    applicable = [f"{c.name}: {c.status}" for c in report.checks if c.status != "not applicable"]
    assert [ax.get_title().partition(",")[0] for ax in figure.axes] == applicable
    matplotlib.pyplot.close(figure)
    with pytest.raises(KeyError, match="E6"):
        report["T6"]


def test_each_objective_has_its_own_labelled_curves():
    matplotlib.use("Agg")
    x = cp.Variable(2)
    goals = {"_$a": (x[0] - 1) ** 2 + 2 * x[1] ** 2, "b$^": 9 * (x[0] + 1) ** 2 + 30 * x[1] ** 2}
    figure = verify(mocvx.Problem(goals), [5, 3]).plot()
    figure.canvas.draw()
    (legend,) = figure.legends
    colours = {t.get_text(): h.get_color() for t, h in zip(legend.texts, legend.legend_handles, strict=True)}
    for name, bounds in {"lipschitz": [{4}, {60}], "ebound": [{2, 4}, {18, 60}]}.items():
        (ax,) = (ax for ax in figure.axes if ax.get_title().startswith(name))
        for goal, own in zip(goals, bounds, strict=True):
            dashed = [a for a in ax.lines if a.get_color() == colours[goal] and a.get_linestyle() == "--"]
            assert {round(y) for line in dashed for y in line.get_ydata()} == own
    matplotlib.pyplot.close(figure)


def test_the_slack_and_the_rates_are_those_of_the_closed_form():
    """Each step of PGMO_L takes x₁ − 1 to half of itself, and the proved rate is √(1 − 2/6)."""
    report = verify(*ellipses(), method="pgmo_l")
    check = report["T6"]
    assert (check.rate, check.proved_rate) == pytest.approx((0.5, np.sqrt(2 / 3)), rel=1e-2)
    assert check.slack == pytest.approx(np.log(check.rate) / np.log(np.sqrt(2 / 3)))
    assert (report["lipschitz"].slack, report["lipschitz"].objective) == (pytest.approx(2), "f1")
    assert f"observed rate {check.rate:.4g}, proved q = 0.8165" in str(report)
    assert verify(*ellipses(), lipschitz=[2, 6])["lipschitz"].slack == pytest.approx(0.5)


@pytest.mark.parametrize(("method", "name"), [("bbpgmo", "t4"), ("pgmo_mu", "p5"), ("pgmo_l", "T6")])
def test_the_tight_example_has_rates_that_are_evidence(method, name):
    check = verify(*tight(), method=method_for("tight", method))[name]
    assert check.status == "holds" and check.proved_rate < 0.95 and check.slack < 40


@pytest.mark.parametrize("seed", range(16))
def test_no_true_method_is_accused(seed):
    case, description = random_case(seed)
    report = verify(case.problem, method=["pbbpgmo", "apgmo", "bbpgmo", "abbpgmo"][seed % 4], max_iter=12)
    assert not having("violated", report), description


def test_loading_the_theory_loads_no_plotting():
    code = "import sys, mocvx; mocvx.theory; mocvx.testproblems; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
