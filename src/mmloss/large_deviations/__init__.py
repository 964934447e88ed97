"""How fast blocking vanishes when a system with spare capacity is scaled up.

Make the arrivals N times as fast, the phases N^f times as fast, and provide NC servers, with C
above the load. Blocking then needs a rare event, and the cheapest one sets its exponent: a run of
arrivals, a long stay in the busy phases, or at f = 1 a mixture of both.

Mandjes, Taylor and De Turck (2017), Section 5, leave this as an open problem. The manual's page on
the open problems proves the rates of `decay`, if every phase has service, from an exact Erlang
integral for modulated traffic. `saddle_point` approximates the same integral, and so the blocking
itself. That step is not proved, and neither is peer reviewed.
"""

from mmloss.large_deviations._decay import Decay, decay
from mmloss.large_deviations._saddle_point import SaddlePoint, saddle_point

__all__ = ["Decay", "SaddlePoint", "decay", "saddle_point"]
