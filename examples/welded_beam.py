"""An engineering design: a cantilever welded to a wall, its cost against the sag of its tip.

Usage: python examples/welded_beam.py [PICTURE]

The limits on stress and buckling are not convex, so each design is critical and there is no gap.
"""

import sys

import cvxpy as cp
import matplotlib.pyplot as plt

import mocvx

LOAD, OVERHANG = 6000, 14  # pounds and inches

weld = cp.Variable(bounds=[0.125, 5], name="weld")
seam = cp.Variable(bounds=[0.1, 10], name="seam")
depth = cp.Variable(bounds=[0.1, 10], name="depth")
width = cp.Variable(bounds=[0.125, 5], name="width")

radius = cp.sqrt(seam**2 + (weld + depth) ** 2) / 2
direct = LOAD / (2**0.5 * weld * seam)
twist = direct * (OVERHANG + seam / 2) * radius / (seam**2 / 12 + (weld + depth) ** 2 / 4)
shear = cp.sqrt(direct**2 + twist**2 + direct * twist * seam / radius)
bending = 6 * LOAD * OVERHANG / (width * depth**2)
buckling_load = 64746.022 * (1 - 0.0282346 * depth) * depth * width**3

problem = mocvx.Problem(
    {
        "cost": 1.10471 * weld**2 * seam + 0.04811 * depth * width * (OVERHANG + seam),
        "sag": 2.1952 / (width * depth**3),
    },
    [shear <= 13_600, bending <= 30_000, buckling_load >= LOAD, weld <= width],
)
front = problem.front(40)
print(front)
print(front.to_pandas().iloc[::8].round(4))
print("The stiffest design for a cost of 5:", problem.optimize("sag", limits={"cost": 5}))

if len(sys.argv) > 1:
    front.plot()
    plt.savefig(sys.argv[1])
