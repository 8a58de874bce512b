"""Every public atom of CVXPY is differentiated, taken as g, or refused by name, as docs/atoms.md says."""

import re
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import mocvx
from mocvx.model.model import compile_model
from mocvx.model.reading.statement import Statement

pytestmark = pytest.mark.filterwarnings("ignore:conv is deprecated")

s, v, M = cp.Variable(nonneg=True), cp.Variable(3), cp.Variable((2, 2))
S, flag = cp.Variable((2, 2), symmetric=True), cp.Variable(2, boolean=True)
positive = cp.Variable(2, pos=True)
CENTRES = {s: 0.7, v: [0.7, 0.5, 0.6], M: [[0.4, 0.3], [0.25, 0.5]], S: [[0.9, 0.2], [0.2, 0.7]]}
w, P = np.array([1.0, -2.0, 0.5]), np.array([[2.0, 0.5], [0.5, 1.0]])

# What each public name is called on, where that is not the vector v.
ARGUMENTS = {
    "(M)": "trace transpose upper_tri normNuc sigma_max pf_eigenvalue eye_minus_inv",
    "(S)": "lambda_max lambda_min log_det tr_inv von_neumann_entr condition_number "
    "psd_wrap symmetric_wrap hermitian_wrap",
    "(M - M.T)": "skew_symmetric_wrap",
    "([v, 2 * v])": "hstack vstack stack concatenate",
    "([[M, M]])": "bmat",
    "(w, v)": "conv convolve multiply matmul outer vdot scalar_product",
    "(v, w)": "dotsort",
    "(v, s)": "kl_div rel_entr quad_over_lin maximum minimum",
    "(v, 2)": "sum_largest sum_smallest",
    "(v, 3)": "power pnorm",
    "(v, 0.5)": "cvar",
    "(v, 2, 3)": "scalene",
    "(v + 1, v)": "diff_pos",
    "(v, (2, 3))": "broadcast_to",
    "(v, w, w + 1)": "dist_ratio",
    "(s, (2,))": "promote",
    "(M, 4, order='F')": "reshape",
    "(M, order='F')": "vec",
    "(M, 0, 1)": "swapaxes",
    "(M, [0], [1])": "moveaxis",
    "(M, (1, 0))": "permute_dims",
    "(M, (2, 1), 0)": "partial_trace partial_transpose",
    "(M, 2, 1)": "mixed_norm",
    "(M, 2)": "resolvent",
    "(P, M)": "kron",
    "(P, positive)": "gmatmul",
    "('ij,jk->ik', P, M)": "einsum",
    "(v[:2], P)": "quad_form",
    "(v[:2], S)": "matrix_frac",
    "(S, P)": "gen_lambda_max",
    "(S, cp.Constant(P))": "quantum_rel_entr",
    "(S, (2, 1))": "quantum_cond_entr",
    "(S, 1.5)": "lambda_sum_largest lambda_sum_smallest",
    "(cp.sum_squares(v), s)": "perspective",
    "(y := cp.Variable(3), [cp.norm(y) <= 1])(v)": "suppfunc",
    "(flag)": "logic.Not",
    "(flag, flag)": "logic.And logic.Or logic.Xor logic.iff logic.implies",
}
CALLS = {name: call for call, names in ARGUMENTS.items() for name in names.split()}
# Classes that the functions above build, and that are not called directly.
CLASSES = """AddExpression GeoMean GeoMeanApprox MatrixFrac MulExpression Pnorm PnormApprox Power PowerApprox
Prod QuadForm Sum Trace""".split()  # noqa: SIM905


def public_atoms():
    modules = {"": cp.atoms, "nlp.": cp.nlp, "logic.": cp.logic}
    found = {
        prefix + name
        for prefix, module in modules.items()
        for name, member in vars(module).items()
        if callable(member) and not name.startswith("_")
    }
    return sorted(found - set(CLASSES) | {"suppfunc"})


def documented():
    """The table of docs/atoms.md, as {atom: kind}."""
    text = (Path(__file__).parents[2] / "docs" / "atoms.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (\w[\w ]*) \| (.*) \|$", text.split("## Every atom")[1].split("\n## ")[0], re.M)
    pairs = [(name, kind) for kind, cell in rows for name in re.findall(r"`([\w.]+)`", cell)]
    assert len(pairs) == len(dict(pairs))
    return dict(pairs)


# What happens to a term and to its negative.
KINDS = {
    "Affine": {"affine"},
    "Smooth": {"f"},
    "Smooth almost everywhere": {"f", "g"},
    "Nonsmooth": {"g", "refused"},
    "Refused": {"refused"},
}


def test_the_table_lists_exactly_the_public_atoms():
    assert sorted(documented()) == public_atoms()


@pytest.mark.parametrize("name", public_atoms())
def test_an_atom_is_treated_as_the_table_says(name):
    if name.startswith("quantum_") and cp.__version__ == "1.9.3":
        pytest.skip("This CVXPY evaluates the quantum entropies wrongly unless the trace is 1.")
    if documented()[name] == "Of booleans":
        pytest.skip("Tested by its truth table.")
    atom = eval(f"cp.{name}{CALLS.get(name, '(v)')}")
    term = cp.sum(cp.multiply(np.linspace(1, 0.5, atom.size).reshape(atom.shape), atom))
    kind = documented()[name]
    assert {treatment(name, sign * term) for sign in ((1,) if kind == "Affine" else (1, -1))} == KINDS[kind]


def treatment(name, term):
    """Minimize the term near a centre, check the answer, and say where the term went."""
    centres = {x: np.array(CENTRES.get(x, 0.0)) for x in term.variables()}
    pull = 100 * sum(cp.sum_squares(x - centre) for x, centre in centres.items())
    box = [side for x, centre in centres.items() for side in (x >= centre - 0.2, x <= centre + 0.2)]
    objective = term + pull
    tol = 1e-6 if name.startswith("quantum_") else 1e-8  # their cones' duals balance only to 1e-7
    try:
        solution = mocvx.Problem([objective], box).solve(tol=tol)
    except mocvx.ModelError as error:
        assert any(word in str(error) for word in names_in(name, term)), error
        return "refused"
    assert solution.converged, solution.message
    assert solution.objectives[0] == pytest.approx(objective.value, abs=1e-8)
    parts = compile_model(Statement([term], [], {})).source.splits[0]
    if parts.convex:
        for x in centres:
            x.value = None  # CVXPY cannot canonicalize cvar of an argument that has a value
        best = cp.Problem(cp.Minimize(objective), box).solve(cp.CLARABEL)
        assert solution.objectives[0] == pytest.approx(best, abs=1e-5)
        return "g"
    assert_stationary(objective, centres)
    return "f" if parts.smooth or parts.squares else "affine"


def names_in(name, term):
    """An atom that CVXPY builds from others can only be named by its parts."""
    return [name, *(kind.__name__ for kind in term.atoms() if "affine" not in kind.__module__)]


def assert_stationary(objective, centres):
    """By differences of CVXPY's own values, which owe nothing to our gradients."""
    rng = np.random.default_rng(0)
    for x in centres:
        found, step = x.value, 1e-5 * rng.normal(size=x.shape)
        step = (step + step.T) / 2 if x is S else step
        ends = []
        for x.value in (found + step, found - step, found):
            ends.append(objective.value)
        assert abs(ends[0] - ends[1]) / 2e-5 < 1e-4
