import json

import cvxpy as cp
import matplotlib
import numpy as np
import pytest

import mocvx

matplotlib.use("Agg")
RNG = np.random.default_rng(0)
A = RNG.normal(size=(6, 3)) + 1j * RNG.normal(size=(6, 3))
B = RNG.normal(size=6) + 1j * RNG.normal(size=6)
H = A.conj().T @ A

TERMS = {
    "sum_squares": lambda z, w: cp.sum_squares(A @ z - B),
    "squared abs": lambda z, w: cp.sum(cp.abs(A @ z - B) ** 2),
    "norm": lambda z, w: cp.norm(A @ z - B),
    "norm1": lambda z, w: cp.norm1(A @ z - B),
    "peak": lambda z, w: cp.max(cp.abs(A @ cp.conj(z) / (1 + 2j) - B)),
    "quad_form": lambda z, w: cp.quad_form(z - B[:3], H),
    "real part": lambda z, w: cp.real(B[:3].conj() @ z) + cp.imag(z[1]),
    "trace": lambda z, w: cp.real(cp.trace(H @ w)),
    "frobenius": lambda z, w: cp.norm(w - H / 9, "fro"),
    "log_det": lambda z, w: cp.real(cp.trace(H @ w)) - cp.log_det(w),
    "lambda_max": lambda z, w: cp.lambda_max(w - H / 9),
    "nuclear": lambda z, w: cp.normNuc(A @ w - A / 2),
}


@pytest.mark.parametrize("name", TERMS)
def test_each_term_against_cvxpy(name):
    z, w = cp.Variable(3, complex=True), cp.Variable((3, 3), hermitian=True)
    objectives = [TERMS[name](z, w), cp.sum_squares(z - 1j) + cp.sum_squares(w - np.diag([1, 0, 0]))]
    rows = [cp.abs(z) <= 2, z[0] + 1j * z[1] == 1 - 1j, w >> 0, cp.real(cp.trace(w)) == 1]
    front = mocvx.Problem(objectives, rows).front(4)
    point = front[1]
    z.value, w.value = point[z], point[w]
    assert front.status == "optimal" and max(np.max(row.violation()) for row in rows) <= 1e-7
    np.testing.assert_allclose(point.objectives, [np.real(each.value) for each in objectives], rtol=1e-7)
    weighted = cp.Problem(
        cp.Minimize(point.weights[0] * objectives[0] + point.weights[1] * objectives[1]), rows
    )
    assert point.weights @ point.objectives == pytest.approx(weighted.solve(cp.CLARABEL), abs=1e-5)
    np.testing.assert_allclose(point.dual(rows[1]), rows[1].dual_value, atol=2e-3)
    np.testing.assert_allclose(point.dual(rows[2]), rows[2].dual_value, atol=5e-3)


def ridge():
    z = cp.Variable(3, complex=True, name="z")
    return mocvx.Problem([cp.sum_squares(A @ z - B), cp.sum_squares(z)], labels={z: "abc"}), z


def test_ridge_regression_in_closed_form():
    problem, z = ridge()
    improved = problem.solve(np.array([1 + 1j, 2, -3j]))
    fit, size = improved.weights
    np.testing.assert_allclose(
        z.value, np.linalg.solve(H + size / fit * np.eye(3), A.conj().T @ B), atol=1e-4
    )
    assert problem.solve(improved).objectives == pytest.approx(improved.objectives, rel=1e-4)


def test_tables_files_and_plots(tmp_path):
    front = ridge()[0].front(5)
    np.testing.assert_array_equal(front.to_pandas()[["a", "b", "c"]], front["z"])
    assert "j" in front._repr_html_() and front.plot_composition("z").get_ylabel() == "|z|"
    front.save(tmp_path / "front.json")
    assert json.loads((tmp_path / "front.json").read_text())["version"] == 3
    np.testing.assert_array_equal(mocvx.Front.load(tmp_path / "front.json")["z"], front["z"])


def test_complex_data_with_real_variables_needs_no_new_version(tmp_path):
    x, data = cp.Variable(3, name="x"), cp.Parameter(6, complex=True, value=B)
    problem = mocvx.Problem([cp.sum_squares(A @ x - data), cp.norm1(x)])
    front = problem.front(gap=0)
    np.testing.assert_allclose(front["x"][0], np.linalg.solve(H.real, (A.conj().T @ B).real))
    front.save(tmp_path / "front.json")
    assert json.loads((tmp_path / "front.json").read_text())["version"] == 2
    data.value = 2 * B
    np.testing.assert_allclose(problem.front(3)["x"][0], 2 * front["x"][0], atol=1e-6)


@pytest.mark.parametrize("value", [3 + 4j, 5.0, 5, np.complex128(5j)])
def test_a_complex_parameter_may_hold_a_plain_number(value):
    z, centre = cp.Variable(complex=True), cp.Parameter(complex=True, value=value)
    front = mocvx.Problem([cp.abs(z - centre), cp.abs(z)]).front(2)
    np.testing.assert_allclose(front.objectives, [[0, 5], [5, 0]], atol=1e-6)


def test_imaginary_variables_cones_and_integers_beside_them():
    y, on = cp.Variable(3, imag=True), cp.Variable(boolean=True)
    cone = cp.SOC(cp.Constant(0.5), y - 0.1)
    best = mocvx.Problem([cp.sum_squares(y - 1j)], [cone]).solve()
    np.testing.assert_allclose(best[y], np.full(3, 1j * np.sqrt(0.22 / 3)), atol=1e-6)
    assert best.dual(cone)[1].shape == (3,)
    switched = mocvx.Problem([on, cp.sum_squares(y - 1j)], [cp.norm(y) <= 100 * on]).front(gap=0)
    np.testing.assert_allclose(switched.objectives, [[0, 3], [1, 0]], atol=1e-9)


def test_unit_moduli_make_a_nonconvex_model():
    z = cp.Variable(3, complex=True)
    best = mocvx.Problem([cp.sum_squares(z - B[:3])], [cp.abs(z) == 1]).solve(np.ones(3))
    assert best.status == "critical"
    np.testing.assert_allclose(best[z], B[:3] / np.abs(B[:3]), atol=1e-5)
