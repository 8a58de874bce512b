import sys

import cvxpy as cp
import numpy as np
import pytest

import mocvx


def nested(x, depth):
    for _ in range(depth):
        x = 0.99 * x + 1
    return cp.sum_squares(x)


BAD_MODELS = {
    "'cost'.*sum_largest": lambda x: ({"cost": cp.nlp.sin(cp.sum_largest(x, 1))}, []),
    "max.*not concave": lambda x: ([cp.Maximize(cp.max(x))], []),
    "constraint 1.*convex": lambda x: ([x[0]], [x <= 1, cp.sum_largest(x, 1) == 1]),
    "otherwise convex.*'f1'": lambda x: ([x[0] * cp.Variable(boolean=True)], []),
    "otherwise convex.*constraint 0": lambda x: ([x[0] + cp.Variable(integer=True)], [x[0] * x[1] >= 1]),
    "'f1' is complex": lambda x: ([1j * x[0] + x[1]], []),
    "perspective.*cannot check": lambda x: ([cp.perspective(x[0] ** 2, cp.Variable(nonneg=True))], []),
    "suppfunc.*cannot check": lambda x: ([cp.suppfunc(y := cp.Variable(2), [cp.norm(y) <= 1])(x)], []),
    "constraint 0 holds NaN": lambda x: ([x[0]], [x >= np.array([0, np.nan])]),
    "infinite": lambda x: ([np.array([1, np.inf]) @ x], []),
    "division by zero": lambda x: ([x[0] / 0], []),
    "coefficient of constraint 0": lambda x: ([x[0]], [x == np.inf]),
    "'rate'.*no value": lambda x: ([x[0]], [x >= cp.Parameter(name="rate")]),
    "must be a scalar": lambda x: ([x], []),
    "no variables": lambda x: ([cp.Constant(1)], []),
    "not a CVXPY constraint": lambda x: ([x[0]], [[x >= 0]]),
    "Give cp.Minimize": lambda x: ([3.0], []),
    "nested more than 200": lambda x: ([nested(x, 150)], []),
    "mocvx.smooth": lambda x: (
        [mocvx.smooth(np.sum, np.ones_like, convex=True)(x), cp.Variable(integer=True)],
        [],
    ),
}


@pytest.mark.parametrize("message", BAD_MODELS)
def test_a_bad_model_is_refused_with_its_cause(message):
    with pytest.raises(mocvx.ModelError, match=message):
        mocvx.Problem(*BAD_MODELS[message](cp.Variable(2))).solve()


def test_a_refusal_prints_no_matrix():
    x, data = cp.Variable(40), np.random.default_rng(0).normal(size=(40, 40))
    for objective in (-cp.norm1(data @ x), cp.sum((1j + data) @ x), -cp.max(x[None] @ data)):
        with pytest.raises(mocvx.ModelError) as refusal:
            mocvx.Problem([objective]).solve()
        assert len(str(refusal.value)) < 250 and "\n" not in str(refusal.value)


def test_nesting_up_to_the_limit_works():
    x = cp.Variable(2)
    assert mocvx.Problem([nested(x, 95), cp.norm(nested(x, 90))]).solve().converged


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([1, 2, 3], r"shape \(3,\)"),
        ([1, np.nan], "NaN"),
        ("ab", "real numbers"),
        ({"y": 1}, "'y'"),
        ({}, "no value"),
    ],
)
def test_a_bad_start(start, message):
    with pytest.raises(mocvx.ModelError, match=message):
        mocvx.Problem([cp.sum_squares(cp.Variable(2))]).solve(start)


@pytest.mark.parametrize(
    "options",
    [
        {"points": 1},
        {"points": 2.5},
        {"gap": 0},
        {"tol": -1},
        {"method": "newton"},
        {"subproblem": "scs"},
        {"n_jobs": 0},
        {"integer_solver": "guess"},
    ],
)
def test_a_bad_option_is_named(options):
    x = cp.Variable()
    with pytest.raises(ValueError, match=next(iter(options))):
        mocvx.Problem([x**2, (x - 1) ** 2]).front(**options)


def test_no_gap_for_a_nonconvex_model():
    x = cp.Variable(bounds=[0, 3])
    with pytest.raises(mocvx.ModelError, match="convex"):
        mocvx.Problem([x, cp.nlp.sin(x)]).front(gap=0.1)


def test_ecos_is_refused_where_it_is_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "ecos", None)
    x = cp.Variable(2)
    problem = mocvx.Problem([cp.sum_squares(x - 1), cp.sum_squares(x)])
    with pytest.raises(mocvx.ModelError, match=r"ECOS, which is not installed.*'clarabel'"):
        problem.solve([3, 0], subproblem="ecos")
