"""Tiny models with integers. Levels are multiples of 1/4, which a big M can be added to without rounding."""

from itertools import combinations

import numpy as np

from disguises.plain import Plain, Row, Switch, Term

FLAT = ("linear", "abs", "max")
CURVED = ("linear", "squares", "squares", "abs", "norm", "log")


def quarters(rng, low, high, size=None):
    return rng.integers(int(4 * low), int(4 * high) + 1, size) / 4


def _prices(rng, size):
    """Whole ones give ties, and objectives with a common step."""
    return rng.integers(1, 6, size).astype(float) if rng.random() < 0.6 else rng.uniform(1, 5, size)


def _rivals(rng, columns, count=2):
    """Objectives of the nonnegative ``columns @ z``. The first wants them large, and the second small."""
    n = len(columns)
    atoms = FLAT if rng.random() < 0.4 else CURVED
    objectives = []
    for wants_more in [True, False, rng.random() < 0.5][:count]:
        atom = str(rng.choice(atoms))
        if atom == "log" and wants_more:
            term = Term("log", columns, 1.0)
        elif atom in ("linear", "log"):
            term = Term("linear", (-1 if wants_more else 1) * _prices(rng, n) @ columns)
        else:
            mixing = np.eye(n) + np.triu(rng.integers(-1, 2, (n, n)), 1)
            centre = quarters(rng, 2.5, 6, n) if wants_more else quarters(rng, -1, 1.5, n)
            if atom == "max":
                mixing = np.vstack([mixing, -mixing])
            term = Term(atom, mixing @ columns, -mixing @ centre)
        objectives.append([term])
    return objectives


def _sides(rng, columns, flag):
    """Either a small corner at 0, or a band farther out. Only these rows bound the columns above."""
    near, far = quarters(rng, 1, 2, (2, len(columns))) @ columns
    switches = [Switch(near, quarters(rng, 1, 3), flag, 0), Switch(far, quarters(rng, 6, 8), flag, 1)]
    if rng.random() < 0.6:
        switches.append(Switch(-far, -quarters(rng, 3, 4), flag, 1))
    return switches


# Integers alone.


def knapsack(rng):
    n, m = int(rng.integers(3, 7)), int(rng.choice([2, 2, 3]))
    weights = rng.integers(1, 10, n).astype(float)
    objectives = [[Term("linear", -_prices(rng, n))] for _ in range(m)]
    if rng.random() < 0.3:
        objectives[-1] = [Term("squares", rng.normal(size=(2, n)))]
    return Plain("knapsack", "b" * n, objectives, rows=[Row(weights, weights.sum() // 2)], is_finite=True)


def lattice(rng):
    n, m = int(rng.integers(1, 4)), int(rng.choice([2, 2, 2, 3]))
    model = Plain("lattice", "i" * n, _rivals(rng, np.eye(n), m), lower=0.0, window=8, is_finite=True)
    if n < 3 and rng.random() < 0.4:
        model.upper[:] = 4
    else:
        model.rows.append(Row(rng.integers(1, 3, n).astype(float), float(rng.integers(3, 7))))
    if model.objectives[0][0].atom == "log" and rng.random() < 0.5:
        model.lower[:] = -np.inf  # the logarithm's domain says the same
    return model


def lattice_either_or(rng):
    n = int(rng.integers(1, 3))
    columns = np.eye(n + 1)[:n]
    objectives, switches = _rivals(rng, columns), _sides(rng, columns, n)
    return Plain("either_or", "i" * n + "b", objectives, 0.0, switches=switches, window=8, is_finite=True)


def open_lattice(rng):
    """A gain against a cost, out to a slack bound. A column at the window's edge costs ``reach`` alone."""
    n, window = int(rng.integers(1, 3)), 12
    gain = Term("log", np.eye(n), 1.0) if rng.random() < 0.2 else Term("linear", -_prices(rng, n))
    cost = Term(str(rng.choice(["squares", "squares", "linear", "norm"])), np.diag(rng.integers(2, 4, n)))
    reach = cost.at(window * np.eye(n)).min()
    lowest = float(rng.choice([0, 0, 2]))
    return Plain("open", "i" * n, [[gain], [cost]], lowest, window=window, reach=reach, is_finite=True)


def wide_budget(rng):
    """Two counts of up to 1e9 that share a budget. The most of the second is known for each of the first."""
    prices, budget = rng.integers(1, 6, 2).astype(float), np.round(10 ** rng.uniform(4, 9.3))
    most = budget // prices[0]
    first = np.unique(np.r_[np.round(np.linspace(0, most, 20_001)), np.arange(6), most - np.arange(6)])
    edge = np.c_[first, (budget - prices[0] * first) // prices[1]]
    objectives = [[Term("linear", [-1, 0])], [Term("linear", [0, -1])]]
    if rng.random() < 0.3:
        objectives[1] = [Term("squares", [1, 0])]
    candidates = np.vstack([edge, np.floor(0.75 * edge[::20])])
    return Plain("wide", "ii", objectives, 0.0, rows=[Row(prices, budget)], candidates=candidates)


# Integers beside continuous variables.


def either_or(rng):
    n = int(rng.integers(1, 3))
    flags = int(rng.integers(1, n + 1))
    columns = np.eye(n + flags)[:n]
    groups = np.array_split(columns, flags)
    switches = [switch for i, group in enumerate(groups) for switch in _sides(rng, group, n + i)]
    objectives = _rivals(rng, columns)
    if rng.random() < 0.3:
        objectives[1].append(Term("linear", np.r_[np.zeros(n), _prices(rng, flags)]))
    return Plain("either_or", "c" * n + "b" * flags, objectives, 0.0, switches=switches)


def _plants(rng, name):
    """Amounts that are 0 unless their plant is open, with a running cost and a cost of opening."""
    n = int(rng.integers(2, 4))
    made, is_open = np.split(np.eye(2 * n), 2)
    running = [Term("linear", _prices(rng, n) @ made)]
    if rng.random() < 0.35:
        running.append(Term("squares", rng.uniform(0.1, 0.5) * made))
    opening = [Term("linear", 3 * _prices(rng, n) @ is_open)]
    switches = [Switch(made[j], 0.0, n + j, 0) for j in range(n)]
    return Plain(name, "c" * n + "b" * n, [running, opening], 0.0, switches=switches), made


def fixed_charge(rng):
    model, made = _plants(rng, "fixed_charge")
    model.rows.append(Row(made.sum(axis=0), quarters(rng, 4, 10), is_equality=True))
    model.is_finite = True
    return model


def set_up_costs(rng):
    model, made = _plants(rng, "set_up")
    running, opening = model.objectives
    model.objectives = [[Term("linear", -made.sum(axis=0))], running + opening]
    if rng.random() < 0.5:
        model.rows.append(Row(made.sum(axis=0), quarters(rng, 6, 12)))
    else:  # only the big M ends the front
        model.reach = sum(term.at(model.window * made) for term in running).min()
    return model


def on_off(rng):
    model, made = _plants(rng, "on_off")
    running, opening = model.objectives
    n = len(made)
    model.objectives = [running + opening, [Term("linear", _prices(rng, n) @ made)]]
    model.switches += [Switch(-made[j], -quarters(rng, 1, 3), n + j, 1) for j in range(n)]
    model.rows.append(Row(made.sum(axis=0), quarters(rng, 5, 8), is_equality=True))
    if rng.random() < 0.5:
        model.upper[:n] = quarters(rng, 4.25, 7, n)
    return model


def cardinality(rng):
    n = int(rng.integers(2, 4))
    slopes, is_used = np.split(np.eye(2 * n), 2)
    features = 2 * np.eye(n + 1, n) + rng.uniform(-0.5, 0.5, (n + 1, n))
    atom = str(rng.choice(["squares", "abs", "norm"]))
    misfit = [Term(atom, features @ slopes, 3 * rng.normal(size=n + 1))]
    switches = [Switch(sign * slopes[j], 0.0, n + j, 0) for j in range(n) for sign in (1, -1)]
    count = is_used.sum(axis=0)
    model = Plain("cardinality", "c" * n + "b" * n, [misfit, [Term("linear", count)]], switches=switches)
    model.is_finite = rng.random() < 0.6
    if not model.is_finite:
        model.objectives[1] = [Term(str(rng.choice(["squares", "abs"])), slopes)]
        model.rows.append(Row(count, n - 1.0))
    return model


def schedule(rng):
    """Jobs on one machine. Once their order is fixed, the earliest starts are best in both objectives."""
    n = int(rng.choice([2, 3, 3]))
    pairs = list(combinations(range(n), 2))
    starts = np.eye(n + len(pairs))[:n]
    lengths, due = quarters(rng, 1, 4, n), quarters(rng, 2, 8, n)
    switches = []
    for flag, (i, j) in enumerate(pairs, start=n):
        switches.append(Switch(starts[i] - starts[j], -lengths[i], flag, 1))
        switches.append(Switch(starts[j] - starts[i], -lengths[j], flag, 0))
    objectives = [[Term("linear", _prices(rng, n) @ starts)], [Term("max", starts, lengths - due)]]
    releases = np.r_[quarters(rng, 0, 2, n), np.zeros(len(pairs))]
    types = "c" * n + "b" * len(pairs)
    return Plain("schedule", types, objectives, releases, switches=switches, window=20, is_finite=True)


def mixed(rng):
    n = int(rng.integers(2, 4))
    budget = Row(np.r_[rng.integers(1, 3, n - 1), 2.0], quarters(rng, 5, 7))
    return Plain("mixed", "c" * (n - 1) + "i", _rivals(rng, np.eye(n)), 0.0, rows=[budget], window=8)


def fine_count(rng):
    """A count of up to 1e9 with tiny coefficients, which the referee treats as continuous and then rounds."""
    columns = np.eye(3)[:2]
    objectives = _rivals(rng, columns)
    objectives[1].append(Term("linear", [0, 0, quarters(rng, 1, 3)]))
    switch = Switch(columns[0], quarters(rng, 0, 2), 2, 0)
    grid = 2.0 ** -int(rng.integers(20, 29))
    return Plain("wide", "cfb", objectives, 0.0, 4.0, switches=[switch], grid=grid)


PURE = (knapsack, lattice, lattice, lattice_either_or, open_lattice, open_lattice)
MIXED = (either_or, either_or, fixed_charge, set_up_costs, set_up_costs, on_off, cardinality, schedule, mixed)
