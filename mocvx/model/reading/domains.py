"""Where a term's domain cuts into the bounds that the user wrote."""

from __future__ import annotations

from cvxpy.constraints import Equality, Inequality

from mocvx.model.calculus import domain
from mocvx.model.calculus.intervals import image
from mocvx.model.reading.constraints import users_box
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.layout import Layout
from mocvx.model.reading.linear_maps import entries_of
from mocvx.model.reading.statement import Statement, describe, room_to_recurse


def confinements(statement: Statement) -> list[str]:
    """A sentence for each affine argument that the bounds alone would let leave its domain."""
    roots = [(goal.expression, goal.where) for goal in statement.goals]
    for constraint, (where, _) in zip(statement.constraints, statement.places, strict=True):
        if isinstance(constraint, Equality | Inequality):
            roots.append((constraint.expr, where))
    reader, sentences = Reader(Layout(statement.variables)), []
    with room_to_recurse():
        lower, upper = users_box(statement)
        for root, where in roots:
            for atom, _ in reader.form(root).atoms:
                for argument, is_open in domain(reader, atom):
                    affine = reader.affine(argument)
                    if affine is None:
                        continue
                    least = affine.offset + image(entries_of(affine.matrix), argument.size, lower, upper).low
                    if (least < 0).any():
                        sentences.append(
                            f"The domain of {describe(atom, 40)} in {where} cuts the bounds: it needs "
                            f"{describe(argument, 40)} {'>' if is_open else '>='} 0."
                        )
    return list(dict.fromkeys(sentences))
