"""Traffic that comes in bursts: the parameters (λ, μ, Q) that the solvers share.

A background Markov chain with the generator Q moves among d phases. The phase sets the arrival
rate λ and the service rate μ. `Traffic` holds the three, and is also `mmloss.Traffic`.
"""

from mmloss._core.traffic import Traffic

__all__ = ["Traffic"]
