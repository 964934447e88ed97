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


def seconds(text: str) -> float | None:
    """The length of "20s", "1.5 min" or "hour"; None if the text is no such thing."""
    match = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)? *([a-z]+)", text.strip().lower())
    return float(match[1] or 1) * _SECONDS[match[2]] if match and match[2] in _SECONDS else None
