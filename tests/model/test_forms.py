"""Forms against CVXPY's own values."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.atoms.affine.affine_atom import AffAtom

from mocvx.model.coordinates import Coordinates
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.layout import Layout
from mocvx.model.reading.linear_maps import flat

pytestmark = pytest.mark.filterwarnings("ignore:conv is deprecated", "ignore:Reading from a sparse")

s, v, u = cp.Variable(), cp.Variable(3), cp.Variable(1)
M, Q, T = cp.Variable((2, 3)), cp.Variable((6, 6)), cp.Variable((2, 3, 4))
VARIABLES = [s, v, u, M, Q, T]


def c(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def sparse(*shape):
    return sp.csr_array(np.where(c(*shape) > 0, c(*shape), 0))


def parameter(*shape):
    return cp.Parameter(shape, value=c(*shape))


def sparse_parameter():
    where = ([0, 1], [2, 0])
    p = cp.Parameter((2, 3), sparsity=where)
    p.value_sparse = sp.coo_array(([2.0, -3.0], where), shape=(2, 3))
    return p


# Source text, so that a failing case names itself.
AFFINE = """
s; -M; v + s; M + v; M - c(2, 1); T + c(4); T + M[:, :, None]; u + v; v + v - 2 * v; M + sparse(2, 3)
2 * T; s * c(2, 3); v / 4; M / c(2, 3); M / c(3); s / c(3); parameter() * v; v / parameter()
cp.multiply(c(2, 3), M); cp.multiply(M, c(3)); cp.multiply(c(2, 1), v); cp.multiply(sparse(2, 3), M)
cp.multiply(T, c(3, 1)); cp.multiply(parameter(3), v); cp.multiply(np.arange(3) > 0, v)
c(3) @ v; v @ c(3); c(5, 3) @ v; v @ c(3, 5); c(2) @ M; M @ c(3); c(5, 2) @ M; M @ c(3, 5); c(4, 1) @ u
sparse(5, 3) @ v; v @ sparse(3, 5); sparse(5, 2) @ M; M @ sparse(3, 5); sp.csc_matrix(c(4, 3)) @ v
parameter(4, 3) @ v; (2 * parameter(4, 3)) @ v; sparse_parameter() @ v; cp.exp(parameter(3)) @ v
cp.diag(parameter(3)) @ v; cp.Parameter((3, 3), diag=True, value=np.diag(c(3))) @ v
T @ c(4, 5); c(5, 3) @ T; c(2, 5, 3) @ T; T @ c(2, 4, 5); T @ c(4); c(3) @ T; c(4, 5, 3) @ v; v @ c(4, 3, 5)
M @ c(4, 3, 2); c(5, 1, 2, 3) @ T; c(5, 2) @ M[:, :1]; M[:1] @ c(3, 4); cp.Constant(c(2, 3)).T @ M
v[1]; v[-1]; v[::-1]; v[[2, 2, 0]]; v[np.array([True, False, True])]; M[1]; M[:, 1]; M[[0, 1], [2, 0]]
M[c(2, 3) > 0]; T[1, :, ::2]; T[..., 0]; T[:, [2, 0]]; v[None]; v[:, None]; Q[4:1:-2, 1:]
M.T; T.T; M.H; cp.transpose(T, (1, 2, 0)); cp.swapaxes(T, 0, 1); cp.moveaxis(T, [0], [2]); cp.squeeze(M[:1])
cp.permute_dims(T, (2, 0, 1)); cp.reshape(M, (3, 2), order="C"); cp.reshape(M, (3, 2), order="F")
cp.reshape(T, (4, -1), order="C"); cp.vec(T, order="C"); M.flatten(order="F"); cp.deep_flatten([M, [v, s]])
cp.reshape(s, (1, 1), order="F"); cp.promote(s, (2, 2)); cp.broadcast_to(v, (2, 2, 3))
cp.hstack([v, s, 1.0, v]); cp.hstack([M, c(2, 2), M]); cp.hstack([T, T]); cp.vstack([M, v, c(3)])
cp.vstack([s, s]); cp.vstack([M, sparse(2, 3)]); cp.bmat([[M, M], [c(1, 3), v[None]]])
cp.concatenate([T, c(2, 3, 1)], axis=2); cp.concatenate([M, v[None]], axis=None); cp.stack([v, 2 * v], axis=1)
cp.diag(v); cp.diag(v, 1); cp.diag(v, -2); cp.diag(Q); cp.diag(Q, 2); cp.diag(Q, -1); cp.diag(M[:, :1])
cp.upper_tri(Q); cp.vec_to_upper_tri(v); cp.vec_to_upper_tri(v, strict=True)
cp.sum(s); cp.sum(T); cp.sum(M, axis=0); cp.sum(M, axis=-1, keepdims=True); cp.sum(T, axis=(0, 2))
cp.sum(T, axis=1, keepdims=True); cp.mean(M); cp.mean(M, axis=1); cp.sum([v, v]); cp.sum(v, axis=0)
cp.cumsum(v); cp.cumsum(M); cp.cumsum(M, axis=1); cp.cumsum(T, axis=1); cp.cumsum(T, axis=-1)
cp.cumsum(M, axis=None); cp.diff(v); cp.diff(Q, 2, axis=1); cp.diff(T, axis=2)
cp.trace(Q); cp.trace(c(3, 2) @ M); cp.trace(T[:, :, :3]); cp.partial_trace(Q, (2, 3), 0)
cp.partial_trace(Q, (2, 3), 1); cp.partial_transpose(Q, (2, 3), 1)
cp.kron(c(2, 2), M); cp.kron(M, c(3, 2)); cp.kron(sparse(3, 2), M); cp.kron(parameter(1, 2), M)
cp.convolve(c(2), v); cp.convolve(c(5), v); cp.convolve(c(3), u); cp.conv(c(4), v); cp.conv(c(4), v[:, None])
cp.einsum("ijk,jk->i", T, c(3, 4)); cp.einsum("ii->", Q); cp.einsum("ijk->kj", T)
cp.einsum("ij,k->kji", M, c(2))
cp.outer(v, c(2)); cp.outer(c(2), v); cp.vdot(M, c(2, 3)); cp.scalar_product(c(3), v)
cp.real(M); cp.imag(M); cp.conj(M); cp.psd_wrap(Q); cp.symmetric_wrap(Q); cp.skew_symmetric_wrap(Q)
cp.hermitian_wrap(Q); v**1; v**0
"""
CASES = [case.strip() for line in AFFINE.strip().splitlines() for case in line.split(";")]


def place(layout, seed=0):
    """Give each variable a value, and return the matching x."""
    x = np.random.default_rng(seed).normal(size=layout.size)
    for variable in layout.variables:
        variable.value = layout.coordinates.to_user(x)[layout.span(variable)].reshape(
            variable.shape, order="F"
        )
    return x


@pytest.mark.parametrize("case", CASES)
def test_an_affine_expression_has_cvxpys_value(case):
    expr = eval(case)
    size = sum(variable.size for variable in VARIABLES)
    layout = Layout(VARIABLES, Coordinates(np.linspace(-1, 1, size), np.linspace(0.5, 2, size)))
    x = place(layout)
    values = Reader(layout).affine(expr)(x[None])
    assert values.shape == (1, expr.size)
    np.testing.assert_allclose(values[0], flat(expr.value), atol=1e-12)


def test_the_cases_reach_every_affine_atom():
    def kinds(expr):
        return {type(expr)}.union(*map(kinds, expr.args))

    def leaves(kind):
        return set().union(*map(leaves, kind.__subclasses__())) or {kind}

    reached = set().union(*(kinds(eval(case)) for case in CASES))
    missing = {kind.__name__ for kind in leaves(AffAtom) - reached}
    assert {name for name in missing if not name.endswith("_wrap")} == {"cumprod"}


@pytest.mark.parametrize("case", ["cp.cumprod(v)", "v @ v", "cp.multiply(v, v)", "1 / v", "v / s", "v**2"])
def test_an_atom_that_only_looks_affine_is_a_node(case):
    expr = eval(case)
    reader = Reader(Layout(VARIABLES))
    assert reader.affine(expr) is None
    assert [part.node is expr for part in reader.form(expr).parts] == [True]


def test_nonlinear_atoms_are_seen_through_affine_ones_and_listed_once():
    layout = Layout(VARIABLES)
    growth, norm = cp.exp(M), cp.norm(v)
    expr = c(4, 2) @ (growth - 2 * norm)[:, ::-1] + v + cp.sum(growth) + 1
    x, reader = place(layout), Reader(layout)
    form = reader.form(expr)
    assert [id(part.node) for part in form.atoms] == [id(growth), id(norm)]
    total = reader.affine_part(form)(x[None])[0] + sum(p.explicit @ flat(p.node.value) for p in form.atoms)
    np.testing.assert_allclose(total, flat(expr.value))


def test_a_new_reader_sees_a_parameters_new_value():
    p = cp.Parameter(value=2.0)
    expr = p * s
    assert Reader(Layout([s])).affine(expr).matrix == [[2.0]]
    p.value = 3.0
    assert Reader(Layout([s])).affine(expr).matrix == [[3.0]]


@pytest.mark.parametrize(
    "build",
    [
        lambda X: cp.diff(X, axis=1),
        lambda X: cp.cumsum(X, axis=1),
        lambda X: sp.eye_array(X.shape[0]) @ X,
        lambda X: cp.kron(np.eye(2), X),
        lambda X: cp.convolve(np.ones(3), X[:, 0]),
    ],
)
def test_a_large_sparse_map_stays_sparse(build):
    X = cp.Variable((20_000, 3))
    matrix = Reader(Layout([X])).affine(build(X)).matrix
    assert sp.issparse(matrix)
    assert matrix.nnz <= 2 * X.size
