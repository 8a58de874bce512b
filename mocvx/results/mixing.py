"""What lies between the points of a front."""

from enum import StrEnum


class Mixing(StrEnum):
    """Which mixtures of the points' variables are feasible, and no worse than that mixture of their values.

    A front's gap is to those mixtures. The values are the words of a saved front.
    """

    LINEAR = "mixtures"
    GEOMETRIC = "geometric mixtures"
    NONE = "points"
