"""What every method shares: batches, constants, history, callbacks and units."""

import cvxpy as cp
import numpy as np
import pytest

import mocvx
from mocvx.methods import ABBPGMO, BBPGMO, PGMOL, PGMOFixed, PGMOMu

METHODS = ["bbpgmo", "pbbpgmo", "apgmo", "abbpgmo", "pgmo", "pgmo_fixed", "pgmo_l", "pgmo_mu"]
STARTS = np.array([[2.0, -1.0, 0.0], [-1.0, -1.0, 3.0], [0.0, 2.0, -1.0]])


def pair(units=(1, 1)):
    """L = (6, 8.25) and μ = (2, 2)."""
    x = cp.Variable(3, name="x")
    cost = np.array([1, 2, 3]) @ (x - 1) ** 2 + cp.norm1(x) / 4
    gain = -np.array([4, 1, 2]) @ (x + np.array([1, 0, -1])) ** 2 - cp.logistic(x[0])
    objectives = {"cost": units[0] * cost, "gain": cp.Maximize(units[1] * gain)}
    return mocvx.Problem(objectives, [cp.sum(x) == 1, x >= -1])


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_batch_equals_its_runs_one_at_a_time(method, normalize):
    problem, options = pair(), {"method": method, "normalize": normalize, "history": True, "max_iter": 6}
    for start, together in zip(STARTS, problem.solve_many(STARTS, **options), strict=True):
        alone = problem.solve(start, **options)
        assert (alone.status, alone.evaluations) == (together.status, together.evaluations)
        np.testing.assert_allclose(alone.history.x, together.history.x, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_normalized_iterates_ignore_the_objectives_units(method):
    plain, rescaled = (
        pair(units).solve(STARTS[0], method=method, history=True, max_iter=5).history.x
        for units in ((1, 1), (1e-6, 1e5))
    )
    np.testing.assert_allclose(plain, rescaled, atol=1e-8)


@pytest.mark.parametrize(
    ("method", "alpha"),
    [
        ("pgmo", [1, 1]),
        ("pgmo_fixed", [8.25, 8.25]),
        ("pgmo_l", [6, 8.25]),
        ("pgmo_mu", [2, 2]),
        (PGMOFixed(lipschitz=[7, 11]), [11, 11]),
        (PGMOL(lipschitz=[7, 11]), [7, 11]),
        (PGMOMu(strong_convexity=[1, 1.5]), [1, 1.5]),
    ],
)
def test_constants_are_derived_or_given(method, alpha):
    history = pair().solve(STARTS[0], method=method, normalize=False, history=True, max_iter=1).history
    np.testing.assert_allclose(history.alpha, [alpha, alpha])


@pytest.mark.parametrize(
    ("method", "setting"),
    [("pgmo_fixed", "lipschitz"), ("pgmo_l", "lipschitz"), ("pgmo_mu", "strong_convexity")],
)
def test_a_constant_that_cannot_be_derived_is_asked_for_by_name(method, setting):
    x = cp.Variable()
    with pytest.raises(mocvx.ModelError, match=rf"'steep'.*{setting}=\["):
        mocvx.Problem({"round": x**2, "steep": cp.exp(x)}).solve(1.0, method=method)


def test_bad_settings_are_refused():
    for kind, settings in [(BBPGMO, {"sigma": 1}), (ABBPGMO, {"tau": 1}), (PGMOL, {"lipschitz": [-1, 1]})]:
        with pytest.raises(ValueError, match=next(iter(settings))):
            kind(**settings)
    with pytest.raises(mocvx.ModelError, match="L_max / 2"):
        pair().solve(method=PGMOFixed(ell=2))
    with pytest.raises(mocvx.ModelError, match="needs 2 values"):
        pair().solve(method=PGMOL(lipschitz=[9]))


def test_the_history_tells_the_whole_run():
    solution = pair().solve(STARTS[0], method="pgmo", normalize=False, history=True)
    history = solution.history
    assert solution.converged and len(history) == solution.iterations + 1 and history.step[-1] == 0
    moves = (history.step[:, None] * history.direction)[:-1]
    np.testing.assert_allclose(np.diff(history.x, axis=0), moves, atol=1e-14)
    np.testing.assert_allclose(history.direction_norm, np.linalg.norm(history.direction, axis=1))
    np.testing.assert_allclose(history.multipliers.sum(axis=1), 1)
    np.testing.assert_allclose(history.objectives[-1], solution.objectives)
    assert (np.diff(history.objectives, axis=0) * [1, -1] <= 1e-12).all()
    assert solution.evaluations == (1 - np.log2(history.step[:-1])).sum() > solution.iterations
    assert history.direction_norm[-1] <= 1e-6 < history.direction_norm[:-1].min()


def test_a_callback_sees_each_iterate_and_stops_only_its_own_run():
    seen = []

    def watch(view):
        seen.append(view)
        return view.start == 1 and view.iteration == 2

    found = pair().solve_many(STARTS, method="pgmo_l", callback=watch, history=True)
    assert [solution.converged for solution in found] == [True, False, True]
    assert found[1].iterations == 2 and "callback" in found[1].message
    for number, solution in enumerate(found):
        np.testing.assert_array_equal([view.x for view in seen if view.start == number], solution.history.x)
