"""Many servers under scaled admission control: Janssen, van Leeuwaarden and Sanders (2013).

Poisson arrivals of rate s − γ√s are offered to s exponential servers of rate 1, so the load per
server is ρ = 1 − γ/√s. An arrival that finds all of them busy and k others waiting joins with a
probability p(k), which a `LocalControl` or a `GlobalControl` sets.

The control acts through one number, the series F = Σ_n p(0)⋯p(n) ρⁿ⁺¹ of (2.3). It is the
probability that someone waits, divided by that of exactly s customers.
"""

from mmloss.qed._controls import GlobalControl, LocalControl
from mmloss.qed._dimensioning import Dimensioning, dimension
from mmloss.qed._exact import Measures, delay_from_series, series, solve
from mmloss.qed._examples import (
    erlang_a,
    erlang_a_series,
    erlang_a_series_terms,
    modified_drift,
    scaled_buffer,
)
from mmloss.qed._limits import Expansion, density, expand, series_by_transform, series_terms

__all__ = [
    "Dimensioning",
    "Expansion",
    "GlobalControl",
    "LocalControl",
    "Measures",
    "delay_from_series",
    "density",
    "dimension",
    "erlang_a",
    "erlang_a_series",
    "erlang_a_series_terms",
    "expand",
    "modified_drift",
    "scaled_buffer",
    "series",
    "series_by_transform",
    "series_terms",
    "solve",
]
