"""A function of the user's own."""

import math
import pickle

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize, special

from mocvx import ModelError
from mocvx.model.calculus import Smoothness, Tape, Term, smooth, smoothness
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.layout import Layout

x = cp.Variable(4, name="x")
W = np.arange(6.0).reshape(2, 3)


def tape_of(*atoms):
    return Tape(Reader(Layout(atoms[0].variables())), [Term(np.ones(1), atom) for atom in atoms])


def check(fun, grad, at=0.0, lower=-np.inf, upper=np.inf):
    function = smooth(fun, grad)
    tape_of(function(x)).check_user_gradients(*(np.full(4, entry, float) for entry in (at, lower, upper)))
    return function


def weighted(X):
    return (W * X**2).sum()


def weighted_gradient(X):
    return 2 * W * X


def test_it_is_a_cvxpy_expression():
    X = cp.Variable((2, 3), name="X", value=W + 1)
    atom = smooth(weighted, weighted_gradient)(X)
    assert str(atom) == "weighted(X)"
    assert str(smooth(lambda z: 0, np.zeros_like)(x)) == "smooth(x)"
    assert str(smooth(weighted, weighted_gradient, name="cost")(X)) == "cost(X)"
    assert (2 * atom.copy() + cp.norm1(X)).value == 2 * weighted(W + 1) + 21
    assert atom.copy([2 * X]).value == weighted(2 * W + 2)
    np.testing.assert_array_equal(atom.grad[X].toarray()[:, 0], weighted_gradient(W + 1).ravel(order="F"))
    assert not atom.is_convex()
    assert (smooth(weighted, weighted_gradient, convex=True)(X) + cp.norm1(X)).is_convex()


def test_it_composes_and_pickles():
    X, function = cp.Variable((3, 2)), smooth(weighted, weighted_gradient)
    inner = function(cp.exp(X).T)
    tape = pickle.loads(pickle.dumps(tape_of(cp.log(inner), function(X.T), function(X.T + 1))))
    plain = [cp.sum(cp.multiply(W, e.T**2)) for e in (cp.exp(X), X, X + 1)]
    same = tape_of(cp.log(cp.exp(cp.log(plain[0]) + (plain[1] + plain[2]))))
    points = np.random.default_rng(0).uniform(size=(3, 6))
    for ours, theirs in zip(tape.value_and_gradient(points), same.value_and_gradient(points), strict=True):
        np.testing.assert_allclose(ours, theirs)
    tape.check_user_gradients(points[0], np.zeros(6), np.ones(6))
    assert tape.has_user_function
    assert not same.has_user_function
    assert smoothness(Reader(Layout([X])), inner)[0] is Smoothness.SAFE


def test_it_may_change_its_argument_and_reuse_its_result():
    buffer = np.zeros(4)

    def fun(z):
        z -= 1
        return z @ z

    def grad(z):
        z -= 1
        return np.multiply(2, z, out=buffer)

    points = np.arange(8.0).reshape(2, 4)
    values, gradients = tape_of(smooth(fun, grad)(x)).value_and_gradient(points)
    np.testing.assert_array_equal(points.ravel(), np.arange(8))
    np.testing.assert_array_equal(values, [6, 86])
    np.testing.assert_array_equal(gradients, 2 * (points - 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("log", [math.log, np.log])
def test_outside_its_domain_it_is_infinite(log):
    tape = tape_of(smooth(log, lambda z: 1 / z)(x[0]))
    values, gradients = tape.value_and_gradient(np.outer([-1, 0, 1], np.ones(4)))
    np.testing.assert_array_equal(values, [np.inf, np.inf, 0])
    np.testing.assert_array_equal(gradients[:, 0], [0, 0, 1])


@pytest.mark.parametrize(
    ("fun", "grad", "error", "message"),
    [
        (np.exp, np.exp, ModelError, r"exp: fun returned an array of shape \(4,\)"),
        (lambda z: None, np.exp, ModelError, "fun must return real numbers, but returned None"),
        (np.sum, lambda z: 1.0, ModelError, r"grad returned shape \(\).*\(4,\)"),
        (np.sum, lambda z: z * np.nan, ModelError, "grad returned NaN"),
        (lambda z: z @ W, np.exp, ValueError, "matmul"),
        (np.sum, np.ones(4), TypeError, "grad is a ndarray"),
    ],
)
def test_a_mistake_is_explained(fun, grad, error, message):
    with pytest.raises(error, match=message):
        tape_of(smooth(fun, grad)(x)).value_and_gradient(np.ones((1, 4)))


RIGHT = {
    "zero gradient at the start": (lambda z: z @ z, lambda z: 2 * z),
    "very flat": (lambda z: (z**8).sum(), lambda z: 8 * z**7),
    "tiny": (lambda z: 1e-20 * np.exp(z).sum(), lambda z: 1e-20 * np.exp(z)),
    "large offset": (lambda z: 1e6 + z @ z, lambda z: 2 * z),
    "fast waves": (lambda z: np.sin(1e4 * z).sum(), lambda z: 1e4 * np.cos(1e4 * z)),
    "steep": (lambda z: np.exp(1e5 * z).sum(), lambda z: 1e5 * np.exp(1e5 * z), 1e-6),
    "far out": (optimize.rosen, optimize.rosen_der, 1e8),
    "single precision": (lambda z: np.exp(np.float32(z)).sum(), lambda z: np.exp(np.float32(z))),
    "at its domain's corner": (lambda z: special.entr(z).sum(), lambda z: -1 - np.log(z)),
    "piecewise": (lambda z: special.huber(0.01, z).sum(), lambda z: np.clip(z, -0.01, 0.01)),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_gradient_passes_and_a_scaled_one_fails(name):
    fun, grad, *at = RIGHT[name]
    assert check(fun, grad, *at).checked
    with pytest.raises(ModelError, match=r"finite differences give a slope of \S+, but grad gives"):
        check(fun, lambda z: 1.05 * grad(z), *at)


@pytest.mark.parametrize(
    "grad", [np.ones_like, np.zeros_like, lambda z: 1 + 2 * z[::-1], lambda z: (1 + 2 * z) * [1, 1, 1, 0]]
)
def test_a_gradient_that_is_partly_right_fails(grad):
    with pytest.raises(ModelError, match="does not match"):
        check(lambda z: z.sum() + z @ z, grad)


def test_rounding_noise_is_no_evidence():
    assert not check(lambda z: special.softmax(z).sum() - 1, np.zeros_like).checked


def test_the_check_stays_in_the_box_and_runs_once():
    seen = []
    function = check(lambda z: seen.append(z) or z @ z, lambda z: 2 * z, 1.0, [0.99, 1, 1, 0], 1.0)
    assert (np.min(seen, axis=0) >= [0.99, 1, 1, 0]).all()
    assert np.max(seen) <= 1
    seen.clear()
    tape_of(function(2 * x)).check_user_gradients(np.ones(4), np.zeros(4), np.ones(4))
    assert not seen
