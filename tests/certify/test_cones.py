"""Any vector is moved into the dual cones, and one that lies there stays as it is."""

import numpy as np
import pytest
from forgery import quietly  # noqa: F401

from mocvx.certify.cones import into_dual_cones

CONES = [
    ("nonneg", 2, None),
    ("exp", 3, None),
    ("soc", 4, None),
    ("zero", 2, None),
    ("power", 3, 0.3),
    ("psd", 6, 3),
    ("generalized power", 4, [0.2, 0.3, 0.5]),
    ("soc", 2, None),
    ("exp", 3, None),
]
each_cone = pytest.mark.parametrize("cone", CONES[:7], ids=lambda cone: cone[0])


def triangle(matrices):
    rows, columns = np.tril_indices(matrices.shape[-1])
    return matrices[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def faces(cone, count=200):
    """Points on the edge of the cone, and for each the dual that touches the cone there."""
    rng, (kind, size, detail) = np.random.default_rng(0), cone
    free, positive = rng.normal(size=(count, size)), rng.lognormal(size=(count, size))
    if kind == "zero":
        return 0 * free, free
    if kind == "nonneg":
        return np.maximum(free, 0), np.maximum(-free, 0)
    if kind == "soc":
        length = np.linalg.norm(free[:, 1:], axis=1)
        return np.c_[length, free[:, 1:]], np.c_[length, -free[:, 1:]]
    if kind == "exp":
        t = free[:, 0]
        return np.c_[t, np.ones(count), np.exp(t)], np.c_[-np.ones(count), t - 1, np.exp(-t)]
    if kind == "psd":
        axes = np.linalg.qr(rng.normal(size=(count, detail, detail)))[0]
        along = axes[:, :, :1] @ axes[:, :, :1].mT
        return triangle(along), triangle(np.eye(detail) - along)
    exponents = np.array([detail, 1 - detail] if kind == "power" else detail)
    bases, signs = positive[:, :-1], np.sign(free[:, 0])
    mean = np.prod(bases**exponents, axis=1)
    return np.c_[bases, signs * mean], np.c_[exponents * mean[:, None] / bases, -signs]


@each_cone
@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_a_dual_on_the_edge_stays(cone, size):
    duals = size * faces(cone)[1]
    np.testing.assert_allclose(into_dual_cones(duals, [cone]), duals, atol=1e-12 * size)


@each_cone
def test_a_dual_inside_stays(cone):
    duals = faces(cone)[1]
    inside = duals + duals.mean(axis=0)
    np.testing.assert_array_equal(into_dual_cones(inside, [cone]), inside)


@each_cone
@pytest.mark.parametrize("noise", [1e-6, 1e-2, 10])
def test_no_dual_is_left_negative_on_the_cone(cone, noise):
    points, duals = faces(cone)
    forged = duals + noise * np.random.default_rng(1).normal(size=duals.shape)
    assert cone[0] == "zero" or (forged @ points.T).min() < -noise / 10
    moved = into_dual_cones(forged, [cone])
    assert (moved @ points.T).min() >= -1e-10
    assert noise > 1e-6 or np.abs(moved - duals).max() < 1e-4


@each_cone
@pytest.mark.parametrize("junk", [0.0, np.nan, np.inf, -np.inf])
def test_what_is_no_number_says_nothing(cone, junk):
    np.testing.assert_allclose(into_dual_cones(np.full(cone[1], junk), [cone]), 0, atol=1e-100)


def test_each_cone_of_a_product_is_mended_on_its_own_rows():
    sizes = [size for _, size, _ in CONES]
    forged = np.random.default_rng(2).normal(size=(20, sum(sizes)))
    given = forged.copy()
    parts = np.split(forged, np.cumsum(sizes)[:-1], axis=1)
    alone = np.hstack([into_dual_cones(part, [cone]) for part, cone in zip(parts, CONES, strict=True)])
    np.testing.assert_allclose(into_dual_cones(forged, CONES), alone, atol=1e-12)
    np.testing.assert_allclose(into_dual_cones(forged[3], CONES), alone[3], atol=1e-12)
    np.testing.assert_array_equal(forged, given)
