"""The constant U of (15), which says how much variance the modulation adds."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import chains, checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic, checked_rates, checked_traffic, rates_of


def modulation_constant(traffic: Traffic) -> float:
    """The constant U, by which modulation adds τ² = U/μ∞ to the variance of the busy servers.

    This is (15) of Mandjes, Taylor and De Turck (2017)::

        U = α H D H e,    H = diag(λ − ϱμ).

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q).

    Returns
    -------
    float
        U, per unit of time. It is never negative, and is 0 when every phase has the same load
        λ_j/μ_j.

    Notes
    -----
    The relative error is below 1e-11, for rates within rounding of those given, in stiff and
    lopsided chains too. That rounding costs the digits that the phases' loads have in common.
    A U that overflows is refused.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime
    >>> traffic = Traffic([1.5, 0.5], [1, 1], [[-1, 1], [1, -1]])
    >>> fast_regime.modulation_constant(traffic)
    0.125
    """
    lam, mu, q = rates_of(traffic)
    batch_of_one = _constants(lam[None], mu[None], q[None])
    return float(batch_of_one[0])


def modulation_constants(
    arrival_rates: ArrayLike, service_rates: ArrayLike, generators: ArrayLike
) -> Floats:
    """The U of Mandjes, Taylor and De Turck (2017), (15), for n systems of d phases at once.

    Parameters
    ----------
    arrival_rates : array_like, shape (n, d)
        λ of each system, per unit of time.
    service_rates : array_like, shape (n, d)
        μ of each system, per unit of time.
    generators : array_like, shape (n, d, d)
        Q of each system, per unit of time.

    Returns
    -------
    ndarray, shape (n,)
        U of each system, per unit of time.

    Notes
    -----
    The relative error is below 1e-11, on the terms that `modulation_constant` states.

    Examples
    --------
    A phase that changes twice as fast adds half the variance.

    >>> from mmloss import fast_regime
    >>> generators = [[[-1, 1], [1, -1]], [[-2, 2], [2, -2]]]
    >>> fast_regime.modulation_constants([[1.5, 0.5]] * 2, [[1, 1]] * 2, generators).tolist()
    [0.125, 0.0625]
    """
    return _constants(*checked_rates(arrival_rates, service_rates, generators, batch=True))


def peakedness(traffic: Traffic) -> float:
    """The fast regime's ratio of variance to mean, for the busy servers among infinitely many.

    It is σ²/ϱ, with the variance σ² = ϱ + U/μ∞ of Mandjes, Taylor and De Turck (2017), (21).

    Parameters
    ----------
    traffic : Traffic
        (λ, μ, Q), with arrivals in some phase.

    Returns
    -------
    float
        z = 1 + U/λ∞, which is 1 for Poisson traffic.

    Notes
    -----
    The relative error is below 1e-11, on the terms that `modulation_constant` states. When the
    phase changes slowly, z overstates the true ratio.

    Examples
    --------
    >>> from mmloss import Traffic, fast_regime
    >>> traffic = Traffic([150, 50], [1, 1], [[-100, 100], [100, -100]])
    >>> round(fast_regime.peakedness(traffic), 6)
    1.125
    """
    mean_arrival_rate = positive_load(traffic) * traffic.mean_service_rate
    return 1 + modulation_constant(traffic) / mean_arrival_rate


def positive_load(traffic: Traffic) -> float:
    """The load ϱ, by which the approximations divide."""
    if checked_traffic(traffic).load == 0:
        raise ValueError("traffic must have a positive arrival rate in some phase")
    return traffic.load


def _constants(lam: Floats, mu: Floats, q: Floats) -> Floats:
    """U for each of the systems along the first axis."""
    if lam.shape[1] == 2:
        return _two_phases(lam, mu, q)
    return _any_phases(lam, mu, q)


def _two_phases(lam: Floats, mu: Floats, q: Floats) -> Floats:
    """U = ((λ₁μ₂ − λ₂μ₁)/(q₂₁μ₁ + q₁₂μ₂))² q₁₂q₂₁/(q₁₂ + q₂₁)."""
    lam1, lam2 = lam.T
    mu1, mu2 = mu.T
    q12, q21 = q[:, 0, 1], q[:, 1, 0]
    imbalance = (lam1 * mu2 - lam2 * mu1) / (q21 * mu1 + q12 * mu2)
    return imbalance**2 * q12 * q21 / (q12 + q21)


def _any_phases(lam: Floats, mu: Floats, q: Floats) -> Floats:
    """U = (αH) D (He), without forming D, whose entries would cancel.

    As αHe = 0, D can give way to the matrix of the mean times spent in each phase before the
    likeliest is reached. Its triangular factors need no subtraction. They come from eliminating
    the phases, rarest first, and each phase eliminated adds one term to U.
    """
    alpha = chains.stationary(q)
    likeliest_first = np.argsort(-alpha, axis=1)
    alpha = np.take_along_axis(alpha, likeliest_first, axis=1)
    lam = np.take_along_axis(lam, likeliest_first, axis=1)
    mu = np.take_along_axis(mu, likeliest_first, axis=1)
    factors, leaving = chains.eliminate(chains.permuted(q, likeliest_first))

    column = drift(lam, mu, alpha)  # He
    row = alpha * column  # αH
    systems, phases = lam.shape
    u = np.zeros(systems)
    with np.errstate(over="ignore", invalid="ignore"):
        for k in reversed(range(1, phases)):
            # The drift gathered from phase k until a likelier phase is entered.
            gathered = column[:, k] / leaving[:, k]
            u += row[:, k] * gathered
            # The phases that remain take over phase k's share of both vectors.
            column[:, :k] += factors[:, :k, k] * gathered[:, None]
            row[:, :k] += factors[:, k, :k] * row[:, k, None]
    checks.refuse(~np.isfinite(u), "the traffic's U", u, "fit in double precision")
    return np.maximum(u, 0)


def drift(lam: Floats, mu: Floats, alpha: Floats) -> Floats:
    """λ_i − ϱμ_i, as Σ_j α_j (λ_i μ_j − λ_j μ_i)/μ∞.

    The plain form would cancel, since ϱ shares nearly all its digits with the load of a dominant
    phase.
    """
    products = lam[:, :, None] * mu[:, None, :]
    differences = products - products.swapaxes(1, 2)
    mean_service_rate = np.einsum("nj,nj->n", alpha, mu)
    return np.einsum("nij,nj->ni", differences, alpha) / mean_service_rate[:, None]
