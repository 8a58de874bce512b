"""What a solver that is reached through CVXPY says: its errors reach the user, and its chatter does not."""

import os

import cvxpy as cp
import pyscipopt
import pytest
import scipy.optimize

import mocvx


class LicenceError(Exception):
    pass


def choice():
    b = cp.Variable(3, boolean=True)
    return mocvx.Problem({"f": b @ [-1, -2, -3], "g": b @ [-3, -2, -1]}, [cp.sum(b) <= 1])


def test_a_solvers_own_error_is_in_the_message(monkeypatch):
    def unlicensed(*_, **__):
        raise LicenceError("The licence\nhas expired.")

    monkeypatch.setattr(scipy.optimize, "milp", unlicensed)
    problem, named = choice(), {"integer_solver": "SCIPY"}
    for result in (problem.front(3, **named), problem.optimize("f", **named), problem.solve(**named)):
        assert (result.status, result.message) == ("solver_error", "SCIPY failed: The licence has expired.")


def test_an_error_midway_keeps_the_points_and_its_words(monkeypatch):
    solves = iter(range(4))  # the two ends, and their ties

    def expiring(*arguments, milp=scipy.optimize.milp, **keywords):
        if next(solves, None) is None:
            raise LicenceError("The licence has expired.")
        return milp(*arguments, **keywords)

    monkeypatch.setattr(scipy.optimize, "milp", expiring)
    front = choice().front(3, integer_solver="SCIPY", n_jobs=1)
    assert (front.status, len(front)) == ("solver_error", 2) and "has expired" in front.message


def test_a_solvers_chatter_is_dropped_and_the_users_output_is_kept(monkeypatch, capfd):
    solves = []

    def chatty(*arguments, milp=scipy.optimize.milp, **keywords):
        solves.append(1)
        os.write(1, b"HighsMipSolverData::transformNewIntegerFeasibleSolution tmpSolver.run();\n")
        os.write(1, b"from another thread\n")
        return milp(*arguments, **keywords)

    monkeypatch.setattr(scipy.optimize, "milp", chatty)
    assert choice().front(3, integer_solver="SCIPY").status == "optimal"
    assert solves and capfd.readouterr() == ("from another thread\n" * len(solves), "")


@pytest.mark.parametrize("solver", ["HIGHS", "SCIP", "SCIPY", "CBC", "COPT", "CPLEX", "GUROBI", "XPRESS"])
def test_no_solver_writes_to_the_console(solver, capfd):
    if solver not in cp.installed_solvers():
        pytest.skip(f"{solver} is not installed")
    assert len(choice().front(3, integer_solver=solver)) == 3
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(os.name != "posix", reason="SCIP's C functions are hidden")
def test_scip_prints_the_users_errors_but_not_ours(monkeypatch, capfd):
    class Troubled(pyscipopt.Model):
        def optimizeNogil(self):
            self.setIntParam("limits/solutions", -5)

    monkeypatch.setattr(pyscipopt, "Model", Troubled)
    assert choice().front(3, integer_solver="SCIP").status == "solver_error"
    assert capfd.readouterr() == ("", "")
    with pytest.raises(ValueError, match="SCIP"):
        Troubled().optimizeNogil()
    assert "ERROR" in capfd.readouterr().err
