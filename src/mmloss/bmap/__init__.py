"""The BMAP/G/1 queue: one server, batch Markovian arrivals and independent service times."""

from mmloss.bmap._arrivals import Bmap
from mmloss.bmap._decay import DecayRates, decay_rates
from mmloss.bmap._service import Deterministic, Gamma

__all__ = ["Bmap", "DecayRates", "Deterministic", "Gamma", "decay_rates"]
