"""Logs of calls, or of counts of calls, read from CSV, TSV or xlsx and cut into stretches.

`read` finds out what the columns of a file mean, and gives a `Log`; where the file allows several
readings it raises `AmbiguousLogError` instead of guessing. `Log.select` cuts the log into
stretches of unbroken observation, since a night is not a lull. These are what `fit` takes, and
`summarise` gives the figures by which to check them. All times are in seconds.
"""

# The reading has two layers: _text says what is written, and _meaning what it stands for.

from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._log import Log, Stretch
from mmloss.call_log._read import read
from mmloss.call_log._summary import Summary, summarise

__all__ = ["AmbiguousLogError", "Log", "Stretch", "Summary", "read", "summarise"]
