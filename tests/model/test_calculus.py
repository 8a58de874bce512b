"""Values against CVXPY's, and gradients against finite differences."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

from mocvx import ModelError
from mocvx.model.calculus import Evaluator, Smoothness, Tape, Term, smoothness
from mocvx.model.coordinates import Coordinates
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.layout import Layout
from mocvx.model.reading.linear_maps import flat

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

s, v, M, T = cp.Variable(nonneg=True), cp.Variable(3), cp.Variable((2, 3)), cp.Variable((2, 3, 2))
LAYOUT = Layout([s, v, M, T], Coordinates(np.linspace(0.01, 0.03, 22), np.linspace(0.8, 1.2, 22)))
POINTS = np.random.default_rng(0).uniform(0.2, 0.8, (3, LAYOUT.size))
# Positive definite at the points.
S = cp.symmetric_wrap(M.T @ np.ones((2, 3)) / 9 + np.ones((3, 2)) @ M / 9 + cp.diag(v + 1))
shared = cp.exp(v)


def c(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def cases(text):
    """Source text, so that a failing case names itself."""
    return [case.strip() for line in text.strip().splitlines() for case in line.split(";")]


SAFE = cases("""
cp.exp(T); cp.log(M); cp.log1p(-v / 2); cp.logistic(c(5, 3) @ v); cp.logistic(200 * v - 100); cp.xexp(M)
cp.huber(4 * M - 2); cp.huber(T - 0.5, 0.1); cp.huber(v, cp.Parameter(nonneg=True, value=0.4)); cp.inv_pos(M)
(v - 0.5) ** 2; (v - 0.5) ** 4; (M - 0.5) ** 8; v**3; v**7; v**1.5; v**-2; v**-0.3; v**np.pi; s**20
cp.power(v, 2.5, approx=False); cp.power(v, cp.Parameter(value=3.0))
cp.nlp.sin(M); cp.nlp.cos(M); cp.nlp.tan(v); cp.nlp.sinh(v); cp.nlp.tanh(T); cp.nlp.asinh(v); cp.nlp.atanh(v)
cp.nlp.normcdf(M); cp.log_sum_exp(T); cp.log_sum_exp(M, axis=0); cp.log_sum_exp(M, axis=1, keepdims=True)
cp.log_sum_exp(T, axis=(0, 2)); cp.log_sum_exp(T, axis=-2); cp.log_sum_exp(v + 1000); cp.log_sum_exp(s)
cp.sum_squares(M); cp.sum_squares(T, axis=1); cp.quad_over_lin(M, 3, axis=0, keepdims=True); cp.var(v)
cp.quad_form(v, c(3, 3) + c(3, 3).T); cp.quad_form(v, cp.psd_wrap(c(3, 3))); cp.quad_form(v, sp.eye_array(3))
cp.quad_form(v[:, None], np.eye(3)) + cp.quad_form(v, 2 * np.eye(3)); cp.matrix_frac(v, np.eye(3) + 1)
cp.prod(v); cp.prod(T, axis=1); cp.prod(M, axis=0, keepdims=True); cp.prod(s)
cp.prod(cp.hstack([v, v[0] - v[0]]))
cp.cumprod(v); cp.cumprod(M, axis=1); cp.cumprod(T, axis=1); cp.cumprod(M, axis=0) + cp.cumprod(2 * M, axis=0)
cp.multiply(v, M); cp.multiply(v, v); s * M; v[0] * v[1] * v[2]; v / s; M / v; 1 / v; c(2, 3) / s
v @ v; v @ M[0]; M @ v; M[:, 0] @ M; M @ M.T; T @ M; M @ T; T @ M[:, 0]; v @ T; cp.outer(v, M[:, 0])
M @ v + (2 * M) @ shared; cp.einsum("ijk,ij->k", T, M)
cp.pos(M - 0.5) ** 2; cp.neg(M - 0.5) ** 2; cp.pos(v - 0.5) ** 3; cp.neg(v - 0.5) ** 1.5
cp.abs(T - 0.5) ** 2.5
cp.maximum(0, v - 0.5) ** 2; (cp.maximum(v, 0.5) - 0.5) ** 2; (3 * cp.minimum(v, 0.5) - 1.5) ** 4
cp.sum_squares(cp.pos(M - 0.5)); cp.sum_squares(cp.pos(M - 0.5).T / 2, axis=0); cp.huber(cp.pos(9 * v - 4))
cp.sum_squares(cp.hstack([cp.pos(v - 0.5), s - 1, cp.abs(v - 0.4)[::-1], shared])); cp.pos(shared - 1.6) ** 2
cp.norm(v) ** 2; cp.norm(v - 0.5) ** 1.5; (2 * cp.norm(M, axis=0)[::-1]) ** 3; cp.pnorm(M - 0.5, 3) ** 2
cp.sqrt(1 + cp.sum_squares(v)); cp.entr(1 + shared); cp.sqrt(2 + cp.nlp.sin(v)); cp.quad_over_lin(v, 1 + s**2)
cp.log(cp.sum(shared)) + shared @ shared + cp.logistic(shared + v); cp.exp(-cp.sum_squares(v)) + cp.exp(s)
cp.nlp.cos(v[0]) * cp.nlp.sin(v[1] + cp.nlp.cos(v[2])); 1 / (cp.sum_squares(v) + 1)
""")
SINGULAR = cases("""
cp.sqrt(M); v ** (1 / 3); v**0.123456; cp.entr(T); cp.rel_entr(v, M); cp.rel_entr(v, 2); cp.kl_div(M, s)
cp.kl_div(np.array([0, 1, 2]), v); cp.norm(v - 0.5); cp.norm(M, axis=1); cp.norm(M, "fro")
cp.pnorm(M - 0.5, 3); cp.tv(M)
cp.pnorm(v, 1.5); cp.pnorm(v, 0.5); cp.pnorm(v, -2); cp.harmonic_mean(v); cp.geo_mean(v); cp.std(v)
cp.geo_mean(v, [1, 0, 3]); cp.geo_mean(M, [1, 2, 3], axis=1); cp.geo_mean(M, np.arange(6)); cp.inv_prod(v)
cp.geo_mean(T, np.arange(4), axis=(2, 0)); cp.geo_mean(v, [1, np.e, np.pi], approx=False)
cp.quad_over_lin(v, s); cp.quad_over_lin(M, s, axis=1); cp.quad_over_lin(c(2), s)
cp.sum_squares(v) ** (1 / 8)
cp.log_det(S); cp.tr_inv(S); cp.matrix_frac(v, S); cp.matrix_frac(M.T, S); cp.exp(cp.norm(v))
""")
NONSMOOTH = cases("""
cp.abs(T - 0.5); cp.norm1(M - 0.5); cp.norm1(M - 0.5, axis=0); cp.norm_inf(M - 0.5, axis=1); cp.norm(M, 1)
cp.max(T); cp.max(T, axis=(0, 1)); cp.min(M, axis=1, keepdims=True); cp.maximum(M, v, s); cp.minimum(v, 0.5)
cp.sum_largest(M, 2); cp.sum_largest(v, 1.5); cp.sum_largest(v, 7); cp.sum_largest(T, 2, axis=1)
cp.cvar(v, 0.5)
cp.sum_smallest(M, 2.5); cp.dotsort(M, c(4)); cp.dotsort(v, c(3)); cp.cummax(M, axis=1); cp.tv(v); cp.ptp(v)
cp.lambda_max(S); cp.lambda_min(S); cp.lambda_sum_largest(S, 1.5); cp.sigma_max(M); cp.normNuc(M)
cp.lambda_max(cp.stack([S, 2 * S])); cp.von_neumann_entr(S); cp.quantum_rel_entr(S, cp.symmetric_wrap(S + 1))
cp.mixed_norm(M, 2, "inf"); cp.ceil(9 * M) + cp.ceil(5 * M)
cp.maximum(v, 0.5) ** 2; (cp.pos(v) + 1) ** 2; (cp.pos(v) + s) ** 2; cp.norm1(v) ** 2; cp.maximum(v, s) ** 2
cp.sqrt(cp.pos(v)); cp.exp(cp.abs(v)); cp.pos(cp.abs(v) - 0.5) ** 2; cp.max(cp.logistic(M)) + cp.max(shared)
""")


def cvxpy_value(expr, x):
    for variable in LAYOUT.variables:
        variable.value = LAYOUT.coordinates.to_user(x)[LAYOUT.span(variable)].reshape(
            variable.shape, order="F"
        )
    return flat(expr.value)


def terms_of(reader, expr, weights):
    return [Term(weights @ part.explicit, part.node) for part in reader.form(expr).atoms]


def tape_of(expr, *variables):
    reader = Reader(Layout(variables))
    return Tape(reader, terms_of(reader, expr, np.ones(expr.size)))


def evaluator_of(expr, *variables):
    reader = Reader(Layout(variables))
    return Evaluator(reader, reader.form(expr))


def shipped(oracle):
    """The oracle as a worker receives it."""
    data = pickle.dumps(oracle)
    assert b"cvxpy.expressions.variable" not in data
    return pickle.loads(data)


@pytest.mark.parametrize("case", SAFE + SINGULAR + NONSMOOTH)
def test_value_and_verdict(case):
    expr, reader = eval(case), Reader(LAYOUT)
    expected = [cvxpy_value(expr, x) for x in POINTS]
    expr.variables()  # fills CVXPY's caches, which must not be shipped
    before = v.value.copy()
    evaluator = shipped(Evaluator(reader, reader.form(expr)))
    np.testing.assert_allclose(evaluator(POINTS), expected, rtol=1e-11, atol=1e-13)
    assert evaluator(POINTS[:0]).shape == (0, expr.size)
    assert np.isnan(evaluator(np.full((1, LAYOUT.size), np.nan))).all()
    assert (v.value == before).all()
    verdict = max(smoothness(reader, part.node)[0] for part in reader.form(expr).atoms)
    assert verdict is Smoothness((case in SINGULAR) + 2 * (case in NONSMOOTH))


@pytest.mark.parametrize("case", SAFE + SINGULAR)
def test_gradient(case):
    reader = Reader(LAYOUT)
    expr = eval(case)
    terms = terms_of(reader, expr, c(expr.size))
    tape, points = shipped(Tape(reader, terms)), POINTS.copy()
    values, gradients = tape.value_and_gradient(points)
    assert (points == POINTS).all()
    np.testing.assert_allclose(values, Evaluator.of_terms(reader, terms)(POINTS)[:, 0], atol=1e-12)
    steps = 1e-6 * np.eye(LAYOUT.size)
    differences = [(tape.value(x + steps) - tape.value(x - steps)) / 2e-6 for x in POINTS]
    np.testing.assert_allclose(gradients, differences, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(tape.value_and_gradient(POINTS[:1])[1], gradients[:1], atol=1e-12)
    assert tape.value_and_gradient(POINTS[:0])[1].shape == (0, LAYOUT.size)


@pytest.mark.parametrize(
    ("case", "bad"),
    [
        *(
            (case, -0.1)
            for case in cases("v**3; v**1.5; cp.xexp(v); cp.entr(v); cp.geo_mean(v); cp.pnorm(v, -1)")
        ),
        *((case, 0.0) for case in cases("cp.log(v); -cp.log(v); cp.inv_pos(v); 1 / v; cp.rel_entr(1, v)")),
        ("cp.exp(cp.log(v))", 0.0),
        ("cp.exp(cp.log(v)[0])", -1.0),
        ("cp.quad_over_lin(v[0], v[2])", 0.0),
        ("cp.log1p(v)", -1.0),
        ("cp.nlp.atanh(v)", 1.0),
        ("cp.nlp.tan(v)", 2.0),
        ("cp.log_det(cp.diag(v))", -1.0),
        ("-cp.exp(v)", 1000.0),
        ("1 / (1 + cp.exp(v))", 1000.0),
        ("cp.logistic(v)", np.nan),
    ],
)
def test_a_bad_point_is_infinite_and_spoils_no_other(case, bad):
    tape, points = tape_of(eval(case), v), np.array([[0.5, 0.5, bad], [0.5, 0.5, 0.5]])
    values, gradients = tape.value_and_gradient(points)
    assert values[0] == tape.value(points)[0] == np.inf
    assert np.isfinite(gradients).all()
    np.testing.assert_allclose(values[1], tape.value(points[1:])[0])
    np.testing.assert_allclose(gradients[1], tape.value_and_gradient(points[1:])[1][0])


@pytest.mark.parametrize(
    "case",
    cases("cp.sum_squares(v) ** (1 / 8); cp.norm(v); cp.pnorm(v, 3); cp.norm(v) ** 1.5; cp.abs(v) ** 1.1"),
)
def test_the_gradient_at_a_cusps_minimum_is_zero(case):
    values, gradients = tape_of(eval(case), v).value_and_gradient(np.zeros((1, 3)))
    assert values == 0
    assert (gradients == 0).all()


@pytest.mark.parametrize("zero", [0.0, -0.0])
@pytest.mark.parametrize(
    "case",
    cases("cp.sqrt(v); cp.entr(v); -cp.rel_entr(v, 1); -cp.kl_div(v, 1); cp.geo_mean(v); cp.pnorm(v, 0.5)"),
)
def test_an_infinite_slope_is_large_and_keeps_its_sign(case, zero):
    values, gradients = tape_of(eval(case), v).value_and_gradient(np.array([[zero, 1.0, 1.0]]))
    assert np.isfinite(values)
    assert 1e6 < gradients[0, 0] < 1e12
    assert (np.abs(gradients[0, 1:]) < 10).all()


def test_logistic_is_accurate_in_both_tails():
    z = np.array([[-700.0], [-40.0], [0.0], [39.0], [41.0], [1e300]])
    values, gradients = tape_of(cp.logistic(s), s).value_and_gradient(z)
    np.testing.assert_allclose(values, np.logaddexp(0, z[:, 0]), rtol=1e-15)
    np.testing.assert_allclose(gradients, 1 / (1 + np.exp(-z)), rtol=1e-15)


def test_the_evaluator_forgives_rounding_at_a_closed_edge_and_only_there():
    point = np.array([[-1e-12, -1e-6, 1.0]])
    np.testing.assert_array_equal(evaluator_of(cp.sqrt(v)[::-1], v)(point), [[1, np.nan, 0]])
    np.testing.assert_array_equal(evaluator_of(cp.entr(v), v)(point), [[0, np.nan, 0]])
    np.testing.assert_array_equal(evaluator_of(cp.log(v), v)(point), [[np.nan, np.nan, 0]])
    for apex in (
        cp.rel_entr(-v[0], v[0]),
        cp.quad_over_lin(v[0], v[0]),
        cp.von_neumann_entr(cp.diag(v[::2])),
    ):
        assert evaluator_of(apex, v)(point) == 0


def test_an_atom_without_a_formula_is_refused_by_name():
    y = cp.Variable(3)
    with pytest.raises(ModelError, match="SuppFuncAtom"):
        evaluator_of(cp.suppfunc(y, [cp.norm(y) <= 1])(v), v)
    with pytest.raises(ModelError, match="perspective"):
        evaluator_of(cp.exp(cp.perspective(cp.norm(v), s)), s, v)


def test_no_terms_sum_to_zero():
    values, gradients = Tape(Reader(LAYOUT), []).value_and_gradient(POINTS)
    np.testing.assert_array_equal(values, np.zeros(3))
    np.testing.assert_array_equal(gradients, np.zeros_like(POINTS))


def test_terms_made_in_a_loop_share_nodes():
    A = c(300, 3)
    losses = [cp.logistic(a @ v) + cp.exp(-cp.sum_squares(v - a)) + cp.pos(a @ v) ** 2 for a in A]
    looped = tape_of(cp.log(sum(losses)), v)
    assert len(looped._graph.nodes) == 5
    x = c(2, 3)
    distances = ((x[:, None] - A) ** 2).sum(axis=-1)
    each = np.logaddexp(0, x @ A.T) + np.exp(-distances) + np.maximum(x @ A.T, 0) ** 2
    np.testing.assert_allclose(looped.value(x), np.log(each.sum(axis=1)))


def test_a_long_stack_of_scalars_is_small_and_fused():
    A = c(1000, 3)
    hinges = cp.hstack([cp.pos(a @ v) for a in A])
    assert sum(part.matrix.indptr.size for part in Reader(Layout([v])).form(hinges).parts) <= 2 * len(A)
    tape, x = tape_of(cp.sum_squares(hinges), v), c(2, 3)
    assert len(tape._graph.nodes) == 1
    np.testing.assert_allclose(tape.value_and_gradient(x)[1], 2 * np.maximum(x @ A.T, 0) @ A)


def test_a_subexpression_shared_at_every_level_is_read_once():
    reader, expr, x = Reader(Layout([s])), s, 0.5
    for _ in range(40):
        expr, x = cp.nlp.sin(expr) + cp.nlp.cos(expr), np.sin(x) + np.cos(x)
    np.testing.assert_allclose(Evaluator(reader, reader.form(expr))(np.array([[0.5]])), x)


def test_sparse_data_stays_sparse():
    n = 50_000
    x, A = cp.Variable(n), sp.eye_array(n, format="csr") - sp.eye_array(n, k=1)
    tape = tape_of(cp.sum(cp.logistic(A @ x)), x)
    assert len(pickle.dumps(tape)) < 200 * n
    np.testing.assert_allclose(tape.value_and_gradient(np.zeros((1, n)))[1][0], A.T @ np.full(n, 0.5))
    assert tape.lipschitz_bound(np.full(n, -np.inf), np.full(n, np.inf)) == pytest.approx(1)
