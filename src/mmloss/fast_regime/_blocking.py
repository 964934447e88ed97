"""Approximations for a system as it stands, (λ, μ, Q, C): the scale is 1 and the hedge C − ϱ."""

from __future__ import annotations

import math
from typing import Literal

from mmloss._core import checks, search
from mmloss._core.traffic import Traffic
from mmloss.fast_regime._limits import weighted_law
from mmloss.fast_regime._modulation import peakedness, positive_load
from mmloss.fast_regime._normal import TruncatedNormal
from mmloss.fast_regime._scaling import MAX_SERVERS


def blocking(
    traffic: Traffic, servers: int, *, noise: Literal["both", "poisson", "modulation"] = "both"
) -> float:
    """The Normal approximation to the fraction of arrivals that are lost.

    This is Approximation 4.1 of Mandjes, Taylor and De Turck (2017)::

        p_bl ≈ (σ/ϱ) φ(η)/Φ(η),    η = (C − ϱ)/σ.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), with arrivals in some phase.
    servers : int
        C, from 0 to 10¹². The paper proposes the formula for C > ϱ.
    noise : {"both", "poisson", "modulation"}
        What σ² counts: ϱ + U/μ∞ as in (21) and (24), ϱ alone as in (19), or U/μ∞ alone as in (20).

    Returns
    -------
    float
        The approximate blocking probability.

    Raises
    ------
    ValueError
        Where slow modulation, a small load or too few servers take the formula above 1.

    Notes
    -----
    The formula is evaluated to a relative 1e-10, given ϱ and σ. Far in the tail it magnifies their
    rounding, as it does any error in the rates.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime, loss
    >>> traffic = Traffic([150, 50], [1, 1], [[-100, 100], [100, -100]])
    >>> round(fast_regime.blocking(traffic, 110), 4), round(loss.solve(traffic, 110).blocking, 4)
    (0.0328, 0.0313)
    """
    servers = checks.count("servers", servers, MAX_SERVERS)
    hedge = servers - positive_load(traffic)
    if noise == "poisson":
        law = weighted_law(traffic, hedge, modulation=0, poisson=1)  # (19)
    elif noise == "modulation":
        law = weighted_law(traffic, hedge, modulation=1, poisson=0)  # (20)
    elif noise == "both":
        law = weighted_law(traffic, hedge, modulation=1, poisson=1)  # (21) and (24)
    else:
        raise ValueError(f"noise must be 'both', 'poisson' or 'modulation', but is {noise!r}")
    value = float(law.blocking)
    if value > 1:
        raise ValueError(
            f"traffic on {servers} servers is outside the fast regime: the approximation gives "
            f"{value:.6g}, which is no probability; mmloss.loss.solve has the exact value"
        )
    return value


def square_root_servers(traffic: Traffic, blocking: float) -> int:
    """The square-root staffing rule: the fewest servers whose approximate blocking meets a target.

    It inverts (24) of Mandjes, Taylor and De Turck (2017)::

        C = ⌈ϱ + ησ⌉,    σ² = ϱ + U/μ∞,    φ(η)/Φ(η) = blocking · ϱ/σ.

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), with arrivals in some phase.
    blocking : float
        The fraction of arrivals that may be lost, strictly between 0 and 1.

    Returns
    -------
    int
        C, which is at least 1.

    Notes
    -----
    The search is over whole numbers, so C is exact for (24) unless the target is within rounding
    of one of its values. The true system may need more or fewer: see `loss.required_servers`.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime
    >>> traffic = Traffic([150, 50], [1, 1], [[-100, 100], [100, -100]])
    >>> fast_regime.square_root_servers(traffic, 0.01)
    119
    """
    target = checks.number("blocking", blocking, checks.probability)
    load = positive_load(traffic)
    sigma = math.sqrt(load * peakedness(traffic))

    def enough(servers: int) -> bool:
        law = TruncatedNormal(sigma, servers - load, load)
        return float(law.blocking) <= target

    return search.fewest(enough, guess=int(load), least=1)


def hayward(traffic: Traffic, servers: int) -> float:
    """Hayward's approximation to the fraction of arrivals that are lost.

    It treats traffic of `peakedness` z as Poisson traffic that takes z servers at a time. It is
    not in Mandjes, Taylor and De Turck (2017), and serves as a rival to their (24).

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), with arrivals in some phase.
    servers : int
        C, from 0 to 10¹².

    Returns
    -------
    float
        Erlang's B(C/z, ϱ/z), which is always a probability, and is exact for Poisson traffic.

    Notes
    -----
    B is evaluated to a relative 1e-11, given C/z and ϱ/z. Like (24), the approximation is poor
    when the phase changes slowly, since z then overstates the variance.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime
    >>> traffic = Traffic([150, 50], [1, 1], [[-100, 100], [100, -100]])
    >>> round(fast_regime.hayward(traffic, 110), 4)
    0.0312
    """
    from mmloss import erlang  # it loads the kernels, which nothing else here needs

    z = peakedness(traffic)
    servers = checks.count("servers", servers, MAX_SERVERS)
    return float(erlang.erlang_b(servers / z, traffic.load / z))
