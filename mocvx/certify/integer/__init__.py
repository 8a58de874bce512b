"""The judge of models with integers.

Every point is evaluated and checked here. The one thing taken from an integer solver is its lower bound, as a
region of objective space that is said to be empty. It stands only while no feasible point turns up inside it.
"""
