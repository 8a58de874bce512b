"""Trade-off models from many fields, as their users write them. Each returns (objectives, constraints)."""

from functools import partial

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

Min, Max = cp.Minimize, cp.Maximize


def trend_filter(n=1000, seed=0):
    r = np.random.default_rng(seed)
    y = 7 + np.cumsum(r.normal(3e-4, 0.012, n))  # a log price
    x = cp.Variable(n)
    return [Min(0.5 * cp.sum_squares(y - x)), Min(cp.norm1(cp.diff(x, 2)))], []


def hodrick_prescott(n=1000, seed=0):
    r = np.random.default_rng(seed)
    y = 7 + np.cumsum(r.normal(3e-4, 0.012, n))
    x = cp.Variable(n)
    return [Min(cp.sum_squares(y - x)), Min(cp.sum_squares(cp.diff(x, 2)))], []


def tv_image(n=48, seed=0):
    r, (i, j) = np.random.default_rng(seed), np.mgrid[:n, :n] / n
    y = 60 + 120 * ((i - 0.4) ** 2 + (j - 0.4) ** 2 < 0.06) + 50 * (j > 0.7) + r.normal(0, 15, (n, n))
    u = cp.Variable((n, n))
    return [Min(cp.sum_squares(u - y)), Min(cp.tv(u))], []


def input_design(n=201):
    t = np.arange(n)
    h = 0.9**t * (1 - 0.4 * np.cos(2 * t)) / 9
    conv = np.tril(h[np.abs(t[:, None] - t)])
    goal = np.select([t < 0.15 * n, t < 0.4 * n, t < 0.75 * n], [0, 1, -1], 0)
    u = cp.Variable(n)
    return [Min(cp.sum_squares(e) / n) for e in (conv @ u - goal, u, cp.diff(u))], []


def control(T=50, n=8, m=2, seed=1):
    """Dynamics written in a loop, as in tutorials."""
    r = np.random.default_rng(seed)
    A, B = np.eye(n) + 0.05 * r.normal(size=(n, n)) - 0.08 * np.eye(n), r.normal(size=(n, m))
    x, u = cp.Variable((n, T + 1)), cp.Variable((m, T))
    state, effort, cons = 0, 0, [x[:, 0] == 3 * r.normal(size=n)]
    for t in range(T):
        state, effort = state + cp.sum_squares(x[:, t + 1]), effort + cp.sum_squares(u[:, t])
        cons += [x[:, t + 1] == A @ x[:, t] + B @ u[:, t], cp.norm(u[:, t], "inf") <= 1]
    return [Min(state), Min(effort)], cons


def rocket(T=50):
    """Powered descent in SI units: fuel against landing error."""
    p, v, f, mass = cp.Variable((T + 1, 3)), cp.Variable((T + 1, 3)), cp.Variable((T, 3)), 1900.0
    g = np.tile([0, 0, 3.71], (T, 1))
    cons = [p[0] == [2000, 500, 1500], v[0] == [40, 30, -60], v[T] == 0, p[T, 2] == 0, p[:, 2] >= 0]
    cons += [v[1:] == v[:-1] + (60 / T) * (f / mass - g), p[1:] == p[:-1] + (30 / T) * (v[1:] + v[:-1])]
    cons += [cp.norm(f, axis=1) <= 19000]
    return [Min(cp.sum(cp.norm(f, axis=1)) * 60 / T / 2200), Min(cp.norm(p[T, :2]))], cons


def kalman(T=500, seed=0):
    r, dt = np.random.default_rng(seed), 0.05
    A, B = np.kron([[1, dt], [0, 0.9975]], np.eye(2)), np.kron([[dt**2 / 2], [dt]], np.eye(2))
    s, y = np.zeros(4), np.zeros((2, T))
    for t in range(T):
        y[:, t], s = s[:2] + r.normal(size=2) * (20 if r.random() < 0.2 else 1), A @ s + B @ r.normal(size=2)
    x, w = cp.Variable((4, T + 1)), cp.Variable((2, T))
    return [Min(cp.sum(cp.huber(y - x[:2, :-1], 2))), Min(cp.sum_squares(w))], [
        x[:, 1:] == A @ x[:, :-1] + B @ w
    ]


def fir_lowpass(n=30, grid=15):
    """Linear phase: pass-band ripple against stop-band level."""
    w = np.linspace(0, np.pi, grid * n)
    C, h = np.cos(np.outer(w, np.arange(n + 1))), cp.Variable(n + 1)
    return [
        Min(cp.max(cp.abs(C[w <= 0.12 * np.pi] @ h - 1))),
        Min(cp.max(cp.abs(C[w >= 0.2 * np.pi] @ h))),
    ], []


def svm(m=1000, n=20, penalty="l1", seed=1):
    r = np.random.default_rng(seed)
    X, truth = r.normal(0, 5, (m, n)), r.normal(size=n) * (r.random(n) < 0.3)
    y = np.sign(X @ truth + r.normal(0, 10, m))
    w, b = cp.Variable(n), cp.Variable()
    size = cp.norm1(w) if penalty == "l1" else cp.sum_squares(w)
    return [Min(cp.sum(cp.pos(1 - cp.multiply(y, X @ w - b))) / m), Min(size)], []


def logistic(m=200, n=50, noise=0.5, seed=1):
    """With little noise the classes are separable, as in many small examples."""
    r = np.random.default_rng(seed)
    X = r.uniform(-5, 5, (m, n))
    y = (X[:, :3] @ [1, 0.5, -0.5] + r.normal(0, noise, m) > 0).astype(float)
    w = cp.Variable(n)
    return [Max(cp.sum(cp.multiply(y, X @ w) - cp.logistic(X @ w)) / m), Min(cp.norm1(w))], []


def graphical_lasso(n=15, samples=200, seed=0):
    r = np.random.default_rng(seed)
    F = r.normal(size=(n, n)) * (r.random((n, n)) < 0.15)
    Y = np.cov(r.multivariate_normal(np.zeros(n), np.linalg.inv(F @ F.T + 0.5 * np.eye(n)), samples).T)
    S = cp.Variable((n, n), PSD=True)
    mask = 1 - np.eye(n)
    return [Max(cp.log_det(S) - cp.trace(S @ Y)), Min(cp.sum(cp.abs(cp.multiply(mask, S))))], []


def completion(n=15, seed=0):
    r = np.random.default_rng(seed)
    M, seen = (
        r.normal(size=(n, 2)) @ r.normal(size=(2, n)) + 0.1 * r.normal(size=(n, n)),
        r.random((n, n)) < 0.5,
    )
    X = cp.Variable((n, n))
    return [Min(cp.sum_squares(cp.multiply(seen, X - M))), Min(cp.normNuc(X))], []


def max_entropy(n=200, m=30, seed=0):
    """A spectrum seen through a blur: entropy against chi-squared."""
    r, t = np.random.default_rng(seed), np.linspace(0, 1, n)
    truth = np.exp(-(((t - 0.3) / 0.05) ** 2)) + 0.5 * np.exp(-(((t - 0.7) / 0.1) ** 2))
    K = np.exp(-(((np.linspace(0, 1, m)[:, None] - t) / 0.08) ** 2))
    y, p = K @ truth / truth.sum() + r.normal(0, 0.01, m), cp.Variable(n)
    return [Max(cp.sum(cp.entr(p))), Min(cp.sum_squares((K @ p - y) / 0.01))], [cp.sum(p) == 1]


def radiotherapy(side=48, beams=7, width=24, m=3, form="quadratic"):
    """A 2-D slice, with a sparse pencil-beam dose matrix, in Gy."""
    X, Y = (a.ravel() for a in np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j])
    X, Y = X[X**2 + Y**2 <= 1], Y[X**2 + Y**2 <= 1]
    parts = []
    for a in np.linspace(0, 2 * np.pi, beams, endpoint=False):
        across, depth = X * np.cos(a) + Y * np.sin(a), 1 - X * np.sin(a) + Y * np.cos(a)
        d = np.exp(
            -0.5 * depth[:, None] - ((across[:, None] - np.linspace(-0.4, 0.4, width)) * width / 0.9) ** 2
        )
        parts.append(sp.csr_array(d * (d > 1e-3)))
    D, x = sp.csr_array(sp.hstack(parts)), cp.Variable(beams * width, nonneg=True)

    def disc(a, b, radius):
        return radius**2 >= (X - a) ** 2 + (Y - b) ** 2

    tumour = disc(0, 0, 0.3) & ~disc(0, 0.3, 0.17)
    organs = [disc(0, 0.3, 0.12), disc(0, -0.5, 0.2), disc(0.55, 0, 0.2), disc(-0.55, 0, 0.2), ~tumour][
        : m - 1
    ]
    dose = D[tumour] @ x
    if form == "quadratic":
        over = [cp.sum_squares(cp.pos(D[o] @ x - 10)) / o.sum() for o in organs]
        return [Min(f) for f in (cp.sum_squares(dose - 60) / tumour.sum(), *over)], []
    if form == "eud":
        eud = [
            cp.pnorm(D[o] @ x, p) / o.sum() ** (1 / p) for o, p in zip(organs, (8, 3, 2, 2, 2), strict=False)
        ]
        return [Min(f) for f in (cp.max(dose), *eud)], [dose >= 57, dose <= 72]
    rest = [cp.max(D[organs[0]] @ x), *(cp.mean(D[o] @ x) for o in organs[1:])]
    return [Min(f) for f in (cp.max(dose), *rest)], [dose >= 57, dose <= 72]


def dispatch():
    """The IEEE 30-bus six-unit system. Published ends: 600.11 $/h and 0.19420 t/h."""
    p = cp.Variable(6)
    cost = 80 + np.array([200, 150, 180, 100, 180, 150]) @ p + np.array([100, 120, 40, 60, 40, 100]) @ p**2
    lin, quad = (
        np.array([-5.554, -6.047, -5.094, -3.55, -5.094, -5.555]),
        np.array([6.49, 5.638, 4.586, 3.38, 4.586, 5.151]),
    )
    tail = np.array([2e-4, 5e-4, 1e-6, 2e-3, 1e-6, 1e-5]) @ cp.exp(
        cp.multiply([2.857, 3.333, 8, 2, 8, 6.667], p)
    )
    gas = 0.01 * (26.607 + lin @ p + quad @ p**2) + tail
    return [Min(cost), Min(gas)], [cp.sum(p) == 2.834, p >= 0.05, p <= np.array([0.5, 0.6, 1, 1.2, 1, 0.6])]


def dc_flow(buses=118, hours=6, seed=0):
    r = np.random.default_rng(seed)
    tail = np.r_[np.arange(buses), r.integers(0, buses, buses // 2)]
    head = (tail + np.r_[np.ones(buses, int), r.integers(2, 15, buses // 2)]) % buses
    eye, units = sp.eye_array(buses, format="csr"), buses // 2
    inc, at = eye[tail] - eye[head], eye[2 * np.arange(units)].T
    load = np.outer(r.uniform(10, 60, buses), 1 + 0.2 * np.sin(np.arange(hours) * np.pi / 12))
    p, theta = cp.Variable((units, hours)), cp.Variable((buses, hours))
    flow = sp.diags_array(100 / r.uniform(0.01, 0.2, len(tail))) @ inc @ theta
    cons = [
        at @ p - load == inc.T @ flow,
        cp.abs(flow) <= 120,
        theta[0] == 0,
        p >= 0,
        p <= r.uniform(100, 300, (units, 1)),
    ]
    cons += [cp.abs(cp.diff(p, axis=1)) <= 40]
    cost = cp.sum(r.uniform(0.005, 0.05, units) @ cp.square(p) + r.uniform(15, 45, units) @ p)
    return [Min(cost), Min(cp.sum(r.choice([0, 0.37, 0.9], units) @ p))], cons


def supply_chain(plants=20, customers=200, seed=0):
    r = np.random.default_rng(seed)
    km = 1500 * np.linalg.norm(r.random((plants, 1, 2)) - r.random((customers, 2)), axis=2)
    need, road, rail = (
        r.uniform(100, 5000, customers),
        *(cp.Variable(km.shape, nonneg=True) for _ in range(2)),
    )
    opened, made = cp.Variable(plants), cp.sum(road + rail, axis=1)
    cost = (
        cp.sum(cp.multiply(0.09 * km, road) + cp.multiply(45 + 0.04 * km, rail))
        + r.uniform(1e6, 3e6, plants) @ opened
    )
    co2 = cp.sum(cp.multiply(km, 0.1 * road + 0.025 * rail)) + r.uniform(20, 120, plants) @ made
    cons = [
        cp.sum(road + rail, axis=0) == need,
        made <= 3 * need.sum() / plants * opened,
        opened >= 0,
        opened <= 1,
    ]
    return [Min(cost), Min(co2)], cons


def _market(n, r, k=8):
    return r.normal(4e-4, 4e-4, n), r.normal(0, 4e-3, (k, n)), r.uniform(0.008, 0.02, n) ** 2


def tracking(n=500, dollars=1.0, seed=0):
    """Tracking error, turnover and carbon, in weights or (dollars=1e8) in money."""
    r = np.random.default_rng(seed)
    _, F, own = _market(n, r)
    index, held, w = (
        dollars * r.dirichlet(np.ones(n)),
        dollars * r.dirichlet(np.ones(n)),
        cp.Variable(n, nonneg=True),
    )
    sector = np.eye(11)[r.integers(0, 11, n)].T
    goals = [
        Min(cp.quad_form(w - index, 252 * (F.T @ F + np.diag(own)))),
        Min(cp.norm1(w - held)),
        Min(r.lognormal(4, 1.3, n) @ w),
    ]
    return goals, [cp.sum(w) == dollars, cp.abs(sector @ (w - index)) <= 0.02 * dollars, w <= 0.05 * dollars]


def execution(T=78, shares=1e6, fractions=False):
    """Optimal liquidation in shares and dollars: 3/2-power impact against variance."""
    x = cp.Variable(T + 1)
    sold = -cp.diff(x)
    if fractions:  # the same model and objective values, with x as a share of the order
        cost = cp.sum(0.01 * shares * cp.abs(sold) + 4e-4 * shares**1.5 * cp.abs(sold) ** 1.5)
        return [Min(cost), Min(0.9 / T * shares**2 * cp.sum_squares(x[1:]))], [x[0] == 1, x[T] == 0]
    cost = cp.sum(0.01 * cp.abs(sold) + 4e-4 * cp.abs(sold) ** 1.5)
    return [Min(cost), Min(0.9 / T * cp.sum_squares(x[1:]))], [x[0] == shares, x[T] == 0]


def kelly(n=20, outcomes=100, seed=0):
    r = np.random.default_rng(seed)
    R, pi, b = (
        np.c_[r.uniform(0.7, 1.35, (outcomes, n - 1)), np.ones(outcomes)],
        r.dirichlet(np.ones(outcomes)),
        cp.Variable(n, nonneg=True),
    )
    return [Max(pi @ cp.log(R @ b)), Min(cp.log_sum_exp(np.log(pi) - 6.5 * cp.log(R @ b)))], [cp.sum(b) == 1]


def ellipsoid(axes=(1, 7, 5)):
    x = cp.Variable(len(axes))
    return [Min(e) for e in x], [sum(((e - 1) / a) ** 2 for e, a in zip(x, axes, strict=True)) <= 1]


def assignment(n=30, m=3, seed=0):
    r = np.random.default_rng(seed)
    x = cp.Variable((n, n), nonneg=True)
    return [Min(cp.sum(cp.multiply(r.integers(1, 21, (n, n)), x))) for _ in range(m)], [
        cp.sum(x, axis=0) == 1,
        cp.sum(x, axis=1) == 1,
    ]


MODELS = {
    "Economic dispatch": dispatch,
    "Kelly betting": kelly,
    "Sparse logistic regression": logistic,
    "Index tracking, 3 objectives": partial(tracking, 300),
    "Input design, 3 objectives": input_design,
    "Hodrick–Prescott filter": hodrick_prescott,
    "Trend filter": trend_filter,
    "SVM with ℓ1": svm,
    "SVM with a ridge": partial(svm, penalty="l2"),
    "Low-pass filter": fir_lowpass,
    "Optimal control": control,
    "Robust Kalman smoother": partial(kalman, 200),
    "DC power flow": dc_flow,
    "Supply chain": supply_chain,
    "Assignment": partial(assignment, 30, 2),
    "Radiotherapy, quadratic, 3 objectives": radiotherapy,
    "Radiotherapy, linear, 4 objectives": partial(radiotherapy, 32, 7, 16, 4, "linear"),
    "Radiotherapy, EUD, 3 objectives": partial(radiotherapy, 32, 7, 16, 3, "eud"),
    "Rocket landing": rocket,
    "Total-variation image": partial(tv_image, 32),
    "Maximum entropy": max_entropy,
    "Order execution": partial(execution, fractions=True),
    "Graphical lasso": partial(graphical_lasso, 15),
    "Matrix completion": partial(completion, 15),
    "Ellipsoid, 3 objectives": ellipsoid,
}
