"""A simulator of the modulated queue, customer by customer, to check the solvers against.

It follows the model of Mandjes, Taylor and De Turck (2017), Section 1, with a waiting room added,
and uses none of the solvers' mathematics. In phase j customers arrive at the rate λ_j. Each brings
an exponential amount of work of mean 1, which a server does at the speed μ_j, and an exponential
patience of rate θ. They are served in order of arrival.

Confidence intervals come from independent replications. The same seed gives the same result.
A call that would take over three minutes is refused, as is one with more than 10⁸ arrivals and
changes of phase.
"""

from mmloss.simulate._calls import calls
from mmloss.simulate._intervals import Estimate
from mmloss.simulate._steady_state import SteadyState, steady_state
from mmloss.simulate._transient import Transient, transient

__all__ = ["Estimate", "SteadyState", "Transient", "calls", "steady_state", "transient"]
