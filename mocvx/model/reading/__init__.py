"""Reading CVXPY: from expressions and constraints to arrays."""
