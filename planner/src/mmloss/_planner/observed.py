"""What the reader, the fit and the plan all ask of a log's stretches. Times are in seconds."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from mmloss.call_log import Stretch, Summary

EPOCH = datetime(1970, 1, 1)
COARSE = 0.05  # the share of tied times from which the clock's ticks would pass for bursts
EMPTYING = 3  # mean holding times, after which 5% of the calls in progress are left


def start(stretch: Stretch) -> float:
    """Seconds from `EPOCH`, on the local clock."""
    return (stretch.start - EPOCH).total_seconds()


def arrivals(stretch: Stretch, place: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Seconds from the start, and the calls at each.

    A count stands at this `place` in its interval, to the microsecond: 0.5 is the middle.
    """
    if stretch.counts is not None:
        rows = len(stretch.counts)
        moments = (np.arange(rows) + place) * stretch.duration / rows
        return moments.round(6), np.asarray(stretch.counts)
    times = np.asarray(stretch.times)
    return times, np.ones(len(times))


def usable_holding_time(stretches: Sequence[Stretch], summary: Summary) -> float:
    """The mean holding time. Stretches that offer no load, or are of two kinds, are refused."""
    if not any(arrivals(stretch)[1].any() for stretch in stretches):
        raise ValueError("the selected part of the log has no calls")
    if summary.mean_holding_time is None:
        raise ValueError("the log has no durations; give their mean as mean_holding_time=")
    if not summary.mean_holding_time:
        raise ValueError("all the log's durations are 0; give their mean as mean_holding_time=")
    if len({stretch.counts is None for stretch in stretches}) > 1:
        raise ValueError("the stretches must all have times, or all have counts")
    return summary.mean_holding_time
