"""The largest load that meets a target for the delay, exactly and by the limit (Section 6)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mmloss._core import checks
from mmloss._core.errors import ConvergenceError
from mmloss.qed import _controls, _exact, _limits
from mmloss.qed._controls import Control
from mmloss.qed._transform import transform


@dataclass(frozen=True)
class Dimensioning:
    """Three values of γ for one target. An approximate one may miss it, or even exceed √s."""

    load: float
    """The largest load that meets the target, s − `gamma` √s."""
    gamma: float
    """γ_opt, at which the exact delay equals the target."""
    square_root_gamma: float
    """γ_*, at which the limit T₁ equals the target."""
    refined_gamma: float
    """γ_* − T₂/(T₁′ √s), one Newton step on (4.21). It is not in the paper."""

    @property
    def gap(self) -> float:
        """The optimality gap |γ_opt − γ_*|, of order 1/√s."""
        return abs(self.gamma - self.square_root_gamma)

    @property
    def refined_gap(self) -> float:
        """The gap of `refined_gamma`, of order 1/s under a smooth control."""
        return abs(self.gamma - self.refined_gamma)


def dimension(servers: int, delay: float, control: Control) -> Dimensioning:
    """Solve D = `delay` and T₁ = `delay` for γ, within the limits of `solve` and `expand`.

    Each root meets the target to the accuracy of its function, once γ is moved by at most 1e-13.
    Raises ConvergenceError if either is out of reach, as T₁ is without any waiting room.
    """
    servers = checks.count("servers", servers, _exact.MAX_SERVERS, 1)
    target = checks.number("delay", delay, checks.probability)
    control, root = _controls.checked(control), math.sqrt(servers)
    limit = _crossing(lambda gamma: _limits.expand(gamma, control).delay[0] - target)
    best = _crossing(lambda gamma: _exact.solve(servers, min(gamma, root), control).delay - target)
    t, g = transform(limit, control), _limits.hazard(limit)
    slope = target * (1 - target) * (t.slope / t.value - limit - g)  # T₁′, as g′ = −g(γ + g)
    refined = limit - _limits.expand(limit, control).delay[1] / (slope * root)
    return Dimensioning(root * (root - best), best, limit, refined)


def _crossing(excess: Callable[[float], float]) -> float:
    """The root of a falling function of γ that raises ValueError outside an unknown interval."""
    from scipy.optimize import brentq  # slow to import, and needed only here

    here, cause = 0.5, None
    step = 1.0 if excess(here) > 0 else -1.0
    for _ in range(100):
        try:
            crossed = (excess(here + step) > 0) != (step > 0)
        except ValueError as error:
            step, cause = step / 2, error
            continue
        if crossed:
            return float(brentq(excess, here, here + step, xtol=1e-14))
        here += step
        step *= 1 if cause else 2
    raise ConvergenceError(
        f"delay is out of reach under this control: the search ended at gamma = {here:.6g}"
    ) from cause
