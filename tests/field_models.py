"""Models from several fields, in the units that their users write them in.

Each takes a function that makes a variable of a given size and typical magnitude around a typical level.
So the same model can be written raw, for mocvx, and in variables of order 1, for a reference solve.
"""

import cvxpy as cp
import numpy as np
from reference import Case


def raw(size, magnitude, level=0.0):
    return cp.Variable(size)


def of_order_one(size, magnitude, level=0.0):
    return level + cp.multiply(magnitude, cp.Variable(size))


def survey_adjustment(variable):
    """Geodesy: northings near 5,400 km, fitted to GPS fixes and to taped differences, in millimetres."""
    rng = np.random.default_rng(0)
    true = 5.4e6 + np.cumsum(rng.uniform(20, 60, 12))
    northing = variable(12, 0.01, true)
    fixes = true + rng.normal(0, 0.02, 12)
    taped = np.diff(true) + rng.normal(0, 0.003, 11)
    gps = cp.sum(cp.huber((northing - fixes) / 0.02))
    return Case([cp.Minimize(gps), cp.Minimize(cp.norm1(cp.diff(northing) - taped) / 0.003)])


def radio_power(variable):
    """Communications: throughput in bit/s against watts, with noise of picowatts."""
    rng = np.random.default_rng(1)
    gain = 10 ** rng.uniform(-10, -8, 16)
    power = variable(16, 1e-3)
    rate = 1.8e5 * cp.sum(cp.log(1 + cp.multiply(gain / 1e-12, power)))
    return Case([cp.Maximize(rate), cp.Minimize(cp.sum(power))], [power >= 0, power <= 5e-3])


def truss_sizing(variable):
    """Structures: mass against deflection, with areas in square metres and a modulus in pascals."""
    rng = np.random.default_rng(2)
    lengths, forces = rng.uniform(2, 6, 10), rng.uniform(2e4, 4e5, 10)
    area = variable(10, 1e-3)
    deflection = (forces**2 * lengths / 2.1e11 / 4e5 / 1e-3) @ cp.inv_pos(area / 1e-3)
    mass = 7850 * lengths @ area
    return Case([cp.Minimize(mass), cp.Minimize(deflection)], [area >= forces / 2.5e8, area <= 1e-2])


def feed_blend(variable):
    """Agriculture: cost against phosphorus, with tonnes of grain beside grams of additives."""
    rng = np.random.default_rng(3)
    usual = np.array([4e3, 2e3, 1e3, 3e2, 2e-2, 5e-3, 1e-4])
    amount = variable(7, usual)
    nutrients = rng.uniform(0, 1, (5, 7)) / usual
    cost, phosphorus = rng.uniform(1, 3, (2, 7)) / usual * [[1e5], [1e-2]]
    needs = [nutrients @ amount >= nutrients @ usual, amount >= 0, amount <= 3 * usual]
    return Case([cp.Minimize(cost @ amount), cp.Minimize(phosphorus @ amount)], needs)


def reservoir(variable):
    """Hydrology: shortfall, flood level and ramping, with storage near a billion cubic metres."""
    rng = np.random.default_rng(4)
    inflow = 1e7 * rng.gamma(2, 1, 24)
    demand = 1e7 * (2 + np.sin(np.arange(24) / 4))
    storage, release = variable(25, 1e7, 1e9), variable(24, 1e7)
    unit, level = (1.0, 0.0) if variable is raw else (1e7, 1e9)
    shortfall = unit**2 * cp.sum_squares(cp.pos((demand - release) / unit))
    peak = unit * cp.max((storage - level) / unit) + level
    ramping = unit * cp.norm(cp.diff(release) / unit)
    equations = [cp.diff(storage) - inflow + release, storage[0] - 1e9, storage[24] - 1e9]
    margins = [release, storage - 0.97e9, 1.2e9 - storage]
    constraints = [row / unit == 0 for row in equations] + [row / unit >= 0 for row in margins]
    return Case([cp.Minimize(objective) for objective in (shortfall, peak, ramping)], constraints)


def clock_drift(variable):
    """Metrology: an offset and a drift fitted against Unix time, by two groups of stations."""
    rng = np.random.default_rng(5)
    seconds = 1.7e9 + np.sort(rng.uniform(0, 3e7, 40))
    line = variable(2, np.array([1.0, 1e-9]))
    fits = []
    for drift in (1e-9, 1.2e-9):
        error = drift * (seconds - 1.7e9) + rng.normal(0, 1e-3, 40)
        fits.append(cp.Minimize(cp.norm((line[0] + line[1] * seconds - error) / 1e-3)))
    return Case(fits)


FIELDS = [survey_adjustment, radio_power, truss_sizing, feed_blend, reservoir, clock_drift]
