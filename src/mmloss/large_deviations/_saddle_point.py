"""The saddle-point formula (S) of docs/open_problems.md, whose symbols are used here."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mmloss._core import chains, checks, search, stationary
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.quadrature import Panels, resolve
from mmloss._core.traffic import Traffic, checked_traffic, rates_of
from mmloss.large_deviations import _perron

_MOST_PHASES = 100
_NEAR = 1e-3  # within this many times √ϱ of the load, two terms of (S) cancel
_PANEL_ERROR = 1e-9  # relative to I
_ROUNDING = 1e-14  # of the integrand, relative to C
_ROUNDING_OF_ONE = 1e-12  # a blocking may exceed 1 by this much
_AROUND = np.linspace(-1, 1, 9)  # values of log(1 + z) about the saddle, in units of 1/σ
_NARROWEST, _WIDEST = 1e-9, 1.0  # limits on that unit, against rounding and overflow


@dataclass(frozen=True)
class SaddlePoint:
    """The blocking probability by the saddle-point formula, and whether to trust it.

    Attributes
    ----------
    blocking : float
        The approximate share of arrivals that are lost.
    log_blocking : float
        Its natural logarithm, also where `blocking` underflows.
    jump : float
        How far one stay in a phase moves the level, in standard deviations, at worst on the way
        from the load to C and about σ to either side of C. It counts for more if the phases are
        slower than service. Trust the result if this is below 0.3. It is 0 without servers, where
        the result is exact.
    """

    blocking: float
    log_blocking: float
    jump: float


def saddle_point(traffic: Traffic, servers: int) -> SaddlePoint:
    """The blocking probability from the saddle point of Erlang's integral for modulated traffic.

    This refines (24) of Mandjes, Taylor and De Turck (2017), and holds below, at and above the load
    ϱ. With the effective load a(z) of `decay`, and the z₀ at which C = (1 + z) a(z)::

        1/p_bl ≈ ϱ [Γ Φ(w)/φ(w) + Γ/w − 1/(C − ϱ)],    w²/2 = ∫₀^z₀ (C/(1 + z) − a(z)) dz.

    w has the sign of C − ϱ. The factor Γ, which is 1/σ at the load, is derived in the manual's page
    on the open problems.

    Parameters
    ----------
    traffic : Traffic
        The rates λ, μ and Q, of at most 100 phases. Every μ must be positive.
    servers : int
        C, from 0 to 10¹⁰. The time does not grow with it.

    Returns
    -------
    SaddlePoint
        The blocking, its logarithm, and the `jump`, which says whether to trust them.

    Raises
    ------
    ValueError
        If nothing arrives, a phase has no service, or the formula gives no probability.

    Notes
    -----
    The formula is asymptotic, and its rule of trust is a measurement and no bound. It fails where
    one stay in a phase moves the level by σ or more, or where calm and bursty spells change slowly,
    and can then be off by a large factor. The manual has the measurements. `loss.solve` is exact.

    Examples
    --------
    Three times √ϱ above the load, beside the exact value:

    >>> from mmloss import Traffic, large_deviations, loss
    >>> traffic = Traffic([600, 300], [0.6, 1.8], [[-500, 500], [1000, -1000]])
    >>> found = large_deviations.saddle_point(traffic, 567)
    >>> print(f"{found.blocking:.3e} {loss.solve(traffic, 567).blocking:.3e} {found.jump:.2f}")
    6.009e-04 6.007e-04 0.04
    """
    checked_traffic(traffic)
    servers = checks.count("servers", servers, stationary.MAX_SERVERS)
    checks.count("the number of phases", traffic.phases, _MOST_PHASES)
    if not traffic.service_rates.all():
        raise ValueError("service_rates must be positive: the formula needs service in every phase")
    if not traffic.arrival_rates.any():
        raise ValueError("arrival_rates are all 0, so there is no saddle point")

    if servers == 0:
        return SaddlePoint(1.0, 0.0, 0.0)

    load = traffic.load
    near = _NEAR * min(math.sqrt(load), load)
    capacities = [load - near, load + near] if abs(servers - load) < near else [servers]
    with np.errstate(all="ignore"):
        found = np.array([_formula(traffic, capacity) for capacity in capacities])
    log_blocking, jump = (float(np.interp(servers, capacities, column)) for column in found.T)
    if not -math.inf < log_blocking <= _ROUNDING_OF_ONE:
        raise ValueError(
            f"the saddle-point formula gives no probability for this traffic, whose level jumps by "
            f"{jump:.3g} standard deviations; `loss.solve` is exact"
        )
    log_blocking = min(log_blocking, 0.0)
    return SaddlePoint(math.exp(log_blocking), log_blocking, jump)


def _formula(traffic: Traffic, capacity: float) -> tuple[float, float]:
    """log p_bl by (S), or NaN if that is negative, and the jump. C must be away from the load."""
    side = math.copysign(1, capacity - traffic.load)

    def gap(steps: Floats) -> Floats:
        """The distance from (1 + z) a(z) to C, where |log(1 + z)| is `steps`."""
        loads, *_ = _tilted(traffic, np.expm1(side * steps))
        return side * (capacity - np.exp(side * steps) * loads)

    # In this variable, I is the area under the gap, which closes at the saddle point.
    if_poisson = abs(math.log(capacity / traffic.load))
    end = search.root(lambda step: -gap(np.array([step]))[0], if_poisson)
    rounding = _ROUNDING * capacity * end
    gaps = np.empty(0)  # at the nodes of the latest panels

    def gaps_on(panels: Panels) -> Floats:
        nonlocal gaps
        gaps = gap(panels.nodes)
        return gaps

    panels = resolve("a(z)", gaps_on, np.array([0, end]), _PANEL_ERROR, rounding)
    w = side * np.sqrt(2 * panels.total(gaps))
    gamma, jump = _along_the_path(traffic, capacity, side * panels.nodes)

    # Above the load, exp(w²/2) is taken out of the bracket, since it may overflow.
    exponent = w * w / 2 if w > 0 else 0.0
    if w > 0:
        mills_ratio = math.sqrt(2 * math.pi) * special.ndtr(w)
    else:
        mills_ratio = math.sqrt(math.pi / 2) * special.erfcx(-w / math.sqrt(2))
    end_terms = (gamma / w - 1 / (capacity - traffic.load)) * math.exp(-exponent)
    return float(-exponent - np.log(traffic.load * (gamma * mills_ratio + end_terms))), jump


def _along_the_path(traffic: Traffic, capacity: float, path: Floats) -> tuple[float, float]:
    """Γ and the jump, from values of log(1 + z) that lead from 0 to the saddle in small steps."""
    lam, mu, _ = rates_of(traffic)
    halved = np.interp(np.arange(2 * len(path) - 1) / 2, np.arange(len(path)), path)
    loads, left, right, gain = _tilted(traffic, np.expm1(halved))
    left *= mu / np.vecdot(left * mu, right)[:, None]
    slopes = np.vecdot(left, (lam / mu - loads[:, None]) * gain)  # a′(z)
    curvature = capacity * np.exp(-2 * path[-1]) + slopes[-1]

    # The error of log A is of second order in the step, so Richardson's extrapolation removes it.
    fine, coarse = _log_amplitude(left, right), _log_amplitude(left[::2], right[::2])
    amplitude = np.exp((4 * fine - coarse) / 3)
    gamma = amplitude * (_phase_of_a_loss(traffic, capacity) @ right[-1]) / np.sqrt(curvature)
    sigma = np.sqrt(traffic.load + slopes[0])
    on_the_way = _jump(traffic, path, right[::2], sigma)
    return gamma, max(on_the_way, _jump_around(traffic, path[-1], sigma))


def _jump_around(traffic: Traffic, saddle: float, sigma: float) -> float:
    """The jump over the integrand's width, about C ± σ, which the path to the saddle misses."""
    path = saddle + _AROUND * min(_WIDEST, max(_NARROWEST, 1 / sigma))
    loads, _, right, _ = _perron.tilted(*rates_of(traffic), traffic.load, np.expm1(path))
    return math.inf if np.isnan(loads).any() else _jump(traffic, path, right, sigma)


def _jump(traffic: Traffic, path: Floats, right: Floats, sigma: float) -> float:
    """The largest step of the level, against σ or against how fast the tilted chain forgets it."""
    lam, mu, q = rates_of(traffic)
    # g is the slope of log v. It is taken over two steps, since adjacent panels share a node.
    extra_calls = np.log(right[2:] / right[:-2]) / (path[2:] - path[:-2])[:, None]
    steps, inner = np.ptp(extra_calls, axis=1), path[1:-1]
    matrices = (q + np.expm1(inner)[:, None, None] * np.diag(lam)) / mu[:, None]
    spectral_gaps = np.ptp(np.sort(np.linalg.eigvals(matrices).real)[:, -2:], axis=1)
    lags = 2 * abs(inner) * steps / (1 + spectral_gaps)
    return max(1 / sigma, steps.max() / sigma, lags.max())


def _log_amplitude(left: Floats, right: Floats) -> float:
    """log A at the last of these tilts, from ℓ(Av)′ = 0. The vectors are scaled to ℓv = 1."""
    return np.log(np.vecdot(left[1:], right[:-1]) / np.vecdot(left[:-1], right[1:])).sum() / 2


def _phase_of_a_loss(traffic: Traffic, capacity: float) -> Floats:
    """p, the law of the phase that a lost arrival sees, with the rates frozen at level C.

    It is orthogonal to the u of (x²Λ + x(Q − Λ − CS) + CS) u = 0 for the d − 1 greatest roots x.
    With x = (1 + s)/(1 − s), F = 2(Λ + CS) and W = (F − Q)⁻¹, that equation becomes
    (s² + 2sW(Λ − CS) + WF − 1) u = 0, whose terms are bounded however stiff Q is.
    """
    lam, mu, q = rates_of(traffic)
    d, flow = traffic.phases, 2 * (lam + capacity * mu)
    stays, identity = chains.sojourns(q, flow), np.eye(d)
    companion = np.zeros((2 * d, 2 * d))
    companion[:d, d:] = identity
    companion[d:, :d] = identity - stays * flow
    companion[d:, d:] = -2 * stays * (lam - capacity * mu)
    roots, vectors = np.linalg.eig(companion)
    greatest = np.argsort(abs(1 - roots) / abs(1 + roots))[: d - 1]
    conditions = np.column_stack([np.ones(d), vectors[:d, greatest]])
    return np.linalg.solve(conditions.T, identity[0]).real


def _tilted(traffic: Traffic, tilts: Floats) -> tuple[Floats, ...]:
    found = _perron.tilted(*rates_of(traffic), traffic.load, tilts)
    if np.isnan(found[0]).any():
        raise ConvergenceError("the effective load cannot be found: the rates are too far apart")
    return found
