"""Constrained benchmarks from the literature. Each is written once, for CVXPY and for NumPy alike.

A model takes the variables as a list and a module of functions, and returns its objectives and the rows
that must not be positive.
"""

import numpy as np


def bnh(x, f):
    """Binh and Korn."""
    rows = [((x[0] - 5) ** 2 + x[1] ** 2) / 25 - 1, 1 - ((x[0] - 8) ** 2 + (x[1] + 3) ** 2) / 7.7]
    return [4 * x[0] ** 2 + 4 * x[1] ** 2, (x[0] - 5) ** 2 + (x[1] - 5) ** 2], rows


def tnk(x, f):
    """Tanaka. The cosine of 16 times the polar angle comes from doubling, since CVXPY has no arctangent."""
    wave = (x[1] ** 2 - x[0] ** 2) / (x[0] ** 2 + x[1] ** 2)
    for _ in range(3):
        wave = 2 * wave**2 - 1
    rows = [1 + 0.1 * wave - x[0] ** 2 - x[1] ** 2, (x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2 - 0.5]
    return [x[0], x[1]], rows


def srn(x, f):
    """Srinivas and Deb."""
    objectives = [2 + (x[0] - 2) ** 2 + (x[1] - 1) ** 2, 9 * x[0] - (x[1] - 1) ** 2]
    return objectives, [x[0] ** 2 + x[1] ** 2 - 225, x[0] - 3 * x[1] + 10]


def osy(x, f):
    """Osyczka and Kundu."""
    spread = 25 * (x[0] - 2) ** 2 + (x[1] - 2) ** 2 + (x[2] - 1) ** 2 + (x[3] - 4) ** 2 + (x[4] - 1) ** 2
    rows = [2 - x[0] - x[1], x[0] + x[1] - 6, x[1] - x[0] - 2, x[0] - 3 * x[1] - 2]
    rows += [(x[2] - 3) ** 2 + x[3] - 4, 4 - (x[4] - 3) ** 2 - x[5]]
    return [-spread, sum(entry**2 for entry in x)], rows


def truss(x, f):
    """Two bars: their volume against the larger stress."""
    long, short = f.sqrt(16 + x[2] ** 2), f.sqrt(1 + x[2] ** 2)
    stress = f.maximum(20 * long / (x[2] * x[0]), 80 * short / (x[2] * x[1]))
    return [x[0] * long + x[1] * short, stress], [stress / 1e5 - 1]


def welded_beam(x, f):
    """Cost against deflection."""
    h, length, t, b = x
    radius = f.sqrt(length**2 + (h + t) ** 2) / 2
    direct = 6000 / (2**0.5 * h * length)
    twist = direct * (14 + length / 2) * radius / (length**2 / 12 + (h + t) ** 2 / 4)
    shear = f.sqrt(direct**2 + twist**2 + direct * twist * length / radius)
    buckling = 64746.022 * (1 - 0.0282346 * t) * t * b**3
    objectives = [1.10471 * h**2 * length + 0.04811 * t * b * (14 + length), 2.1952 / (b * t**3)]
    return objectives, [shear / 13600 - 1, 16.8 / (b * t**2) - 1, h - b, 1 - buckling / 6000]


def disc_brake(x, f):
    """Mass against stopping time."""
    inner, outer, force, faces = x
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    rows = [20 - outer + inner, 2.5 * (faces + 1) - 30, force / (3.14 * squares) - 0.4]
    rows += [2.22e-3 * force * cubes / squares**2 - 1, 1 - 2.66e-2 * force * faces * cubes / squares / 900]
    return [4.9e-5 * squares * (faces - 1), 9.82e6 * squares / (force * faces * cubes)], rows


def speed_reducer(x, f):
    """Golinski's gearbox: weight against the stress in one shaft."""
    width, module, teeth, first, second, near, far = x
    weight = 0.7854 * width * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
    weight += 7.477 * (near**3 + far**3) - 1.508 * width * (near**2 + far**2)
    weight += 0.7854 * (first * near**2 + second * far**2)
    stress = f.sqrt((745 * first / (module * teeth)) ** 2 + 1.69e7) / (0.1 * near**3)
    other = f.sqrt((745 * second / (module * teeth)) ** 2 + 1.575e8) / (0.1 * far**3)
    rows = [27 / (width * module**2 * teeth) - 1, 397.5 / (width * module**2 * teeth**2) - 1]
    rows += [
        1.93 * first**3 / (module * teeth * near**4) - 1,
        1.93 * second**3 / (module * teeth * far**4) - 1,
    ]
    rows += [module * teeth - 40, width / module - 12, 5 - width / module]
    rows += [1.9 - first + 1.5 * near, 1.9 - second + 1.1 * far, stress / 1300 - 1, other / 1100 - 1]
    return [weight, stress], rows


def ctp2(x, f):
    """Deb, Pratap and Meyarivan: thirteen pieces."""
    level = 1 + x[1]
    height, angle = level - f.sqrt(x[0] * level), -0.2 * np.pi
    along = np.sin(angle) * (height - 1) + np.cos(angle) * x[0]
    across = np.cos(angle) * (height - 1) - np.sin(angle) * x[0]
    return [x[0], height], [0.2 * f.sin(10 * np.pi * along) ** 6 - across]


def kursawe(x, f):
    near = sum(-10 * f.exp(-0.2 * f.sqrt(x[i] ** 2 + x[i + 1] ** 2)) for i in range(2))
    return [near, sum(f.abs(entry) ** 0.8 + 5 * f.sin(entry**3) for entry in x)], []


def dtlz1(x, f):
    """Deb, Thiele, Laumanns and Zitzler: a plane behind 161,050 local fronts."""
    half = (1 + 100 * sum(1 + (y - 0.5) ** 2 - f.cos(20 * np.pi * (y - 0.5)) for y in x[2:])) / 2
    return [half * x[0] * x[1], half * x[0] * (1 - x[1]), half * (1 - x[0])], []


def c3_dtlz4(x, f):
    """Jain and Deb's constraints, which push the front of a sphere outward."""
    radius = 1 + sum((y - 0.5) ** 2 for y in x[2:])
    up, around = np.pi / 2 * x[0], np.pi / 2 * x[1]
    objectives = [radius * f.cos(up) * f.cos(around), radius * f.cos(up) * f.sin(around), radius * f.sin(up)]
    return objectives, [1 + 0.75 * own**2 - radius**2 for own in objectives]


BOXES = {
    bnh: ([0, 0], [5, 3]),
    tnk: ([0, 0], [np.pi, np.pi]),
    srn: ([-20, -20], [20, 20]),
    osy: ([0, 0, 1, 0, 1, 0], [10, 10, 5, 6, 5, 10]),
    truss: ([1e-5, 1e-5, 1], [0.01, 0.01, 3]),
    welded_beam: ([0.125, 0.1, 0.1, 0.125], [5, 10, 10, 5]),
    disc_brake: ([55, 75, 1000, 2], [80, 110, 3000, 20]),
    speed_reducer: ([2.6, 0.7, 17, 7.3, 7.3, 2.9, 5], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5]),
    ctp2: ([0, 0], [1, 1]),
    kursawe: ([-5] * 3, [5] * 3),
    dtlz1: ([0] * 7, [1] * 7),
    c3_dtlz4: ([0] * 7, [1] * 7),
}
