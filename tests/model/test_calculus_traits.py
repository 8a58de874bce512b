"""What is said about an atom without evaluating it, and what that assumes of CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

from mocvx.model.calculus import Smoothness, Tape, Term, domain, smoothness
from mocvx.model.coordinates import Coordinates
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.layout import Layout

x = cp.Variable(3)
A = np.random.default_rng(0).normal(size=(5, 3))
EVERYWHERE = np.full(3, -np.inf), np.full(3, np.inf)


def tape_of(expr, scale=None):
    reader = Reader(Layout([x], None if scale is None else Coordinates(0 * scale, scale)))
    return Tape(reader, [Term(np.ones(expr.size) @ p.explicit, p.node) for p in reader.form(expr).atoms])


def test_the_culprit_is_the_smallest_atom_of_the_worst_kind():
    reader, root, kink = Reader(Layout([x])), cp.sqrt(x), cp.abs(x)
    assert smoothness(reader, cp.exp(x)) == (Smoothness.SAFE, None)
    assert smoothness(reader, cp.norm(cp.exp(root)))[1] is root
    assert smoothness(reader, cp.max(root + kink))[1] is kink


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (cp.log(x + 1), [([2, 3, 4], True)]),
        (cp.log1p(x), [([2, 3, 4], True)]),
        (cp.inv_pos(x), [([1, 2, 3], True)]),
        (x**3, [([1, 2, 3], False)]),
        (x**6, [([1, 2, 3], False)]),
        (cp.exp(cp.entr(x)), [([1, 2, 3], False)]),
        (cp.rel_entr(x, 2), [([1, 2, 3], False)]),
        (cp.kl_div(x[0], x[2]), [(1, False), (3, False)]),
        (cp.quad_over_lin(x, x[1]), [(2, False)]),
        (cp.geo_mean(x, [1, 0, 1]), [([1, 3], False)]),
        (cp.nlp.atanh(x), [([2, 3, 4], True), ([0, -1, -2], True)]),
        (cp.log(cp.sqrt(x[0])), [(1, False), (1, True)]),
        (cp.log(20 - cp.sum_squares(x)), [(6, True)]),
        (cp.sqrt(cp.quad_form(x, np.diag([1, -1, 1]))), [(6, False)]),
        (x**4, []),
        (cp.pos(x) ** 3, []),
        (cp.neg(x) ** 1.5, []),
        (cp.norm(x) ** 3, []),
        (cp.sum_squares(x) ** (1 / 8), []),
        (cp.log(cp.sum(cp.exp(x))), []),
        (cp.inv_pos(x**2 + 1), []),
        (cp.sqrt(cp.quad_form(x, A[:2].T @ A[:2])), []),
    ],
)
def test_domain(expr, expected):
    x.value = [1, 2, 3]
    found = domain(Reader(Layout([x])), expr)
    assert [(argument.value.tolist(), is_open) for argument, is_open in found] == expected


def test_a_quadratic_forms_curvature_is_never_asked(monkeypatch):
    expr = cp.log(cp.quad_form(x, A.T @ A))
    for method in ("is_atom_convex", "is_atom_concave", "sign_from_args"):
        monkeypatch.setattr(cp.QuadForm, method, lambda self: pytest.fail("this reaches ARPACK"))
    reader = Reader(Layout([x]))
    assert smoothness(reader, expr)[0] is Smoothness.SAFE
    assert domain(reader, expr) == []
    assert Tape(reader, [Term(np.ones(1), expr)]).value(np.ones((1, 3))) == pytest.approx(
        2 * np.log(np.linalg.norm(A.sum(axis=1)))
    )


@pytest.mark.parametrize(
    "expr",
    [
        *(f(A @ x) for f in (cp.logistic, cp.huber, cp.log_sum_exp, cp.exp, cp.sum_squares)),
        *(f(A @ x) for f in (cp.nlp.sin, cp.nlp.cos, cp.nlp.tanh, cp.nlp.asinh, cp.nlp.sinh, cp.nlp.normcdf)),
        *(f(x + 1.1) for f in (cp.log, cp.sqrt, cp.entr, cp.inv_pos, cp.xexp)),
        *(f(0.9 * x) for f in (cp.log1p, cp.nlp.tan, cp.nlp.atanh)),
        *((x + 1.1) ** p for p in (1.5, 3, 4)),
        *(f(A @ x) ** p for f in (cp.pos, cp.neg, cp.abs, cp.norm) for p in (2, 3)),
        cp.sum_squares(3 * cp.pos(A @ x)),
        cp.quad_form(x, np.diag([1, -3, 2])),
        x[0] * x[1] - 2 * cp.exp(x[2]),
        np.array([1, -5]) @ cp.log_sum_exp(cp.vstack([x, 2 * x]), axis=1),
    ],
)
def test_the_lipschitz_bound_holds_and_is_not_wild(expr):
    tape, rng = tape_of(expr, np.array([1, 0.5, 1])), np.random.default_rng(0)
    points = np.clip(rng.uniform(-1.3, 1.3, (4000, 3)), -1, 1 - 1e-6)
    gradients = tape.value_and_gradient(points)[1]
    hessians = (
        np.stack([tape.value_and_gradient(points + 1e-6 * e)[1] - gradients for e in np.eye(3)], 1) / 1e-6
    )
    observed = np.linalg.norm(hessians, 2, axis=(1, 2)).max()
    assert 0.9999 * observed <= tape.lipschitz_bound(-np.ones(3), np.ones(3)) <= 4 * observed


def test_global_lipschitz_bounds():
    top = np.linalg.norm(A, 2) ** 2
    assert tape_of(cp.mean(cp.logistic(A @ x))).lipschitz_bound(*EVERYWHERE) == pytest.approx(top / 20)
    assert tape_of(cp.pos(1 - A @ x) ** 2).lipschitz_bound(*EVERYWHERE) == pytest.approx(2 * top)
    assert tape_of(cp.norm(A @ x) ** 2).lipschitz_bound(*EVERYWHERE) == pytest.approx(2 * top)
    assert tape_of(cp.exp(-x[0])).lipschitz_bound(np.array([0, -np.inf, 0]), EVERYWHERE[1]) == pytest.approx(
        1
    )


@pytest.mark.parametrize("expr", [cp.exp(x), x**4, cp.log(x), cp.abs(x) ** 1.5, cp.logistic(x**2), 1 / x])
def test_no_lipschitz_bound_is_made_up(expr):
    assert tape_of(expr).lipschitz_bound(*EVERYWHERE) is None


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("p", [1.5, 2, 2.0, 3, 4, 4.0, 6, 8])
def test_a_power_has_the_domain_that_cvxpy_solves_on(p):
    # Not always the atom's own .domain, which tells 2.0 from 2.
    cp.Problem(cp.Minimize(cp.sum(x**p + x))).solve(cp.CLARABEL)
    assert bool(domain(Reader(Layout([x])), x**p)) == (x.value.min() > -0.1)


def test_cvxpy_evaluates_a_power_exactly_but_a_norm_and_a_mean_at_rounded_exponents():
    x.value = [1, 2, 3]
    assert cp.power(x, np.pi, max_denom=4).value[1] == pytest.approx(2**np.pi)
    norm, mean = cp.pnorm(x, np.pi, max_denom=4), cp.geo_mean(x, [1, 0, np.pi], max_denom=4)
    assert norm.p == 3
    assert norm.value == pytest.approx(36 ** (1 / 3))
    assert mean._keep.tolist() == [True, False, True]
    assert mean.value == pytest.approx(3**0.75)


def test_cvxpy_builds_hinges_and_roots_from_the_atoms_we_match():
    assert type(cp.pos(x)) is cp.maximum
    assert type(cp.neg(x).args[0]) is cp.minimum
    assert type(cp.sum_squares(x)) is cp.quad_over_lin
    assert isinstance(cp.norm(x), cp.Pnorm)
    assert all(isinstance(f(x), cp.Power) for f in (cp.sqrt, cp.square, cp.inv_pos))
