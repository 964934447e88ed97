"""The largest load that meets a target for the delay, exactly and by the limit (Section 6)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from mmloss._core import checks, search
from mmloss._core.errors import ConvergenceError
from mmloss.qed._controls import Control, weights_of
from mmloss.qed._exact import MAX_SERVERS, solve
from mmloss.qed._limits import expand, hazard
from mmloss.qed._transform import transform

_FIRST_GAMMA = 0.5  # stable under every control, and below √s for every s
_MAX_STEPS = 100


@dataclass(frozen=True)
class Dimensioning:
    """Three values of γ for one target. An approximate one may miss it, or even exceed √s.

    Attributes
    ----------
    load : float
        The largest load that meets the target, s − `gamma` √s, in erlangs.
    gamma : float
        γ_opt, at which the exact delay equals the target.
    square_root_gamma : float
        γ∗, at which the limit T₁ of the delay equals the target.
    refined_gamma : float
        γ∗ − T₂/(T₁′ √s), one Newton step on (4.21). It is not in the paper.
    """

    load: float
    gamma: float
    square_root_gamma: float
    refined_gamma: float

    @property
    def gap(self) -> float:
        """The optimality gap: the distance from γ∗ to γ_opt, of order 1/√s."""
        return abs(self.gamma - self.square_root_gamma)

    @property
    def refined_gap(self) -> float:
        """The gap of `refined_gamma`, of order 1/s under a smooth control."""
        return abs(self.gamma - self.refined_gamma)


def dimension(servers: int, delay: float, control: Control) -> Dimensioning:
    """The largest load that meets a target for the delay: Section 6 of Janssen et al. (2013).

    It solves D = `delay` for γ, and likewise T₁ = `delay`, which is the square-root rule.

    Parameters
    ----------
    servers : int
        s, from 1 to 10¹⁰.
    delay : float
        The fraction of arrivals that may find all servers busy, strictly between 0 and 1.
    control : LocalControl or GlobalControl
        Who may join the queue.

    Returns
    -------
    Dimensioning
        The load, its γ, and two approximations of γ.

    Raises
    ------
    ConvergenceError
        If either root is beyond the limits of `solve` and `expand`, or does not exist, as that of
        T₁ does not without any waiting room.

    Notes
    -----
    Each root meets the target to the accuracy of its function, once γ is moved by at most 1e-13.

    Examples
    --------
    >>> from mmloss import qed
    >>> found = qed.dimension(100, 0.2, qed.erlang_a(1.0))
    >>> round(found.load, 2), round(found.gap, 4), round(found.refined_gap, 4)
    (91.5, 0.0082, 0.0015)
    """
    servers = checks.count("servers", servers, MAX_SERVERS, 1)
    target = checks.number("delay", delay, checks.probability)
    weights, root = weights_of(control), math.sqrt(servers)
    limit = _gamma_for(target, lambda gamma: expand(gamma, control).delay[0])
    best = _gamma_for(target, lambda gamma: solve(servers, min(gamma, root), control).delay)

    # T₁ has the odds gL, and g′/g = −γ − g.
    integrals = transform(limit, weights)
    log_odds_slope = integrals.slope / integrals.value - limit - hazard(limit)
    slope = target * (1 - target) * log_odds_slope
    refined = limit - expand(limit, control).delay[1] / (slope * root)
    return Dimensioning(root * (root - best), best, limit, refined)


def _gamma_for(target: float, delay: Callable[[float], float]) -> float:
    """Where `delay` falls to the target. It raises ValueError outside an unknown interval of γ."""
    try:
        return search.crossing(
            lambda gamma: delay(gamma) - target,
            _FIRST_GAMMA,
            step=1.0,
            xtol=1e-14,
            refusals=(ValueError,),
            tries=_MAX_STEPS,
        )
    except search.NoCrossing as end:
        raise ConvergenceError(
            f"delay is out of reach under this control: the search ended at gamma = {end.last:.6g}"
        ) from end.__cause__
