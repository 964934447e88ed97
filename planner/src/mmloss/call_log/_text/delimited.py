"""Text as rows of cells: which mark divides them, and which kinds of text are no table."""

import csv
import io
import re
from itertools import chain

import numpy as np

from mmloss.call_log._doubt import Fault
from mmloss.call_log._text import cells, names, stamps
from mmloss.call_log._text.cells import Row

# In order of preference, since a comma also stands inside numbers, dates and names.
_MARKS = "\t;|,"
# A mark is passed over if it is on fewer lines than this share of the commonest mark's lines.
_COMMON_ENOUGH = 0.6
_SAMPLE_CHARACTERS, _SAMPLE_LINES, _SAMPLE_WIDTH = 500_000, 300, 5000
_DECLARED_MARK = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def rows(text: str, decimal: str | None) -> tuple[list[Row], np.ndarray, str]:
    """The rows, the line on which each starts, and the mark between cells."""
    sample = text[:_SAMPLE_CHARACTERS].split("\n")
    sample = [line[:_SAMPLE_WIDTH] for line in sample if line.strip()][:_SAMPLE_LINES]
    _refuse_other_kinds(sample)
    lines = io.StringIO(text).readlines()
    if declared := _DECLARED_MARK.match(text):
        mark, lines[0] = declared[1], ""
    else:
        mark = _delimiter(sample, decimal)
    cells.check_size(text.count(mark) + len(lines))
    return *_split(lines, mark), mark


def _refuse_other_kinds(sample: list[str]) -> None:
    """Logs written as sentences, or as JSON, have no columns that an option could name."""
    kinds = {
        kind: [line for line in sample if re.match(start, line) and not _opens_with_value(line)]
        for kind, start in names.PROGRAM_LOGS.items()
    }
    kinds["JSON"] = [line for line in sample if re.match(r'[\s\[{]*"[^"]*" ?:', line)]
    for kind, lines in kinds.items():
        if 2 * len(lines) > len(sample):
            raise ValueError(
                f"this is {kind}, with lines such as {lines[0].strip()[:80]!r}, and not a table. "
                "Convert it to CSV, with a row for each request or call, a column 'start' for "
                "its date and time and, if it is recorded, a column 'duration' in seconds"
            )


def _opens_with_value(line: str) -> bool:
    """Whether the first cell is a value and nothing more. The comma in 09:00:02,123 is no mark."""
    return stamps.is_value(re.split(r"[\t;|]|,(?!\d{3} )", line)[0])


def _delimiter(sample: list[str], decimal: str | None) -> str:
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in sample]
    lines_with = {mark: sum(mark in line for line in unquoted) for mark in _MARKS}
    enough = _COMMON_ENOUGH * max(lines_with.values())
    common = [mark for mark in _MARKS if lines_with[mark] >= enough]
    mark = max(common, key=lambda mark: _set_apart(sample, mark))
    if mark == "," and _comma_is_inside_values(sample, unquoted, decimal):
        return ";"  # Any other mark leaves each line whole.
    return mark


def _set_apart(sample: list[str], mark: str) -> tuple[int, bool]:
    """The lines that have a time as a cell, and whether any cell is a value at all.

    A mark within a cell frees neither.
    """
    rows = [[cell.strip('"') for cell in line.split(mark)] for line in sample]
    with_time = sum(any(map(stamps.is_time, row)) for row in rows)
    return with_time, any(map(stamps.is_value, chain(*rows)))


def _comma_is_inside_values(sample: list[str], unquoted: list[str], decimal: str | None) -> bool:
    """Whether lines such as 0,5 or 09:00:02,45 hold one value each, and not two."""
    with_comma = [line.strip() for line in sample if "," in line]
    if 2 * sum(map(stamps.is_value, with_comma)) <= len(with_comma):
        return False
    first_value = next(k for k, line in enumerate(sample) if stamps.is_value(line))
    if first_value > 0:
        header = unquoted[first_value - 1]
        return "," not in header
    return decimal == "," if decimal else _comma_is_decimal(with_comma)


def _comma_is_decimal(with_comma: list[str]) -> bool:
    """What the digits after the comma show, where no header tells the number of columns."""
    tails = [found[1] for line in with_comma if (found := re.search(r"\d,(\d+)$", line))]
    fractions = _are_fractions(tails)
    if tails and not fractions and ":" in with_comma[0]:
        return False
    if any(re.fullmatch(r"[^a-z]*\d,\d+", line) for line in with_comma):
        doubt = f"in {with_comma[0]!r} the comma may be a decimal mark or may separate two columns"
        raise Fault(doubt, "decimal", offer={"decimal": "," if fractions else "."})
    return True


def _are_fractions(tails: list[str]) -> bool:
    """Fractions have a fixed number of digits, or some begin with a zero; durations do neither."""
    return len(set(map(len, tails))) == 1 or any(re.match(r"0\d", tail) for tail in tails)


def _split(lines: list[str], mark: str) -> tuple[list[Row], np.ndarray]:
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    found, starts, done = [], [], 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                # A stray quotation mark swallows the lines after it: only a strict reader objects.
                record = lines[done : reader.line_num]
                list(csv.reader(record, delimiter=mark, skipinitialspace=True, strict=True))
            found.append(tuple(row))
            starts.append(done + 1)
            done = reader.line_num
    except csv.Error:
        raise ValueError(
            f"line {done + 1} has a quotation mark that is not closed, or a cell too long"
        ) from None
    return found, np.array(starts)
