"""From a log, or a forecast, to the servers for each interval of the day.

`plan` takes the traffic for a daily profile times a busyness that changes at random, estimates
both, staffs each interval, and tries the result on days that it was not fitted to. It gives a
`Plan`, which `pandas.DataFrame` takes as it is, and which `write` saves as CSV or xlsx. All times
are in seconds, and shares are fractions.
"""

from mmloss.daily._plan import plan
from mmloss.daily._record import Plan
from mmloss.daily._write import write

__all__ = ["Plan", "plan", "write"]
