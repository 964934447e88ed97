"""The fast regime of Mandjes, Taylor and De Turck (2017), Section 3.1.

When the load is large and the phase changes quickly, the number of busy servers M is nearly
Normal, cut off at the number of servers. Its variance has two sources: the Poisson noise of
arrivals and departures, and the modulation. The paper makes this precise for the system
(Nλ, μ, N^f Q, C_N) as N grows, in these symbols::

    λ, μ, Q   arrival rates, service rates and generator of the phase
    α, D      stationary law and deviation matrix of Q
    λ∞, μ∞    the mean rates αλ and αμ
    ϱ         the load λ∞/μ∞, in erlangs
    N, f      the scale, and the power of it by which the phase is sped up
    γ         max(1 − f/2, 1/2): M fluctuates on the scale N^γ
    β         the hedge: there are C_N = ⌊Nϱ + βN^γ⌋ servers
    U, τ²     the constant of (15), and the variance U/μ∞ that modulation adds
    σ², η     the variance before the cut, and β/σ
    φ, Φ      the standard Normal density and distribution function

In the order of the paper::

    exponent, servers, scaled    the scaling
    modulation_constant          (15)
    limit, TruncatedNormal       Proposition 3.1 and (18)
    prelimit                     (23)
    blocking                     (19)-(21) and (24)

`square_root_servers`, `peakedness` and `hayward` build on these, as do `delay` and
`square_root_delay_servers` for a waiting line. All are approximations, which are poor when the
phase changes slowly or the load is small. `coarseness` measures both at once, and `mmloss.loss` and
`mmloss.waiting` have the exact values. The accuracy that a function states is that to which it
evaluates its formula.
"""

from mmloss.fast_regime._blocking import blocking, hayward, square_root_servers
from mmloss.fast_regime._coarseness import coarseness
from mmloss.fast_regime._delay import delay, square_root_delay_servers
from mmloss.fast_regime._limits import limit, prelimit
from mmloss.fast_regime._modulation import modulation_constant, modulation_constants, peakedness
from mmloss.fast_regime._normal import TruncatedNormal
from mmloss.fast_regime._scaling import exponent, scaled, servers

__all__ = [
    "TruncatedNormal",
    "blocking",
    "coarseness",
    "delay",
    "exponent",
    "hayward",
    "limit",
    "modulation_constant",
    "modulation_constants",
    "peakedness",
    "prelimit",
    "scaled",
    "servers",
    "square_root_delay_servers",
    "square_root_servers",
]
