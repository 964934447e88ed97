"""Batch Markovian arrivals, on one server (BMAP/G/1) or on many exponential ones (BMAP/M/C/N).

Long waits and long queues are rare at an exponential rate, and Choudhury and Whitt (1994) find that
rate from one eigenvalue. `decay_rates` gives it exactly, and `heavy_traffic` as a series about full
load. `waiting_time` and `workload` give the whole law of the delay, to compare with. Equation
numbers are the paper's. `many_servers` offers the same arrivals to many servers.

In a batch Markovian arrival process (BMAP), a Markov chain moves among d phases. The matrix D_k
holds the rates of the moves that bring k customers, up to the largest batch K, and π is the
stationary law of the phase. δ(z) is the Perron-Frobenius eigenvalue of D(z) = Σ D_k z^k. A service
time V has φ(s) = E exp(sV), and the load ρ is the arrival rate times E V. Then::

    P(wait > x) ~ α exp(−ηx),    P(queue length > k) ~ β σ^k,
    δ(φ(η)) = η,                 σ = 1/φ(η).

Rates and times are in any one unit of time. The paper scales both the arrival rate and the mean
service time to 1, and multiplies by ρ afterwards.
"""

from mmloss.bmap._arrivals import Bmap
from mmloss.bmap._decay import CaudalCurve, DecayRates, caudal_curve, decay_rates
from mmloss.bmap._expansion import Expansion, eigenvalue_derivatives, heavy_traffic
from mmloss.bmap._many_servers import Measures, many_servers
from mmloss.bmap._phase_type import PhaseType
from mmloss.bmap._renewal import Renewal
from mmloss.bmap._service import Deterministic, Gamma
from mmloss.bmap._tails import Delay, waiting_tail, waiting_time, workload, workload_tail

__all__ = [
    "Bmap",
    "CaudalCurve",
    "DecayRates",
    "Delay",
    "Deterministic",
    "Expansion",
    "Gamma",
    "Measures",
    "PhaseType",
    "Renewal",
    "caudal_curve",
    "decay_rates",
    "eigenvalue_derivatives",
    "heavy_traffic",
    "many_servers",
    "waiting_tail",
    "waiting_time",
    "workload",
    "workload_tail",
]
