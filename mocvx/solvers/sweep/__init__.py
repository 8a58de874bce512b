"""Many like tasks as one conic program, set up once in a library's workspace and then only updated."""

from mocvx.solvers.sweep.solver import offer

__all__ = ["offer"]
