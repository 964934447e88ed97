"""The forms in which dates, times of day and interval labels are written.

The patterns are for the shape of a cell (see `_cells.shape`): lower case, and every digit a 0.
A label is a time followed by the end of its interval, as in 07:00-07:15. That is also how a time
five hours west of Greenwich is written, 09:00-05:00, and only the whole column can tell which.
"""

import re

_MONTH_NAMES = (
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
)
MONTHS = {name: k + 1 for k, names in enumerate(_MONTH_NAMES) for name in names.split()}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_MONTH = rf"(?P<name>{'|'.join(MONTHS)})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>0000|00)"
# Where there are a `first` and a `second` field, the order of all three is yet to be settled.
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<first>00?)[-/.] ?(?P<second>00?)[-/.] ?(?P<year>0000|00)",
    rf"{_DAY}[-/ ]?{_MONTH},?[-/ ]?{_YEAR}",
    rf"{_MONTH}[-/ ]{_DAY},?[-/ ]{_YEAR}",
    rf"(?P<year>0000)[-/ ]{_MONTH}[-/ ]{_DAY}",
)
_EIGHT_DIGITS = r"(?P<year>0000)(?P<month>00)(?P<day>00)"
_SIX_DIGITS = r"(?P<first>00)(?P<second>00)(?P<year>00)"
_THEN = r"(?P<then>t|_|:|,? +(?:at |- )?)"

_SECONDS = r"(?:[:.](?P<s>00?)(?:[.,](?P<f>0+))?)?"
_BEFORE_HALF = r"(?= ?[ap]\.?m)"
_TIME = rf"(?P<h>00?)(?::(?P<m>00?){_SECONDS}|{_BEFORE_HALF})"
# After a date, 09.01.36 is a time; alone it is a date.
_TIME_AFTER_DATE = rf"(?P<h>00?)(?:(?::|\.(?=00\.00))(?P<m>00?){_SECONDS}|{_BEFORE_HALF})"
_PACKED_TIME = r"(?P<h>00):?(?P<m>00):?(?P<s>00)(?:\.(?P<f>0+))?"
_HALF = r"(?: *(?P<half>[ap])\.? ?m\.?)?"
_ZONE_NAME = r"(?P<zone>z|utc|[a-z]{2,3}t)?"
_OFFSET = r"(?:(?P<sign>[-+])(?P<offset_h>00?)(?::?(?P<offset_m>00))?)?"
_REMARK = r"(?: ?[\[(][^0]*[\])])?"
_ZONE = rf"{_HALF} *{_ZONE_NAME} *{_OFFSET}{_REMARK}"

_LABEL_START = rf"(?P<h>00?)(?:[:.h]?(?P<m>00)(?::(?P<s>00)(?:\.(?P<f>0+))?)?)?{_HALF}{_ZONE_NAME}"
_LABEL_END = (
    r"(?:0+[-/.]00?[-/.]0+[t ])?"
    r"(?P<end_h>00?)(?:[:.h]?(?P<end_m>00)(?::(?P<end_s>00)(?:\.0+)?)?)?"
    r"(?: *(?P<end_half>[ap])\.? ?m\.?)?(?:z| ?uhr| ?hrs?| ?h)?"
)
# Two bare numbers, as in 8-9 or 555-1234, are no label.
_LOOKS_LIKE_LABEL = r"(?=00?[:h]00|00?\.00[^.0]+00?\.00|0000[^0]+0000$|[^:]*[ap]\.?m)"
_LABEL = rf"{_LOOKS_LIKE_LABEL}{_LABEL_START} *(?:[-‐‑–—~/]|to|bis|tot|à) *{_LABEL_END}"

_STAMPS = [
    *(rf"{_WEEKDAY}{date}(?:{_THEN}{_TIME_AFTER_DATE}{_ZONE})?" for date in _DATES),
    _TIME + _ZONE,
    rf"{_WEEKDAY}{_MONTH} +{_DAY} {_TIME_AFTER_DATE}{_ZONE} (?P<year>0000)",
    rf"{_EIGHT_DIGITS}(?:[t _-]?{_PACKED_TIME}{_ZONE})?",
    rf"{_EIGHT_DIGITS}{_THEN}{_TIME}{_ZONE}",
    rf"{_SIX_DIGITS}[t _]{_PACKED_TIME}{_ZONE}",
    rf"{_SIX_DIGITS}{_THEN}{_TIME}{_ZONE}",
]
_LABELS = [
    _LABEL,
    *(rf"{_WEEKDAY}{date}{_THEN}{_LABEL}" for date in (*_DATES, _EIGHT_DIGITS, _SIX_DIGITS)),
]
_CENTURY_FIRST = rf"{_EIGHT_DIGITS}(?:(?P<h>00)(?P<m>00)?)?"
_CENTURY_LAST = r"(?P<first>00)(?P<second>00)(?P<year>0000)"
_SERIAL = r"(?P<serial>00000)"  # A spreadsheet's number for a day.
_NO_CENTURY = rf"{_SIX_DIGITS}(?:{_PACKED_TIME})?"


def _first_match(patterns: list[str], form: str) -> re.Match[str] | None:
    return next(filter(None, (re.fullmatch(pattern, form) for pattern in patterns)), None)


def stamp(form: str) -> re.Match[str] | None:
    """The fields of a date, a time of day, or both."""
    return _first_match(_STAMPS, form)


def label(form: str) -> re.Match[str] | None:
    """The fields of an interval label, with the date before it if there is one."""
    found = _first_match(_LABELS, form)
    # The two sides of a label are written alike, unlike those of 4:00:00-05:00 or 4:00 -05:00.
    lopsided = found and ((found["s"] and not found["end_s"]) or " -0" in form)
    return None if lopsided and stamp(form) else found


def packed(form: str, example: str) -> re.Match[str] | None:
    """The fields of a date in digits alone; `example` shows where its century stands."""
    if len(form) == len("46097"):
        return re.fullmatch(_SERIAL, form)
    centuries = ("19", "20")
    if example[:2] in centuries and "01" <= example[4:6] <= "12":
        return _first_match([_CENTURY_FIRST, _NO_CENTURY], form)
    if example[4:6] in centuries:
        return _first_match([_CENTURY_LAST, _NO_CENTURY], form)
    return _first_match([_NO_CENTURY], form)
