"""Which row of a table names its columns.

Reports put titles and filters above the header, and some put types or units below it. The rows
of data are found first, since they are alike: the header is a row of words above the first one.
"""

from collections import Counter
from itertools import islice

from mmloss._planner import units
from mmloss.call_log._text import names, stamps
from mmloss.call_log._text.cells import Row

_FIRST_ROWS, _FIRST_CELLS = 300, 200
_MOST_WORDS_IN_NAME = 4  # a longer text is a title, even with a familiar word in it
_MOST_UNDER_ONE_NAME = 5  # columns, into which stray marks may have cut a line
_TOPICS = ("start", "end", "time", "count", "offered", *names.LENGTHS)


def find(rows: list[Row]) -> int | None:
    """The index of the header, or None if the table has none."""
    head = list(islice((k for k, row in enumerate(rows) if _filled(row)), _FIRST_ROWS))
    if not head:
        raise ValueError("the file is empty")
    first = _first_typical_row(rows, head)
    if first is None:
        return max(head, key=lambda k: len(_filled(rows[k])))
    width = len(_filled(rows[first]))
    above = [k for k in head if k < first and not holds_data(rows[k])]
    candidates = _possible_headers(rows, above, rows[first])
    return max(candidates, key=lambda k: (*_merits(rows[k], width), k), default=None)


def _first_typical_row(rows: list[Row], head: list[int]) -> int | None:
    """The first row with the commonest layout of values; None if no row holds a value."""
    layouts = {k: layout for k in head if any(layout := _layout(rows[k]))}
    counts = Counter(layouts.values())
    # Of layouts that are equally common, the last is the least likely to be a title's.
    typical = max(reversed(layouts.values()), key=counts.__getitem__, default=None)
    return next((k for k in layouts if layouts[k] == typical), None)


def _possible_headers(rows: list[Row], above: list[int], data: Row) -> list[int]:
    """The rows of words above the data, without those of types or units, and without titles."""
    above = above[:1] + [k for k in above[1:] if not describes_columns(rows[k])]
    if len(_filled(data)) == 1 or (len(above) == 1 and _may_name(rows[above[0]], data)):
        return above
    return [k for k in above if len(_filled(rows[k])) > 1]


def _may_name(row: Row, data: Row) -> bool:
    """A title in the corner of a wide table, with no value below it, is no column's name."""
    return len(data) <= _MOST_UNDER_ONE_NAME or stamps.is_value(data[0]) or any(_filled(row[1:]))


def describes_columns(row: Row) -> bool:
    """Whether a row below the header holds SQL types, units or a rule, and no data."""
    filled = _filled(row)
    if not filled or holds_data(row):
        return False
    types = sum(names.looks_like(cell, "sql_type") for cell in filled)
    # DATE and TIME are types too, but also the commonest of names.
    also_names = sum(cell.lower().startswith(("date", "time", "text")) for cell in filled)
    if types and 2 * (types + also_names) > len(filled):
        return True
    return all(unit(cell) or names.looks_like(cell, "rule") for cell in filled)


def unit(cell: str) -> str | None:
    """The unit of time in a cell such as "min" or "[s]"."""
    word = cell.strip().strip("()[]")
    return word if word.isalpha() and units.seconds(word) else None


def holds_data(row: Row) -> bool:
    return any(_layout(row))


def _filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _layout(row: Row) -> tuple[bool, ...]:
    """Which cells hold a number, a time or a duration."""
    return tuple(map(stamps.is_value, row[:_FIRST_CELLS]))


def _merits(row: Row, width: int) -> tuple[bool, int]:
    """A header has a familiar name in it or, failing that, names the most columns."""
    return any(map(_is_familiar, row)), min(len(_filled(row)), width)


def _is_familiar(name: str) -> bool:
    return len(names.words(name)) <= _MOST_WORDS_IN_NAME and names.says(name, *_TOPICS)
