"""The forms in which dates, times of day and interval labels are written.

The patterns are in forms.toml, and are for the shape of a cell (see `cells.shape`).
A label is a time followed by the end of its interval, as in 07:00-07:15. That is also how a time
five hours west of Greenwich is written, 09:00-05:00, and only the whole column can tell which.
"""

import re
import tomllib
from functools import cache
from importlib.resources import files

_DATA = tomllib.loads(files(__package__).joinpath("forms.toml").read_text("utf-8"))
MONTHS = {name: k + 1 for k, names in enumerate(_DATA["months"]) for name in names.split()}
_FORMS = _DATA["forms"] | {"month_names": "|".join(MONTHS)}


@cache
def _expanded(pattern: str) -> list[str]:
    """The pattern with each {name} written out, once for each of its alternatives."""
    name = re.search(r"\{([a-z_]+)\}", pattern)
    if not name:
        return [pattern]
    entry = _FORMS[name[1]]
    parts = [entry] if isinstance(entry, str) else entry
    return [full for part in parts for full in _expanded(pattern.replace(name[0], part))]


def _first_match(pattern: str, form: str) -> re.Match[str] | None:
    return next(filter(None, (re.fullmatch(full, form) for full in _expanded(pattern))), None)


def stamp(form: str) -> re.Match[str] | None:
    """The fields of a date, a time of day, or both."""
    return _first_match("{stamp}", form)


def label(form: str) -> re.Match[str] | None:
    """The fields of an interval label, with the date before it if there is one."""
    found = _first_match("{label}", form)
    # The two sides of a label are written alike, unlike those of 4:00:00-05:00 or 4:00 -05:00.
    lopsided = found and ((found["s"] and not found["end_s"]) or " -0" in form)
    return None if lopsided and stamp(form) else found


def packed(form: str, example: str) -> re.Match[str] | None:
    """The fields of a date in digits alone; `example` shows where its century stands."""
    if len(form) == len("46097"):
        return _first_match("{serial}", form)
    centuries = ("19", "20")
    if example[:2] in centuries and "01" <= example[4:6] <= "12":
        return _first_match("{century_first}", form)
    if example[4:6] in centuries:
        return _first_match("{century_last}", form)
    return _first_match("{no_century}", form)
