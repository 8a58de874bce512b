"""Interchangeable proposers. Each module offers its solvers for a model; ``order`` lines them up."""
