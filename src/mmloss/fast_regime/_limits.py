"""The law of the scaled number of busy servers. Its forms differ only in how they weigh σ²."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from mmloss._core import checks
from mmloss._core.traffic import Traffic
from mmloss.fast_regime._modulation import modulation_constant, positive_load
from mmloss.fast_regime._normal import TruncatedNormal


def limit(traffic: Traffic, f: float, hedge: ArrayLike) -> TruncatedNormal:
    """The law to which (M − Nϱ)/N^γ tends as the scale N grows.

    This is Proposition 3.1 of Mandjes, Taylor and De Turck (2017), with::

        σ² = τ²        for f < 1,
        σ² = τ² + ϱ    for f = 1,
        σ² = ϱ         for f > 1.

    The paper omits ϱ at f = 1 in the text before (15), but has it in (21).

    Parameters
    ----------
    traffic : Traffic
        The unscaled (λ, μ, Q), with arrivals in some phase.
    f : float
        The phase is sped up by N^f. Positive.
    hedge : array_like
        β, the spare servers in units of N^γ.

    Returns
    -------
    TruncatedNormal
        The law, in the shape of `hedge`.

    Notes
    -----
    σ has a relative error below 1e-11, on the terms that `modulation_constant` states. The limit
    jumps at f = 1, so an f that misses 1 by a rounding gives a different answer. Near f = 1 it is
    approached very slowly, and `prelimit` is far closer.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime
    >>> traffic = Traffic([1.5, 0.5], [1, 1], [[-1, 1], [1, -1]])
    >>> [round(float(fast_regime.limit(traffic, f, 0.5).sigma) ** 2, 6) for f in (0.5, 1, 2)]
    [0.125, 1.125, 1.0]
    """
    f = checks.number("f", f, checks.positive)
    if f < 1:
        return weighted_law(traffic, hedge, modulation=1, poisson=0)
    if f > 1:
        return weighted_law(traffic, hedge, modulation=0, poisson=1)
    return weighted_law(traffic, hedge, modulation=1, poisson=1)


def prelimit(traffic: Traffic, scale: float, f: float, hedge: ArrayLike) -> TruncatedNormal:
    """An approximate law of (M − Nϱ)/N^γ at a finite scale N, which has no jump at f = 1.

    It keeps the source of variance that `limit` drops, as in (23) of Mandjes, Taylor and
    De Turck (2017)::

        σ_N² = (N^(2−f) τ² + Nϱ)/N^(2γ).

    Parameters
    ----------
    traffic : Traffic
        The unscaled (λ, μ, Q), with arrivals in some phase.
    scale : float
        N. Positive.
    f : float
        The phase is sped up by N^f. Positive.
    hedge : array_like
        β, the spare servers in units of N^γ.

    Returns
    -------
    TruncatedNormal
        The law with σ_N for σ, in the shape of `hedge`.

    Notes
    -----
    σ_N has a relative error below 1e-11, on the terms that `modulation_constant` states.
    A variance that overflows is refused.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime
    >>> traffic = Traffic([1.5, 0.5], [1, 1], [[-1, 1], [1, -1]])
    >>> law = fast_regime.prelimit(traffic, scale=100, f=0.5, hedge=0.5)
    >>> round(float(law.sigma) ** 2, 6)
    0.225
    """
    scale = checks.number("scale", scale, checks.positive)
    f = checks.number("f", f, checks.positive)
    try:
        if f < 1:
            return weighted_law(traffic, hedge, modulation=1, poisson=scale ** (f - 1))
        return weighted_law(traffic, hedge, modulation=scale ** (1 - f), poisson=1)
    except OverflowError:
        raise ValueError(f"scale {scale:g} and f {f:g} put the variance out of range") from None


def weighted_law(
    traffic: Traffic, hedge: ArrayLike, modulation: float, poisson: float
) -> TruncatedNormal:
    """The law whose σ² gives these weights to its two sources, τ² and ϱ."""
    load = positive_load(traffic)
    tau_squared = modulation_constant(traffic) / traffic.mean_service_rate
    variance = modulation * tau_squared + poisson * load
    return TruncatedNormal(math.sqrt(variance), hedge, load)
