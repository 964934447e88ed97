"""How far a traffic is from the fast regime, in one number, which is our own addition.

A Normal law comes from many small steps. Here an arrival or a departure is a step of one call, and
a change of phase is a step too: it changes the number of extra calls that are still to be expected.
The approximation is good if the steps that make up the variance are small beside σ.
"""

from __future__ import annotations

import math

import numpy as np

from mmloss._core import chains, checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic, rates_of
from mmloss.fast_regime._modulation import drift, positive_load


def coarseness(traffic: Traffic) -> float:
    """The size of a typical step of the traffic, over σ. It predicts the error of `blocking`.

    It is Lyapunov's ratio for the noise behind (24) of Mandjes, Taylor and De Turck (2017)::

        κ = (2λ∞ + Σ α_i q_ij |g_j − g_i|³)/(2μ∞σ³),    g = D(λ − ϱμ),    σ² = ϱ + U/μ∞.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), with arrivals in some phase.

    Returns
    -------
    float
        κ, which has no unit. It is 1/√ϱ for Poisson traffic, and large if the phase is slow.

    Notes
    -----
    If κ < 0.05 and ϱ ≤ C ≤ ϱ + 2√ϱ, then (24) is within 5% of the exact blocking in 99 cases out of
    100. That is an average over random systems of two to four phases, and no bound: the misses
    gather where both κ and C are near their limits. The rule fails for more servers, where (24) is
    used further in its tail. See "Open problems" in the manual.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime
    >>> round(fast_regime.coarseness(Traffic.poisson(2500, 1)), 4)
    0.02
    >>> slow = Traffic([3000, 2000], [1, 1], [[-1, 1], [1, -1]])
    >>> round(fast_regime.coarseness(slow), 2)
    1.37
    """
    load = positive_load(traffic)
    alpha, mean_service_rate = traffic.phase_probabilities, traffic.mean_service_rate
    with np.errstate(over="ignore", invalid="ignore"):
        extra = _extra_calls(traffic)
        steps = abs(extra - extra[:, None])  # 0 on the diagonal
        # What each change of phase adds to σ². These add up to U/μ∞.
        variances = alpha[:, None] * traffic.generator * steps * steps / (2 * mean_service_rate)
        variance = load + variances.sum()
        mean_step = load / variance + (variances / variance * steps).sum()
    value = mean_step / math.sqrt(variance)
    checks.refuse(~np.isfinite(value), "the traffic's coarseness", value, "fit in double precision")
    return float(value)


def _extra_calls(traffic: Traffic) -> Floats:
    """g, up to a constant: the drift λ − ϱμ gathered from each phase until the likeliest is met.

    The phases are eliminated rarest first, as for U, since the entries of D would cancel.
    """
    lam, mu, q = rates_of(traffic)
    alpha = traffic.phase_probabilities
    order = np.argsort(-alpha)
    drifts = drift(lam[None], mu[None], alpha[None])[0]
    gathered = chains.gathered(chains.permuted(q, order), drifts[order, None])
    return gathered[np.argsort(order), 0]
