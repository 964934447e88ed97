"""Hours of the day and days of the week, as options."""

import re

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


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
