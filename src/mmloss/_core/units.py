"""Durations that carry their unit."""

import re

_SECONDS = {
    name: seconds
    for seconds, names in {
        1e-3: "ms millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "m min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86400.0: "d day days",
    }.items()
    for name in names.split()
}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)")
_PART = re.compile(r"(\d+(?:\.\d+)?) *([a-z]+)")


def seconds(text: str) -> float | None:
    """The length of "20s", "1.5 min" or "hour"; None if the text is no such thing."""
    match = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)? *([a-z]+)", text.strip().lower())
    return float(match[1] or 1) * _SECONDS[match[2]] if match and match[2] in _SECONDS else None


def typed(text: str) -> float | None:
    """The seconds in a time as people type it; None if the text is no such thing.

    Beside what `seconds` takes, that is "3m20s", "0:03:20", and "3:20" for minutes and seconds.
    """
    text = text.strip().lower()
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, rest = (float(part or 0) for part in clock.groups())
        return None if clock[1] and minutes >= 60 else 3600 * hours + 60 * minutes + rest
    parts = _PART.findall(text)
    if len(parts) < 2 or _PART.sub("", text).strip():
        return seconds(text)
    units = [_SECONDS.get(unit, 0.0) for _, unit in parts]
    if not all(units) or units != sorted(set(units), reverse=True):
        return None
    return sum(float(number) * unit for (number, _), unit in zip(parts, units, strict=True))


def suiting(length: float) -> tuple[str, float]:
    """The name and the seconds of the unit in which a time of `length` seconds reads best."""
    for name in ("days", "h", "min"):
        if float(f"{length:.6g}") >= 2 * _SECONDS[name]:
            return name, _SECONDS[name]
    return "s", 1.0


def in_words(length: float) -> str:
    """A time of `length` seconds, such as "3 min"."""
    name, unit = suiting(length)
    return f"{length / unit:.4g} {name}"
