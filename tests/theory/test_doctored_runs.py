"""Every check holds on a true run, and fails once the record or an oracle is tampered with."""

from dataclasses import replace
from functools import cache

import cvxpy as cp
import numpy as np
import pytest

import mocvx
from mocvx.cli.verify_examples import EXAMPLES
from mocvx.engine.settings import METHODS
from mocvx.theory import statements
from mocvx.theory.oracles import Oracles
from mocvx.theory.run import Run


def balanced():
    x = cp.Variable(2)
    return mocvx.Problem([np.array([1, 3]) @ (x - 1) ** 2, np.array([3, 1]) @ x**2]), np.array([5.0, 9.0])


@cache
def recorded(example, method):
    problem, start = {**EXAMPLES, "balanced": balanced}[example]()
    return problem, problem.solve(start, method=method, normalize=False, history=True, max_iter=12).history


def verdict(name, example, method, doctor=lambda history: history):
    problem, history = recorded(example, method)
    rule = METHODS[method]()
    (statement,) = (s for s in statements.about(rule) if s.name == name)
    return statement.check(Run(Oracles(problem), rule, doctor(history), {})).status


def scaled(field, factor):
    return lambda history: replace(history, **{field: getattr(history, field) * factor})


def swapped_multipliers(history):
    return replace(history, multipliers=history.multipliers[:, ::-1])


def rows(history, order):
    fields = ("x", "objectives", "alpha", "multipliers", "direction", "direction_norm", "step", "momentum")
    return replace(history, **{field: getattr(history, field)[order] for field in fields})


def dawdling(history):
    """Stays at the start for a long time."""
    return rows(history, np.r_[np.zeros(500, int), np.arange(len(history))])


def relapsing(history):
    """Falls back an iterate before it ends."""
    return rows(history, np.r_[0, 1, 2, 1, 2 : len(history)])


def flung(history):
    return replace(history, x=history.x * np.where(np.arange(len(history)) == 1, 1e5, 1)[:, None])


def stretched(history):
    """Its first step ends twice as far out as it began."""
    return replace(history, x=np.vstack([history.x[0], 2 * history.x[0], history.x[2:]]))


def zigzagging(history):
    return rows(history, np.tile([0, 1], 500))


DOCTORED = [
    ("update", "imbalanced", "bbpgmo", scaled("step", 1 - 1e-9)),
    ("alpha", "imbalanced", "pgmo_fixed", scaled("alpha", 1 + 1e-6)),
    ("alpha", "imbalanced", "pgmo", scaled("alpha", 1 - 1e-6)),
    ("alpha", "imbalanced", "abbpgmo", scaled("alpha", 1.5)),
    ("alpha", "imbalanced", "abbpgmo", scaled("alpha", 0.5)),
    ("alpha", "imbalanced", "apgmo", scaled("alpha", 1.001)),
    ("alpha", "imbalanced", "pbbpgmo", scaled("alpha", [1, 1.001])),
    ("momentum", "imbalanced", "apgmo", scaled("momentum", 0.999)),
    ("prox", "imbalanced", "apgmo", scaled("momentum", 0.9)),
    ("accelerated", "balanced", "apgmo", stretched),
    ("decrease", "imbalanced", "apgmo", relapsing),
    ("E6", "imbalanced", "pbbpgmo", scaled("direction_norm", 1.001)),
    ("E6", "lcmop", "pgmo_l", scaled("direction", 1.001)),
    ("Ediff", "imbalanced", "pgmo", swapped_multipliers),
    ("decrease", "imbalanced", "bbpgmo", relapsing),
    ("decrease", "imbalanced", "pgmo", relapsing),
    ("decrease", "imbalanced", "abbpgmo", relapsing),
    ("decrease", "imbalanced", "pgmo_l", relapsing),
    ("step", "imbalanced", "pgmo_mu", scaled("step", 0.2)),
    ("ebound", "paper", "bbpgmo", scaled("alpha", 1 + 1e-6)),
    ("ebound", "paper", "bbpgmo", scaled("alpha", 1 - 1e-6)),
    ("tau", "paper", "abbpgmo", scaled("alpha", 2.001)),
    ("global1", "imbalanced", "bbpgmo", scaled("direction", 1e12)),
    ("t3", "balanced", "pgmo_mu", flung),
    ("t4", "imbalanced", "bbpgmo", relapsing),
    ("p5", "imbalanced", "pgmo_mu", dawdling),
    ("T4", "imbalanced", "pgmo_l", zigzagging),
    ("fineq", "paper", "pgmo_l", scaled("alpha", 1.001)),
    ("fineq", "imbalanced", "abbpgmo", swapped_multipliers),
    ("T5", "imbalanced", "abbpgmo", dawdling),
    ("T6", "imbalanced", "pgmo_l", dawdling),
    ("dse", "lcmop", "abbpgmo", swapped_multipliers),
    ("pl1", "lcmop", "abbpgmo", relapsing),
    ("pl2", "lcmop", "pgmo_fixed", lambda history: rows(history, np.r_[: len(history), -2, -3, -2, -1])),
]


@pytest.mark.parametrize(("name", "example", "method", "doctor"), DOCTORED)
def test_a_doctored_record_is_caught(name, example, method, doctor):
    assert verdict(name, example, method) == "holds"
    assert verdict(name, example, method, doctor) == "violated"


MERITS = [("p2(i)", "u0"), ("p2(ii)", "w"), ("p2(iii)", "w")]


@pytest.mark.parametrize(("name", "merit"), MERITS)
def test_a_merit_function_that_scales_wrongly_is_caught(name, merit, monkeypatch):
    assert verdict(name, "imbalanced", "bbpgmo") == "holds"
    true = getattr(Oracles, merit)
    monkeypatch.setattr(Oracles, merit, lambda self, x, *scales: true(self, x, *(1 / s for s in scales)))
    assert verdict(name, "imbalanced", "bbpgmo") == "violated"


def test_a_prox_that_is_not_the_duals_gradient_is_caught(monkeypatch):
    assert verdict("p6", "imbalanced", "bbpgmo") == "holds"
    true = Oracles.prox
    monkeypatch.setattr(Oracles, "prox", lambda self, x, alpha, weights: true(self, x, 1.05 * alpha, weights))
    assert verdict("p6", "imbalanced", "bbpgmo") == "violated"


def test_no_statement_is_left_undoctored():
    names = {statement.name for method in METHODS.values() for statement in statements.about(method())}
    assert names == {case[0] for case in DOCTORED + MERITS} | {"p6"}
