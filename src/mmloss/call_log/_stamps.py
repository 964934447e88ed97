"""Dates and times of day as they are written."""

import re
from dataclasses import dataclass

import numpy as np

from mmloss.call_log._cells import Column, Group, groups

_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan january januar janv janvier ene enero",
            "feb february februar févr février febrero",
            "mar march mär märz mrz mars marzo",
            "apr april avr avril abr abril",
            "may mai mayo",
            "jun june juni juin junio",
            "jul july juli juil juillet julio",
            "aug august août ago agosto",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember déc décembre dic diciembre",
        ],
        start=1,
    )
    for name in names.split()
}
_UTC = ("z", "utc", "gmt")
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>0000|00)"
_TIME = (
    r"(?P<h>00?)(?:(?::|\.(?=00\.00))(?P<m>00?)(?:[:.](?P<s>00?)(?:[.,](?P<f>0+))?)?"
    r"|(?= ?[ap]\.?m))"
)
_ZONE = (
    r"(?: *(?P<half>[ap])\.? ?m\.?)? *(?P<zone>z|utc|[a-z]{2,3}t)?"
    r" *(?:(?P<sign>[-+])(?P<oh>00?)(?::?(?P<om>00))?)?(?: ?[\[(][^0]*[\])])?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_PATTERNS = [
    re.compile(rf"{_WEEKDAY}{date}(?:(?:t|_|,? +(?:at |- )?){_TIME}{_ZONE})?")
    for date in (
        r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
        rf"(?P<first>00?)[-/.] ?(?P<second>00?)[-/.] ?{_YEAR}",
        rf"{_DAY}[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
        rf"{_NAME}[-/ ]{_DAY},?[-/ ]{_YEAR}",
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
    )
] + [
    re.compile(_TIME.replace(r"|\.(?=00\.00)", "") + _ZONE),
    re.compile(rf"{_WEEKDAY}{_NAME} +{_DAY} {_TIME}{_ZONE} (?P<year>0000)"),
    re.compile(
        r"(?P<year>0000)(?P<month>00)(?P<day>00)"
        rf"(?:[t _]?(?P<h>00):?(?P<m>00):?(?P<s>00)(?:\.(?P<f>0+))?{_ZONE})?"
    ),
]


@dataclass(frozen=True)
class Stamps:
    """Days since 1970, seconds after midnight and seconds east of UTC; NaN where not written."""

    day: np.ndarray
    clock: np.ndarray
    offset: np.ndarray
    order: str | None = None
    zone_names: frozenset[str] = frozenset()


def match(form: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(form) for pattern in _PATTERNS)), None)


def _field(group: Group, found: re.Match[str], name: str) -> np.ndarray:
    return group.digits(found.span(name) if name in found.re.groupindex else (0, 0))


def _order(column: Column, first: np.ndarray, second: np.ndarray) -> str | None:
    dmy, mdy = (first > 12) & (first < 32) & (second < 13), (second > 12) & (second < 32)
    mdy &= first < 13
    if dmy.any() and mdy.any():
        raise ValueError(
            f"the day comes first at {column.quote(int(dmy.argmax()))} but the month at "
            f"{column.quote(int(mdy.argmax()))}; mend the file, or choose with --date-order"
        )
    if dmy.any() or mdy.any():
        return "dmy" if dmy.any() else "mdy"
    if (doubt := (first != second) & (first * second > 0) & (first < 13)).any():
        raise ValueError(
            f"{column.quote(int(doubt.argmax()))}: the day or the month may come first; "
            "give --date-order dmy or --date-order mdy"
        )
    return None


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
    first, after = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= after - first)
    return np.where(valid & (year > 1970) & (year < 2100), first + day - 1, np.nan)


def _clock(group: Group, found: re.Match[str]) -> np.ndarray:
    hour, minute, second = (_field(group, found, name) for name in "hms")
    if found["half"]:
        hour = np.where(hour <= 12, hour % 12 + 12 * (found["half"] == "p"), np.nan)
    total = 3600 * hour + 60 * minute + second + group.fraction(found.span("f"))
    return np.where(
        (minute < 60) & (second <= 60) & ((hour < 24) | (total == 86400)), total, np.nan
    )


def parse(column: Column, order: str | None) -> Stamps:
    """Years outside 1971 to 2099 are placeholders or slips, and count as unreadable."""
    year, month, day, first, second = np.zeros((5, len(column.cells)))
    clock, offset = np.full((2, len(column.cells)), np.nan)
    names = set()
    for group in groups(column):
        if not (found := match(group.shape)):
            continue
        rows, parts = group.rows, found.groupdict()
        if parts.get("year"):
            years = _field(group, found, "year")
            year[rows] = years + (len(parts["year"]) == 2) * np.where(years < 69, 2000, 1900)
            month[rows] = _MONTHS.get(parts.get("name", "")) or _field(group, found, "month")
            day[rows] = _field(group, found, "day")
            first[rows], second[rows] = (_field(group, found, k) for k in ("first", "second"))
        if parts["h"]:
            clock[rows] = _clock(group, found)
        if parts["sign"]:
            east = 3600 * _field(group, found, "oh") + 60 * _field(group, found, "om")
            offset[rows] = -east if parts["sign"] == "-" else east
            clock[rows[east > 14 * 3600]] = np.nan
        elif parts["zone"] in _UTC:
            offset[rows] = 0
        elif parts["zone"]:
            names.add(parts["zone"].upper())
    if (local := first > 0).any():
        order = order or _order(column, first, second)
        day[local] = (second if order == "mdy" else first)[local]
        month[local] = (first if order == "mdy" else second)[local]
    return Stamps(_days(year, month, day), clock, offset, order, frozenset(names))
