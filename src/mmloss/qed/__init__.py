"""Many servers under scaled admission control: Janssen, van Leeuwaarden and Sanders (2013).

A large system can be both busy and quick if its spare capacity is of the order of the square root
of its size: the quality-and-efficiency-driven (QED) regime. Turning a few arrivals away keeps it so
even in overload. `solve` gives the exact delay and rejection, `expand` their limits for many
servers, and `dimension` the load that meets a target.

Poisson arrivals of rate s − γ√s are offered to s exponential servers of rate 1, so the load per
server is ρ = 1 − γ/√s. An arrival that finds all of them busy and k others waiting joins with a
probability p(k). A queue of n has the scaled length x = n/√s. A `LocalControl` sets p by a rate of
rejection a(x), and a `GlobalControl` by a profile f(x). For many servers, a = −f′/f.

The control acts through one number, the series of (2.3)::

    F = Σ_n p(0)⋯p(n) ρⁿ⁺¹.

It is the probability that someone waits, divided by that of exactly s customers. D is the delay
probability, Dᴿ the rejection probability, L(γ) the Laplace transform of f, and γ_s = −√s ln ρ.
Equation numbers are the paper's.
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
