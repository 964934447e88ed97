"""The local clock. Instants are whole microseconds since 1970, so that differences are exact."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from mmloss._core.records import compared_by_value

SECOND = 10**6
HOUR = 3600 * SECOND
DAY = 24 * HOUR
THURSDAY = 3  # the weekday of 1 January 1970
_SHORTEST_SEASON = 7 * DAY  # no place changes its clock twice in less


@compared_by_value
@dataclass(frozen=True)
class Clock:
    """Local time is UTC plus offsets[k], where k of the changes have passed."""

    changes: np.ndarray
    offsets: np.ndarray

    def local(self, utc: np.ndarray) -> np.ndarray:
        return utc + self.offsets[np.searchsorted(self.changes, utc, "right")]

    def utc(self, local: np.ndarray, late: bool = False) -> np.ndarray:
        """`late` takes the second passing of an hour that the clock repeats."""
        edges = self.changes + (self.offsets[1:] if late else self.offsets[:-1])
        return local - self.offsets[np.searchsorted(edges, local, "right")]


def zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "Z", "GMT"):
        return UTC
    if found := re.fullmatch(r"(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name.upper()):
        east = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-east if found[1] == "-" else east)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"timezone={name!r} is not known; give a name such as Europe/Amsterdam, or +01:00"
        ) from None


def fixed(offset: int = 0) -> Clock:
    return Clock(np.zeros(0, np.int64), np.array([offset]))


def of_zone(place: tzinfo, near: np.ndarray) -> Clock:
    """The zone's clock on the days around the given instants."""
    days = np.unique(np.unique(near // DAY)[:, None] + np.arange(-2, 4))
    grid = (days[:, None] * DAY + np.arange(0, DAY, HOUR // 4)).ravel()
    local = pd.DatetimeIndex(grid.astype("datetime64[us]"), tz=UTC).tz_convert(place)
    offsets = local.tz_localize(None).as_unit("us").to_numpy().astype(np.int64) - grid
    steps = np.flatnonzero(np.diff(offsets)) + 1
    return Clock(grid[steps], offsets[np.r_[0, steps]])


def of_offsets(utc: np.ndarray, offsets: np.ndarray) -> Clock | None:
    """The clock that wrote these offsets; None if they change as no one place's clock does."""
    order = np.lexsort((offsets, utc))
    utc, offsets = utc[order], offsets[order]
    steps = np.flatnonzero(np.diff(offsets)) + 1
    if np.ptp(offsets) > HOUR or (np.diff(utc[steps]) < _SHORTEST_SEASON).any():
        return None
    # A change lies between two calls; clocks are changed at night, so take the nearest to 02:00.
    night = (utc[steps] + offsets[steps]) // DAY * DAY + 2 * HOUR - offsets[steps - 1]
    return Clock(np.clip(night, utc[steps - 1] + 1, utc[steps]), offsets[np.r_[0, steps]])
