"""Fit a Markov-modulated Poisson process to arrivals or to a log, and check the fit."""

from mmloss.fit._estimate import Fit, from_arrivals, from_counts
from mmloss.fit._from_log import LogFit, from_log
from mmloss.fit._replay import Comparison, from_calls, replay

__all__ = [
    "Comparison",
    "Fit",
    "LogFit",
    "from_arrivals",
    "from_calls",
    "from_counts",
    "from_log",
    "replay",
]
