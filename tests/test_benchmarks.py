"""The benchmark runs, and its measures of accuracy tell a good front from a bad one."""

import importlib
import sys
from pathlib import Path
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest

import mocvx

FOLDER = Path(__file__).parent.parent / "examples" / "benchmarks"


@pytest.fixture
def bench(monkeypatch):
    """The benchmark's modules, with no peers, no data and no repeats."""
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.delenv("MOCVX_DATA", raising=False)
    for peer in ("cvxcla", "pypfopt", "zfista", "pymoo", "pymoo.algorithms.moo.nsga2"):
        monkeypatch.setitem(sys.modules, peer, None)
    modules = SimpleNamespace(**{f.stem: importlib.import_module(f.stem) for f in FOLDER.glob("*.py")})
    monkeypatch.setattr(modules.measuring, "REPEATS", 1)
    monkeypatch.setattr(modules.accuracy.Referee, "checks", 2)
    monkeypatch.setattr(modules.accuracy.Referee, "sums", 3)
    return modules


@pytest.mark.parametrize("published", [None, np.array([[0.0, 1.0], [1.0, 0.0]])])
def test_the_referee_measures_known_faults(bench, published):
    x = cp.Variable(2)
    model = [cp.Minimize(x[0]), cp.Minimize(x[1])], [x >= 0, x <= 1, cp.sum(x) >= 1]
    referee = bench.accuracy.Referee(model, published)

    def accuracy(*points):
        return referee.accuracy([[np.array(point, float)] for point in points])

    assert accuracy((0, 1), (1, 0)) == pytest.approx((0, 0, 0), abs=1e-4)
    assert accuracy((0.1, 1), (1, 0.1)).behind == pytest.approx(0.05, abs=1e-4)
    assert accuracy((0, 1), (0.7, 0.3)).uncovered == pytest.approx(0.3, abs=1e-4)
    assert accuracy((0, 0.8), (1, 0)).breach == pytest.approx(0.2)


def test_the_command_prints_its_setting_and_names_what_is_missing(bench, capsys):
    bench.run.main(["portfolio", "backtest", "--quick"])
    text = capsys.readouterr().out
    assert "Hardware:" in text and f"cvxpy {cp.__version__}" in text and "skipped: MOCVX_DATA" in text
    assert all(f"not installed: {peer}" in text for peer in ("cvxcla", "pypfopt", "pymoo"))
    assert text.count("optimal, 12 points") == 4 and "failed" not in text and "not judged" not in text
    assert {line.count("|") for line in text.splitlines() if line.startswith("|")} == {9}


def test_a_failure_is_reported(bench):
    outcome = bench.measuring.attempt(lambda: 1 / 0)
    assert outcome.seconds is None and outcome.note.startswith("failed: ZeroDivisionError")


def test_mocvx_and_the_loop_find_the_same_sums(bench, capsys):
    results = bench.against_loop.run(quick=True)
    assert len(results) == 6 and all(ratio > 0 and behind < 1e-6 for ratio, behind in results.values())
    assert capsys.readouterr().out.count("Geometric mean") == 2


def test_improving_a_point_is_raced_and_refereed(bench, capsys):
    results = bench.improving.run(quick=True)
    assert len(results) == 2 and all(behind < 1e-6 for *_, behind in results.values())
    assert capsys.readouterr().out.count("geometric mean") == 2


def test_the_users_logistic_is_cvxpys(bench):
    start = np.cos(np.arange(30))
    builds = bench.hard_models.collinear_logistic, bench.hard_models.logistic_by_hand
    ours, theirs = (mocvx.Problem(*b(100)).solve(start, normalize=False, max_iter=3) for b in builds)
    np.testing.assert_allclose(ours.objectives, theirs.objectives)


def test_every_model_of_the_gallery_is_convex_and_has_a_solver(bench):
    for build in bench.gallery.MODELS.values():
        assert "The model is convex" in mocvx.Problem(*build()).explain()


def test_the_exact_front_is_scikit_learns_lasso_path(bench):
    pytest.importorskip("sklearn")
    ((lars, coordinate_descent),) = bench.against_lasso_tools.run(quick=True)
    assert lars < 1e-10 and coordinate_descent < 1e-6


def test_the_loop_of_limits_finds_the_same_integer_points(bench):
    assert max(bench.against_limits.run(quick=True)) < 1e-5


@pytest.mark.parametrize("name", ["tnk", "truss", "welded_beam"])
def test_an_engineering_front_is_feasible_in_numpy_too(bench, name):
    model = getattr(bench.engineering, name)
    front = bench.against_pymoo.by_mocvx(model, 10)
    objectives, rows = model(list(front[front._legend.variables[0].name].T), np)
    np.testing.assert_allclose(np.transpose(objectives), front.objectives)
    assert front.status == "critical" and np.max(rows) <= 1e-8


def test_a_sampled_loop_says_so(bench, monkeypatch):
    monkeypatch.setattr(bench.cvxpy_loop, "WHOLE_LOOP_SECONDS", 0)
    model = bench.everyday_models.lasso(20, 8)
    outcome = bench.cvxpy_loop.cvxpy_loop(model, bench.accuracy.Referee(model), 50, cp.CLARABEL)
    assert outcome.note == "scaled from 4 of its solves" and outcome.accuracy.uncovered is None


def test_zfista_is_given_the_papers_problems(bench):
    from mocvx import testproblems

    for name, (smooth, oracles, _) in bench.against_zfista.PROBLEMS.items():
        instance = testproblems.load(name)
        (start,) = instance.starts(1)
        (f, jacobian), step = oracles(len(start)), 1e-6 * np.cos(start)
        expected = instance.problem.solve(start, max_iter=0).objectives
        referee = bench.accuracy.Referee(bench.against_zfista.composite(smooth, len(start)))
        np.testing.assert_allclose(referee.evaluate([start])[0], expected)
        np.testing.assert_allclose(f(start) + np.abs(start).mean(), expected)
        np.testing.assert_allclose(f(start + step) - f(start - step), 2 * jacobian(start) @ step, rtol=1e-5)


def test_a_scale_job_reports_its_result_or_that_it_hung(bench):
    job = next(iter(bench.scale.JOBS))
    figures = bench.scale.measure_here(job, 20, limit=60)
    assert figures["note"].startswith("optimal, 100 points") and figures["breach"] < 1e-8
    assert "still running" in bench.scale.measure(job, 20, limit=0, grace=0.01)["note"]
