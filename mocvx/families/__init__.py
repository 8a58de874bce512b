"""The families of model, and which one a statement belongs to."""

from __future__ import annotations

from mocvx.families.continuous import Continuous
from mocvx.families.integer import Integer
from mocvx.families.protocol import Call, Family
from mocvx.model.reading.integers import integer_entries
from mocvx.model.reading.statement import Statement

__all__ = ["Call", "Family", "family_of"]


def family_of(statement: Statement) -> Family:
    if integer_entries(statement.variables).any():
        return Integer(statement)
    return Continuous(statement)
