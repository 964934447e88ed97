"""Durations that carry their unit."""

import re
from itertools import pairwise

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0  # seconds

_SECONDS = {
    name: seconds
    for seconds, names in {
        1e-3: "ms millisecond milliseconds",
        1.0: "s sec secs second seconds",
        MINUTE: "m min mins minute minutes",
        HOUR: "h hr hrs hour hours",
        DAY: "d day days",
    }.items()
    for name in names.split()
}
_QUANTITY = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)? *(?P<unit>[a-z]+)")
_CLOCK = re.compile(r"(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>[0-5]\d(?:\.\d+)?)")
_PART = re.compile(r"(\d+(?:\.\d+)?) *([a-z]+)")  # the 3m or the 20s of 3m20s


def seconds(text: str | None) -> float | None:
    """The length of "20s", "1.5 min" or "hour"; None if the text is no such thing."""
    match = _QUANTITY.fullmatch((text or "").strip().lower())
    if not match or match["unit"] not in _SECONDS:
        return None
    return float(match["number"] or 1) * _SECONDS[match["unit"]]


def typed(text: str) -> float | None:
    """The seconds in a time as people type it; None if the text is no such thing.

    Beside what `seconds` takes, that is "3m20s", "0:03:20", and "3:20" for minutes and seconds.
    """
    text = text.strip().lower()
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, rest = (float(part or 0) for part in clock.groups())
        if clock["hours"] and minutes >= 60:
            return None
        return HOUR * hours + MINUTE * minutes + rest
    parts = _PART.findall(text)
    left_over = _PART.sub("", text).strip()
    if len(parts) < 2 or left_over:
        return seconds(text)
    if any(unit not in _SECONDS for _, unit in parts):
        return None
    sizes = [_SECONDS[unit] for _, unit in parts]
    if any(later >= earlier for earlier, later in pairwise(sizes)):
        return None
    return sum(float(number) * _SECONDS[unit] for number, unit in parts)


def suiting(length: float) -> tuple[str, float]:
    """The name and the seconds of the unit in which a time of `length` seconds reads best."""
    rounded = float(f"{length:.6g}")  # so that 119.9999999 s is 2 min
    for name in ("days", "h", "min"):
        if rounded >= 2 * _SECONDS[name]:
            return name, _SECONDS[name]
    return "s", 1.0


def in_words(length: float) -> str:
    """A time of `length` seconds, such as "3 min"."""
    name, unit = suiting(length)
    return f"{length / unit:.4g} {name}"


def holding_in_words(length: float) -> str:
    """A mean holding time. Below an hour it stays in seconds, as a log's durations are."""
    if length >= DAY:
        return f"{length / DAY:.4g} days"
    return f"{length / HOUR:.4g} h" if length >= HOUR else f"{length:.4g} s"
