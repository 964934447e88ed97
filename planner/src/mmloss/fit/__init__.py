"""Fit a Markov-modulated Poisson process to arrivals or to a log, and check the fit.

Calls are taken to arrive at rate λ_j while a hidden Markov chain of d phases, with generator Q, is
in phase j. The fit finds λ and Q from the likelihood of the data (Rydén 1996), in such a way that
the model offers the load that was seen. All phases get one service rate: the reciprocal of the
mean holding time.

Start with `from_log`, which chooses among the others by what the log holds::

    from_calls      the time and the holding time of each call; checked against the replay
    from_arrivals   the time of each call
    from_counts     the number of calls in each interval

`replay` needs no model: it plays the recorded calls through each number of lines.
"""

from mmloss.fit._across_days import ServerRange
from mmloss.fit._estimate import Fit, from_arrivals, from_counts
from mmloss.fit._from_log import LogFit, from_log
from mmloss.fit._replay import Comparison, from_calls, replay

__all__ = [
    "Comparison",
    "Fit",
    "LogFit",
    "ServerRange",
    "from_arrivals",
    "from_calls",
    "from_counts",
    "from_log",
    "replay",
]
