"""The loss system in time, after Abate and Whitt (1998), for any number of phases.

The system has c servers, and starts with i of them busy, in a given phase or a stationary one.
Its traffic has the arrival rates λ, the service rates μ, the generator Q and the load a, in
erlangs. Times are in the unit of those rates. Equation numbers are Abate and Whitt's, whose
traffic is Poisson.

Results come from inverting a Laplace transform. A value that has decayed far below its earlier
size is beyond one inversion, and is found in many short steps, by squaring a matrix or by
uniformization, whichever is cheapest. A call on more than 2·10⁷ states, or whose work is estimated
at over three minutes, is refused with a ValueError.
"""

from mmloss.transient._covariance import benes_covariance, covariance
from mmloss.transient._measures import (
    all_busy,
    blocking,
    first_passage_cdf,
    mean,
    mean_first_passage_time,
)
from mmloss.transient._scaling import rescaled, scaled_all_busy

__all__ = [
    "all_busy",
    "benes_covariance",
    "blocking",
    "covariance",
    "first_passage_cdf",
    "mean",
    "mean_first_passage_time",
    "rescaled",
    "scaled_all_busy",
]
