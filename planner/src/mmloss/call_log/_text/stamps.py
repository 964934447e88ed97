"""A column of dates, times of day or interval labels, read as it is written."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mmloss.call_log._text import cells, dates, forms, names
from mmloss.call_log._text.cells import Column, Group

MINUTE, HOUR, DAY = 60, 3600, 86400
_NOON = 12 * HOUR
_LARGEST_OFFSET = 14 * HOUR
_WESTERN_OFFSETS = HOUR * np.r_[0:13, 2.5, 3.5, 4.5, 9.5]
_UTC = ("z", "utc", "gmt")
# The shares of a column that make it text, and that make its numbers dates.
_MOSTLY_TEXT = 0.8
_NEARLY_ALL = 0.95

_Matched = list[tuple[Group, re.Match[str]]]


@dataclass(frozen=True)
class Stamps:
    """Days since 1970, seconds after midnight and seconds east of UTC; NaN where not written.

    `lengths` are the seconds that each interval label spans, and None if there are no labels.
    """

    day: np.ndarray
    clock: np.ndarray
    offset: np.ndarray
    order: str | None = None
    zone_names: frozenset[str] = frozenset()
    lengths: np.ndarray | None = None


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a date, a time or a duration, and nothing else."""
    form = cells.shape(cell.strip()[: cells.LONGEST + 1])
    return _kind_of_shape(form) != "text"


def is_time(cell: str) -> bool:
    """Whether a cell holds a date, a time or a duration that is no bare number."""
    return is_value(cell) and not cells.is_number(cells.shape(cell.strip()))


def kind(column: Column) -> str:
    """One of stamp (date and time), date, clock (time of day), duration, number and text."""
    sample = column.sample()
    shapes = Counter(cells.shape(cell[: cells.LONGEST + 1]) for cell in sample.cells)
    kinds: Counter[str] = Counter()
    for form, count in shapes.items():
        kinds[_kind_of_shape(form)] += count
    if kinds.pop("text", 0) >= _MOSTLY_TEXT * len(sample.cells):
        return "text"
    best = kinds.most_common(1)[0][0]
    commonest = shapes.most_common(1)[0][0]
    if best == "number":
        return _kind_of_digits(sample, commonest)
    if best == "clock" and ":" not in commonest:
        # Telephone numbers, too, have the shape of 0700-0715.
        real = np.isfinite(parse(sample, "dmy").clock)
        return "clock" if real.sum() >= _NEARLY_ALL * kinds[best] else "text"
    if best == "stamp" and 2 * np.sum(parse(sample, "dmy").clock == 0) > kinds[best]:
        return "date"  # with midnight for a time of day
    return best


@lru_cache(maxsize=4096)
def _kind_of_shape(form: str) -> str:
    if "0" not in form or len(form) > cells.LONGEST:
        return "text"
    if cells.is_number(form):
        return "number"
    if not (found := forms.stamp(form) or forms.label(form)):
        return "text" if cells.duration(form) is None else "duration"
    if "year" not in found.re.groupindex:
        return "clock"
    return "stamp" if found["h"] else "date"


def _kind_of_digits(sample: Column, form: str) -> str:
    """Numbers are dates if nearly all read as such, and that is unlikely to be chance."""
    if not _may_be_dates(sample, form):
        return "number"
    has_time = len(form) > len("20260316")
    numbers = sum(cell.lstrip("0")[:1].isdigit() for cell in sample.cells)  # Zero is a blank.
    for order in dates.ORDERS:
        stamps = parse(sample, order)
        real = np.isfinite(stamps.day + stamps.clock if has_time else stamps.day)
        if real.any() and real.sum() >= _NEARLY_ALL * numbers:
            return "stamp" if has_time else "date"
    return "number"


def _may_be_dates(sample: Column, form: str) -> bool:
    """Short numbers often read as dates by chance: they must repeat, or be named as dates."""
    repeated = 2 * len(set(sample.cells)) <= len(sample.cells)
    evident = len(form) >= len("20260316") or (len(form) == len("260316") and repeated)
    return evident or names.says(sample.name, "calendar")


def parse(column: Column, order: str | None, bare_date: float = np.nan) -> Stamps:
    """Read every cell. A label counts as its start, and a date alone has the clock `bare_date`."""
    matched = _match_groups(column)
    clock, offset, lengths = np.full((3, len(column.cells)), np.nan)
    zone_names = set()
    for group, found in matched:
        rows, parts = group.rows, found.groupdict()
        if parts.get("end_h"):
            clock[rows], lengths[rows] = _start_and_length(group, found)
        else:
            clock[rows] = _clock(group, found) if parts.get("h") else bare_date
        if parts.get("sign"):
            east = HOUR * _field(group, found, "offset_h")
            east += MINUTE * _field(group, found, "offset_m")
            offset[rows] = -east if parts["sign"] == "-" else east
            clock[rows[east > _LARGEST_OFFSET]] = np.nan
        elif parts.get("zone") in _UTC:
            offset[rows] = 0
        elif parts.get("zone"):
            zone_names.add(parts["zone"].upper())
    day, order = _days(column, matched, order)
    labelled = np.isfinite(lengths).any()
    return Stamps(day, clock, offset, order, frozenset(zone_names), lengths if labelled else None)


def _match_groups(column: Column) -> _Matched:
    """Each group of cells with its fields; the whole column decides between label and offset."""
    groups = list(cells.groups(column))
    labels = [(group, found) for group in groups if (found := forms.label(group.shape))]
    labelled = bool(labels) and _are_labels(labels)
    matched = []
    for group in groups:
        found = None
        if set(group.shape) == {"0"}:
            found = forms.packed(group.shape, _median_cell(column, group))
        elif labelled:
            found = forms.label(group.shape)
        if found := found or forms.stamp(group.shape):
            matched.append((group, found))
    return matched


def _median_cell(column: Column, group: Group) -> str:
    sample = Column(column.name, column.cells[group.rows], group.rows).sample().cells
    return str(sorted(sample)[len(sample) // 2])


def _are_labels(labels: _Matched) -> bool:
    """The end of an interval moves with its start, whereas an offset from UTC stays put."""
    if not any(forms.stamp(group.shape) for group, _ in labels):
        return True
    starts, lengths = np.hstack([_start_and_length(group, found) for group, found in labels])
    ends = np.hstack([_clock(group, found, "end_") for group, found in labels])
    real = np.isfinite(lengths)
    starts, lengths, ends = starts[real], lengths[real], ends[real]
    if 2 * np.isin(ends, _WESTERN_OFFSETS).sum() < len(ends):
        return True
    different_ends, different_lengths = len(np.unique(ends)), len(np.unique(lengths))
    if different_ends != different_lengths:
        return different_ends > different_lengths
    # One time of day, as in daily figures. Labels run forward, and seldom from midnight alone.
    iso = any(found.groupdict().get("then") == "t" for _, found in labels)
    return bool(not iso and starts.any() and (starts + lengths <= DAY).all())


def _field(group: Group, found: re.Match[str], name: str) -> np.ndarray:
    """The number in a field of each cell; zeros if this form has no such field."""
    return group.digits(found.span(name) if name in found.re.groupindex else (0, 0))


def _clock(group: Group, found: re.Match[str], prefix: str = "") -> np.ndarray:
    hour, minute, second = (_field(group, found, prefix + name) for name in "hms")
    parts = found.groupdict()
    if half := parts.get(prefix + "half"):
        hour = np.where(hour <= 12, hour % 12 + (12 if half == "p" else 0), np.nan)
    total = HOUR * hour + MINUTE * minute + second
    if parts.get(prefix + "f"):
        total += _field(group, found, "f") / 10.0 ** len(found["f"])
    valid = (minute < 60) & (second <= 60) & ((hour < 24) | (total == DAY))
    return np.where(valid, total, np.nan)


def _start_and_length(group: Group, found: re.Match[str]) -> tuple[np.ndarray, np.ndarray]:
    start, end = _clock(group, found), _clock(group, found, "end_")
    if found["end_half"] and not found["half"]:
        # In 11:30 - 12:00 PM the start is the last 11:30 before the end.
        start = (end - (end - start) % _NOON) % DAY
    elif found["half"] and not found["end_half"]:
        end = start + (end - start) % _NOON
    length = np.where(end < start, end + DAY, end) - start
    return np.where(np.isnan(end), np.nan, start), length


def _days(column: Column, matched: _Matched, order: str | None) -> tuple[np.ndarray, str | None]:
    """The days since 1970, and the order of the fields in dates that leave it open."""
    days = np.full(len(column.cells), np.nan)
    unordered = np.zeros((3, len(column.cells)))
    separated = False
    for group, found in matched:
        parts = found.groupdict()
        if "serial" in parts:
            days[group.rows] = dates.of_serials(_field(group, found, "serial"))
        if "year" not in parts:
            continue
        year = _field(group, found, "year")
        if len(parts["year"]) == 4:
            year = np.maximum(year, 100)  # The placeholder 0001 is not short for 2001.
        if "first" in parts:
            first, second = _field(group, found, "first"), _field(group, found, "second")
            unordered[:, group.rows] = first, second, year
            separated |= found.end("first") < found.start("second")
        else:
            month, day = _field(group, found, "month"), _field(group, found, "day")
            month += forms.MONTHS.get(parts.get("name", ""), 0)
            days[group.rows] = dates.days(year, month, day)
    if (rows := unordered[0] > 0).any():
        order = order or dates.settle_order(column, unordered, separated)
        days[rows] = dates.in_order(unordered[:, rows], order or "dmy")
    return days, order
