import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import mocvx
from mocvx.model import definite

RNG = np.random.default_rng(0)
TALL, WIDE, SQUARE = RNG.standard_normal((7, 4)), RNG.standard_normal((2, 4)), RNG.standard_normal((4, 4))

QUADRATICS = {
    "tall": lambda x: cp.sum_squares(TALL @ x - 1) / 3,
    "wide": lambda x: cp.norm(WIDE @ x - 1) ** 2,
    "sparse": lambda x: cp.quad_form(x - 1, sp.csr_array(TALL.T @ TALL)),
    "asymmetric": lambda x: cp.quad_form(x, cp.psd_wrap(TALL.T @ TALL + SQUARE - SQUARE.T)),
    "diagonal": lambda x: np.arange(4) @ (2 * x - 1) ** 2 + cp.sum_squares(x[1:] + 3) - x[3] ** 2,
    "product": lambda x: x @ (TALL.T @ TALL @ x) + x @ x,
    "by axis": lambda x: np.array([1, 2]) @ cp.sum_squares(cp.reshape(x, (2, 2), order="C") - 1, axis=0),
    "variance": lambda x: cp.var(x),
    "difference": lambda x: 2 * cp.sum_squares(x) - x[0] * x[1],
}


def compiled(objective, constraints=()):
    return mocvx.Problem([objective], constraints)._family.cache.placement().plain


@pytest.mark.parametrize("name", QUADRATICS)
def test_quadratics_are_recognized_and_exact(name):
    x = cp.Variable(4)
    expression = QUADRATICS[name](x)
    model, point = compiled(expression), np.random.default_rng(1).standard_normal(4)
    assert model.is_quadratic.all() and model.convex and not model.has_g

    def value(at):
        x.value = at
        return expression.value

    slopes = [(value(point + step) - value(point - step)) / 2 for step in np.eye(4)]
    assert model.values(point[None])[0, 0] == pytest.approx(value(point))
    np.testing.assert_allclose(model.smooth(point[None])[1][0, 0], slopes, atol=1e-10)


def test_convexity_is_judged_on_the_plane_of_the_equalities():
    x = cp.Variable(3)
    risk = cp.quad_form(x, cp.psd_wrap(np.eye(3) - 0.5))
    assert not compiled(risk).convex
    assert not compiled(risk, [x[0] == x[1]]).convex
    solution = mocvx.Problem([risk + cp.norm_inf(x)], [budget := cp.sum(x) == 1]).solve()
    assert solution.status == "optimal"
    assert solution.dual(budget) == pytest.approx(0, abs=1e-7)  # the slope of s²/3 − s²/2 + s/3 at s = 1


@pytest.mark.parametrize("convert", [np.asarray, sp.csr_array])
def test_singular_matrices(convert):
    factor = np.random.default_rng(0).standard_normal((5, 30)) * np.geomspace(1e-3, 1e3, 30)
    gram = factor.T @ factor
    assert definite.is_semidefinite(convert(gram))
    assert not definite.is_semidefinite(convert(gram - 1e-6 * np.diag(gram.diagonal())))
    root = definite.square_root(convert(gram))
    np.testing.assert_allclose(sp.csr_array(root.T @ root).toarray(), gram, rtol=1e-6)


def test_the_root_of_a_variance_is_convex():
    x = cp.Variable(4)
    assert compiled(cp.sqrt(252 * cp.quad_form(x, TALL.T @ TALL))).convex


def test_explain_shows_the_split_and_the_route():
    x = cp.Variable(3, name="x")
    loss = 2 * (cp.sum_squares(x - 1) + cp.tv(x) / 3)
    text = mocvx.Problem({"loss": loss, "wave": cp.nlp.sin(x[0])}, [x >= 0]).explain()
    smooth, convex = (next(line for line in text.splitlines() if key in line) for key in ("f:", "g:"))
    assert "sum_squares(x - " in smooth and "norm1" in convex and "norm1" not in smooth
    assert "not known to be convex: sin" in text and "Route: osqp" in text
