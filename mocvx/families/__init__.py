"""The families of model, and which one a statement belongs to."""

from __future__ import annotations

from mocvx.families.continuous import Continuous
from mocvx.families.geometric import Geometric
from mocvx.families.integer import Integer
from mocvx.families.protocol import Call, Family
from mocvx.families.translated import Translated
from mocvx.model.reading.integers import integer_entries
from mocvx.model.reading.statement import Statement, room_to_recurse
from mocvx.model.reading.translations.choices import WithBooleans, holds_choices
from mocvx.model.reading.translations.complex_parts import InRealParts
from mocvx.model.reading.translations.logarithms import is_geometric

__all__ = ["Call", "Family", "family_of"]


def family_of(statement: Statement) -> Family:
    if statement.is_complex:
        return Translated(statement, InRealParts, family_of)
    if holds_choices(statement):
        return Translated(statement, WithBooleans, family_of)
    if integer_entries(statement.variables).any():
        return Integer(statement)
    with room_to_recurse():
        return Geometric(statement) if is_geometric(statement) else Continuous(statement)
