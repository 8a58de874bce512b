"""Each column's asset and field, where the header gives both: in two rows, or as in ``AAPL.Close``."""

from __future__ import annotations

import re
from collections import Counter
from typing import TypeAlias

from mocvx.portfolio.reading import words

Pairs: TypeAlias = dict[int, tuple[str, str]]  # by column

# Any marks but the first of a ticker such as ^GSPC, or a change of case as in AAPLClose and CloseAAPL.
_SEPARATOR = re.compile(r"[\W_]+?(?=[^\W_]|[$^])|(?<=[a-z])(?=[A-Z])|(?<=[A-Z\d])(?=[A-Z][a-z])")
_BRACKETS = (("(", ")"), ("[", "]"))


def assets_and_fields(rows: list[list[str]], columns: list[int], wanted: str | None) -> Pairs | None:
    """``wanted`` is the field that the user named, which may be one that no list knows."""
    values = {*words.SURELY_PRICES, *words.RETURN, *([] if wanted is None else [words.keyword(wanted)])}
    for upper in rows[-2::-1]:
        if found := _in_two_rows(upper, rows[-1], columns, values):
            return found
    names = {column: rows[-1][column].removeprefix("('").removesuffix("')") for column in columns}
    readings = filter(None, (_in_names(names, values, field_first) for field_first in (False, True)))
    return max(readings, key=_columns_told_apart, default=None)


def _columns_told_apart(pairs: Pairs) -> int:
    return len({(asset, words.keyword(field)) for asset, field in pairs.values()})


def _in_two_rows(merged: list[str], lower: list[str], columns: list[int], values: set[str]) -> Pairs | None:
    """The two rows must tell every column apart. The fields are in the one that names more ``values``."""
    upper = list(merged)
    for column in range(1, len(upper)):  # a merged cell has its text in its first column only
        upper[column] = upper[column] or upper[column - 1]
    pairs = {column: (upper[column], lower[column]) for column in columns}
    if len(set(pairs.values())) < len(columns) or not all(upper[column] for column in columns):
        return None
    above, below = ([words.keyword(row[column]) for column in columns] for row in (upper, lower))
    repeats = len({lower[column] for column in columns}) < len(columns)
    more_above = sum(word in values for word in above) > sum(word in values for word in below)
    if (repeats and more_above) or (_are_fields(above) and not _are_fields(below)):
        return {column: (asset, field) for column, (field, asset) in pairs.items()}
    is_one_asset = words.keyword(merged[0]) in words.ASSET and len(set(above)) == 1 and _are_fields(below)
    return pairs if repeats or is_one_asset else None


def _are_fields(keywords: list[str]) -> bool:
    return 2 * sum(word in words.FIELDS for word in keywords) > len(keywords)


def _in_names(names: dict[int, str], values: set[str], field_first: bool) -> Pairs | None:
    """The assets are those with one of the ``values``. Whatever else is joined to one's name is its field."""
    if any(re.sub(r"[\W_]", "", words.plain(name)) in words.FIELDS for name in names.values()):
        return None
    fields = values | words.FIELDS
    cuts = {column: _cuts(name, field_first) for column, name in names.items()}
    known = {
        c: next((cut for cut in own if words.keyword(cut[1]) in fields), None) for c, own in cuts.items()
    }
    assets = {cut[0] for cut in known.values() if cut and words.keyword(cut[1]) in {*values, "nav"}}
    if all(words.is_unit(asset) or words.keyword(asset) in words.FIELDS for asset in assets):
        return None

    uses = Counter(asset for own in cuts.values() for asset, _ in own if asset in assets)
    pairs: Pairs = {}
    for column, own in cuts.items():
        # In ``AAPL Yesterday Close``, no other column speaks for an asset ``AAPL Yesterday``.
        shared = [cut for cut in own if uses[cut[0]] > 1]
        pairs[column] = shared[-1] if shared else known[column] or (names[column], "")

    # A family of funds may be called Price, so it takes two groups, or else two fields that are known.
    groups = [asset for asset, count in Counter(asset for asset, _ in pairs.values()).items() if count > 1]
    telling = (
        pairs.values() if all(known.values()) else [pair for pair in pairs.values() if pair[0] in groups]
    )
    return (
        pairs if len(groups) > 1 or len({words.keyword(field) for _, field in telling} & fields) > 1 else None
    )


def grid_of(names: list[str]) -> list[str]:
    """The endings, if the names pair each of some beginnings with each of them, as fields would."""
    cuts = [dict(_cuts(name, field_first=False)) for name in names]
    for first, ending in reversed(cuts[0].items()):
        endings = [own[first] for own in cuts if first in own]
        beginnings = [start for own in cuts for start, end in own.items() if end == ending]
        if 1 < len(endings) < len(names) == len(endings) * len(beginnings):
            return endings
    return []


def _cuts(name: str, field_first: bool) -> list[tuple[str, str]]:
    """Every way to part a name into an asset and a field, the longest field first."""
    halves = []
    for cut in _SEPARATOR.finditer(name):
        before, after = name[: cut.start()], name[cut.end() :]
        for opening, closing in _BRACKETS:
            before += closing if closing in cut[0] else ""
            after = after.removesuffix(closing) if opening in cut[0] else after
        if before and all(before.count(opening) == before.count(closing) for opening, closing in _BRACKETS):
            halves.append((before, after))
    return [(asset, field) for field, asset in halves[::-1]] if field_first else halves
