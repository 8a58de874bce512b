"""Faulty methods whose runs obey the theorems all the same. ``verify`` must still catch them."""

import cvxpy as cp
import numpy as np
import pytest

import mocvx
from mocvx.cli.verify_examples import imbalanced, method_for, tight
from mocvx.methods import ABBPGMO, APGMO, BBPGMO, PBBPGMO, PGMOL, PGMOMu, barzilai_borwein
from mocvx.theory import verify


def frozen(kind):
    class Frozen(kind):
        def learn(self, model, state, s, y):
            first = state.curvature
            super().learn(model, state, s, y)
            state.curvature = state.curvature if first is None else first

    return Frozen()


def by_lengths(kind):
    class ByLengths(kind):
        def learn(self, model, state, s, y):
            super().learn(model, state, s, y)
            state.curvature = np.linalg.norm(y, axis=2) / np.linalg.norm(s, axis=1, keepdims=True)

    return ByLengths()


def multiplied(kind, factor, **settings):
    class Multiplied(kind):
        def scaling(self, model, normalize):
            true = super().scaling(model, normalize)
            return lambda state: factor * true(state)

    return Multiplied(**settings)


SECANT_METHODS = (BBPGMO, PBBPGMO, ABBPGMO, APGMO)
MUTANTS = [
    *(pytest.param(frozen(kind), id=f"frozen {kind.name}") for kind in SECANT_METHODS),
    *(pytest.param(by_lengths(kind), id=f"|y|/|s| in {kind.name}") for kind in SECANT_METHODS),
    pytest.param(multiplied(PGMOL, 2), id="2L"),
    pytest.param(multiplied(PGMOMu, 30), id="30 mu"),
]


@pytest.mark.parametrize("example", [imbalanced, tight])
@pytest.mark.parametrize("mutant", MUTANTS)
def test_a_wrong_alpha_is_caught(mutant, example):
    report = verify(*example(), method=mutant, max_iter=20)
    assert not report.holds and report["alpha"].status == "violated"
    assert "broken for" in str(report)


@pytest.mark.parametrize(("kind", "name"), [(BBPGMO, "t4"), (PGMOMu, "p5"), (PGMOL, "T6")])
def test_the_tight_examples_rates_catch_a_slow_method_by_themselves(kind, name):
    settings = {"sigma": 0.5, "gamma": 0.9} if hasattr(method_for("tight", kind.name), "sigma") else {}
    assert verify(*tight(), method=multiplied(kind, 100, **settings), max_iter=5)[name].status == "violated"


def saddle():
    x = cp.Variable(2)
    concave = -(x[0] ** 2) - 3 * x[1] ** 2
    return mocvx.Problem([concave, cp.sum_squares(x - 9) + x[1] ** 2], [x >= -10, x <= 10]), [0.1, 0.2]


def test_negative_curvature_counts_by_its_size():
    problem, start = saddle()
    history = problem.solve(start, normalize=False, history=True).history
    s = history.x[1] - history.x[0]
    assert history.alpha[1, 0] == pytest.approx(np.linalg.norm([2, 6] * s) / np.linalg.norm(s))


def test_negative_curvature_taken_as_zero_is_caught(monkeypatch):
    assert verify(*saddle())["alpha"].status == "holds"
    true = barzilai_borwein.secant_curvature
    monkeypatch.setattr(
        barzilai_borwein, "secant_curvature", lambda s, y: true(s, y) * (np.vecdot(y, s[:, None]) > 0)
    )
    assert verify(*saddle())["alpha"].status == "violated"
