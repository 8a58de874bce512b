"""The judge. Solvers only propose; here alone is a result called optimal, infeasible or unbounded."""
