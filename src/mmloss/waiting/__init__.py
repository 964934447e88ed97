"""The queue with modulated traffic, a waiting room and abandonment.

This is the loss system of Mandjes, Taylor and De Turck (2017), except that an arrival who finds
all C servers busy waits if there is room. Service is in order of arrival, and each waiting
customer abandons at the rate θ. The traffic has d phases and offers the load ϱ, in erlangs. With
one phase these are M/M/s (Erlang C), M/M/s/N and Erlang A. Times are in the unit of the traffic's
rates.

The room is unlimited by default here, `waiting_places=None`, whereas a `mmloss.model.Model` has
no room by default, `waiting_places=0`.

A call whose work is estimated at over three minutes is refused with a ValueError.
"""

from mmloss._core.errors import UnstableError
from mmloss.waiting._staffing import required_servers
from mmloss.waiting._steady import distribution, solve
from mmloss.waiting._system import Measures
from mmloss.waiting._waits import service_level, wait_tail

__all__ = [
    "Measures",
    "UnstableError",
    "distribution",
    "required_servers",
    "service_level",
    "solve",
    "wait_tail",
]
