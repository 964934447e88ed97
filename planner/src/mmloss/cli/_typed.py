"""Numbers, shares, times and days as people type them. A refusal gives the form to type."""

import math
import re

from mmloss._planner import units
from mmloss.cli import _output

_UNLIMITED = ("unlimited", "infinite", "inf")
_SHORTEST_CLOCK_INTERVAL = 300  # seconds; a shorter one, such as 0:30, probably meant hours
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def is_unlimited(text: str) -> bool:
    return text.strip().lower() in _UNLIMITED


def number(text: str) -> float:
    """Read a finite number."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isfinite(value):
        return value
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise ValueError(f"the comma in {text!r} can be read two ways; type {whole} or {decimal}")
    if re.fullmatch(r"\d+,\d+", text):
        raise ValueError(f"{text!r} has a decimal comma; type {text.replace(',', '.')}")
    raise ValueError(f"{text!r} is not a number such as 1200 or 12.5, with no separators or unit")


def count(text: str) -> int:
    """Read a whole number that is not negative."""
    value = number(text)
    if value < 0:
        raise ValueError(f"{text!r} is negative; type a whole number, 0 or more")
    if not value.is_integer():
        below = math.floor(value)
        raise ValueError(f"{text!r} is not a whole number; type {below} or {below + 1}")
    return int(value)


def places(text: str) -> float:
    """Read the size of a waiting room, which is infinite for "unlimited"."""
    if is_unlimited(text):
        return math.inf
    if not re.search(r"\d", text):
        raise ValueError(f"{text!r} is not a size; type a whole number, 0 for none, or unlimited")
    return count(text)


def share(text: str, whole_allowed: bool = False) -> float:
    """Read 0.01 or 1%, below 100% unless the whole is allowed."""
    digits = text.strip().removesuffix("%")
    try:
        value = float(digits) / (100 if "%" in text else 1)
    except ValueError:
        value = math.nan
    if 0 <= value < 1 or (value == 1 and whole_allowed):
        return value
    advice = ""
    if "%" not in text and 1 <= value < 100:
        advice = f"; for {digits} per cent, type {digits}%"
    elif re.fullmatch(r"\d+,\d+ *", digits):
        advice = f"; type {text.replace(',', '.')}"
    bound = "up to" if whole_allowed else "below"
    raise ValueError(f"{text!r} is not a share {bound} 100%, such as 0.01 or 1%{advice}")


def share_or_all(text: str) -> float:
    """Read 0.01 or 1%, up to 100%."""
    return share(text, whole_allowed=True)


def service_level(text: str) -> float:
    """Read a share, and explain how to give the customary 80/20."""
    if pair := re.fullmatch(r"([\d.]+)%? */ *([\d.]+) *([a-z]*)", text.strip()):
        level, time, unit = pair.groups()
        raise ValueError(f"for {text}, type --service-level {level}% --within {time}{unit or 's'}")
    return share(text)


def duration(text: str) -> float:
    """Read a time, into seconds."""
    seconds = units.typed(text)
    if seconds is None or seconds == math.inf:
        raise ValueError(
            f"{text!r} is not a time with a unit, such as 20s, 3min, 1.5h, 3m20s or 0:03:20"
        )
    if text.count(":") == 1:
        _output.note(f"{text} is read as minutes and seconds, which is {units.in_words(seconds)}")
    return seconds


def positive_duration(text: str) -> float:
    if not (seconds := duration(text)):
        raise ValueError("the time must be more than 0")
    return seconds


def interval(text: str) -> float:
    """Read the length of an interval, where 0:30 could well be half an hour."""
    seconds = units.typed(text)
    if seconds and text.count(":") == 1 and seconds < _SHORTEST_CLOCK_INTERVAL:
        raise ValueError(
            f"{text!r} could be hours and minutes, or minutes and seconds; "
            f"type {seconds:g}min or {seconds:g}s"
        )
    return positive_duration(text)


def hours(text: str) -> tuple[int, int]:
    """Read 7-24 or 08:30-17:00, into seconds after midnight."""
    match = re.fullmatch(r" *(\d\d?)(?::([0-5]\d))? *[-–] *(\d\d?)(?::([0-5]\d))? *", text)
    if match:
        opens = 3600 * int(match[1]) + 60 * int(match[2] or 0)
        closes = 3600 * int(match[3]) + 60 * int(match[4] or 0)
        if opens < 86400 and closes <= 86400 and opens != closes:
            return opens, closes
    raise ValueError(f"{text!r} is not a range of hours, such as 7-24 or 08:30-17:00")


def weekdays(text: str) -> set[int]:
    """Read mon-fri, sun-thu or sat,sun. Monday is 0."""
    chosen = set()
    for part in text.lower().split(","):
        ends = [
            [n for n, day in enumerate(_DAYS) if len(name) > 1 and day.startswith(name)]
            for name in map(str.strip, re.split("[-–]", part))
        ]
        if len(ends) > 2 or not all(ends):
            raise ValueError(f"{text!r} is not a list of days, such as mon-fri or sat,sun")
        [first], [last] = ends[0], ends[-1]
        chosen |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return chosen
