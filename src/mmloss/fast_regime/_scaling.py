"""The scaled system (Nλ, μ, N^f Q, C_N)."""

from __future__ import annotations

import math
import sys

import numpy as np

from mmloss._core import checks
from mmloss._core.traffic import Traffic, checked_traffic

MAX_SERVERS = 10**12
_ROUNDING = 64 * sys.float_info.epsilon


def exponent(f: float) -> float:
    """The exponent γ of the scale N^γ on which the number of busy servers fluctuates.

    See Mandjes, Taylor and De Turck (2017), Section 3.1.

    Parameters
    ----------
    f : float
        The phase is sped up by N^f. Positive.

    Returns
    -------
    float
        γ = max(1 − f/2, 1/2), right to one rounding.

    Examples
    --------
    >>> from mmloss import fast_regime
    >>> fast_regime.exponent(0.5), fast_regime.exponent(2)
    (0.75, 0.5)
    """
    f = checks.number("f", f, checks.positive)
    return max(1 - f / 2, 1 / 2)


def servers(load: float, scale: float, f: float, hedge: float) -> int:
    """The number of servers C_N of Mandjes, Taylor and De Turck (2017), Section 3.1.

    Parameters
    ----------
    load : float
        ϱ, the load of the unscaled traffic, in erlangs.
    scale : float
        N. Positive.
    f : float
        The phase is sped up by N^f. Positive.
    hedge : float
        β, the spare servers in units of N^γ. It may be negative.

    Returns
    -------
    int
        C_N = ⌊Nϱ + βN^γ⌋.

    Raises
    ------
    ValueError
        If that is not from 0 to 10¹².

    Notes
    -----
    A sum within 64 roundings of a whole number counts as that number, so that a load of 1
    computed as 0.9999999999999999 does not lose a server.

    Examples
    --------
    >>> from mmloss import fast_regime
    >>> fast_regime.servers(load=1, scale=100, f=1, hedge=0.5)
    105
    """
    scale = checks.number("scale", scale, checks.positive)
    load = checks.number("load", load, checks.nonnegative)
    hedge = checks.number("hedge", hedge, checks.finite)

    offered = scale * load
    spare = hedge * scale ** exponent(f)
    allowance = _ROUNDING * (offered + abs(spare))
    total = offered + spare + allowance
    if not 0 <= total < MAX_SERVERS + 1:
        raise ValueError(f"load, scale and hedge must give 0 to 1e12 servers, but give {total:.6g}")
    return math.floor(total)


def scaled(traffic: Traffic, scale: float, f: float) -> Traffic:
    """The scaled traffic of Mandjes, Taylor and De Turck (2017), Section 3.1.

    Parameters
    ----------
    traffic : Traffic
        The unscaled (λ, μ, Q).
    scale : float
        N. Positive.
    f : float
        The phase is sped up by N^f. Positive.

    Returns
    -------
    Traffic
        (Nλ, μ, N^f Q), with each rate right to a few roundings.

    Raises
    ------
    ValueError
        If a rate leaves the range that `Traffic` allows.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime
    >>> traffic = Traffic([1.5, 0.5], [1, 1], [[-1, 1], [1, -1]])
    >>> large = fast_regime.scaled(traffic, scale=100, f=0.5)
    >>> large.arrival_rates.tolist(), large.generator.tolist()
    ([150.0, 50.0], [[-10.0, 10.0], [10.0, -10.0]])
    """
    scale = checks.number("scale", scale, checks.positive)
    f = checks.number("f", f, checks.positive)
    checked_traffic(traffic)
    try:
        with np.errstate(over="ignore"):
            arrival_rates = scale * traffic.arrival_rates
            generator = scale**f * traffic.generator
        return Traffic(arrival_rates, traffic.service_rates, generator)
    except (OverflowError, ValueError) as error:
        raise ValueError(f"scale {scale:g} and f {f:g} put a rate out of range: {error}") from None
