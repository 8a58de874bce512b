"""Searching the front of a model that is not known to be convex."""

from mocvx.front.nonconvex.search import explore
from mocvx.front.nonconvex.within import search_within

__all__ = ["explore", "search_within"]
