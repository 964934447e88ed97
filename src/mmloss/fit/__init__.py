"""Fit a Markov-modulated Poisson process to arrivals by maximum likelihood, and check the fit."""

from mmloss.fit._estimate import Fit, from_arrivals, from_counts
from mmloss.fit._replay import Comparison, from_calls, replay

__all__ = ["Comparison", "Fit", "from_arrivals", "from_calls", "from_counts", "replay"]
