"""Which depots to open: yearly cost against the longest trip to a customer.

Usage: python examples/facility_location.py [PICTURE]

The places and the costs are simulated.
"""

import sys

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import mocvx

rng = np.random.default_rng(4)
names = ["Ash", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Oak", "Pine"]
sites, customers = rng.uniform(0, 100, (8, 2)), rng.uniform(0, 100, (30, 2))
km = np.linalg.norm(sites[:, None] - customers, axis=2)
rent, loads = rng.uniform(9_000, 30_000, 8), rng.integers(20, 120, 30)

opened = cp.Variable(8, boolean=True, name="opened")
serves = cp.Variable((8, 30), boolean=True, name="serves")
trips = cp.sum(cp.multiply(km, serves), axis=0)
problem = mocvx.Problem(
    {"cost": rent @ opened + 0.3 * loads @ trips, "longest trip, km": cp.max(trips)},
    [cp.sum(serves, axis=0) == 1, serves <= opened[:, None]],
    labels={opened: names},
)

front = problem.front(gap=0)
print(front, front.message, sep="\n")
for plan in front:
    cost, longest = plan.objectives
    print(f"{cost:>9,.0f} {longest:5.1f} km  {', '.join(np.array(names)[plan[opened] == 1])}")

if len(sys.argv) > 1:
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    front.plot(left)
    front.plot_composition(opened, right)
    figure.savefig(sys.argv[1])
