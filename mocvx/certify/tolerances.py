"""Every tolerance that a proved status rests on, besides the user's own ``tol``."""

from mocvx.arrays import EPS

# Rounding. A change in F is noise if moving the last 8 bits of the user's x could cause it.
ROUNDING = 256 * EPS

# A constraint may be missed by this share of the point's distance from the anchor, or of the model's unit;
# a limit, by this share of its objective's size. An interior-point solver cannot promise much less.
FEASIBLE = 1e-8

# Near a sharp corner, a point can be this many times as far from the feasible set as from any one constraint.
CORNER = 100.0

# A point that gains nothing on its start has no gain to be accurate in. It is held to this share of how
# much the objectives differ among the feasible points next to the anchor.
LEAST_GAIN = 1e-2

# A size this many times what the feasible points within the limits show comes from a slack bound or a big M.
INFLATED = 100.0

# Without bounds or strong convexity, a slope is assumed to go on for this many times the larger of the
# model's radius, the point's distance from the anchor, and the front's diameter.
REACH = 10.0

# An objective is proved untied when none of the points that match the result in the others can be better
# in it by this share of its size.
TIE = 1e-3

# A ray is followed to these multiples of the model's radius. The objective must fall over the second stretch
# by this share of its fall over the first: all of it for a logarithm, next to none for one that levels off.
# By the last station, any drift that is more than rounding has crossed the whole model.
RAY_STATIONS = (1e3, 1e6, 1e9, 1e14)
STEADY_FALL = 0.9

# This far out, in radii, even a very slack constraint has been passed. A ray may miss a constraint there by
# this angle, which is the accuracy that solvers give rays to.
HORIZON = 1e20
RAY_ANGLE = 1e-7

# Of an objective's size. Whole values that lie closer than this are beyond an integer solver's tolerances,
# and are told apart only to within ``tol``, like any others.
FINEST_STEP = 1e-9

# The most by which an integer's coefficient may exceed what the rest of its row changes by. Past this, even
# a solver's strictest tolerance lets the whole row leak, and its word on the row does not count.
LARGEST_SPAN = 1e9
