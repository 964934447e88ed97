"""The BMAP/G/1 queue: one server, batch Markovian arrivals and independent service times."""

from mmloss.bmap._arrivals import Bmap
from mmloss.bmap._decay import CaudalCurve, DecayRates, caudal_curve, decay_rates
from mmloss.bmap._expansion import Expansion, eigenvalue_derivatives, heavy_traffic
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
    "Renewal",
    "caudal_curve",
    "decay_rates",
    "eigenvalue_derivatives",
    "heavy_traffic",
    "waiting_tail",
    "waiting_time",
    "workload",
    "workload_tail",
]
