"""How long the kernels of the loss system will take, in the seconds of `work`.

These forecasts decide whether a call is refused and whether it gets a thread, never its result
beyond rounding.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from mmloss._core import stationary, work
from mmloss._core.checks import Floats
from mmloss._core.kernels import outlook
from mmloss._core.traffic import Traffic, rates_of
from mmloss.loss._kernels import lanes

_READING = 1.4  # a level takes this much longer if its blocking is read off
_ALL_ATTEMPTS = 4  # a window and all the narrower ones before it, as a multiple of that window
_SWAMPED = 4  # arrivals at this many times the greatest rate of service are mostly lost
_ROOM = 800  # the doublings that the sums of a lane can take between rescalings
_LOG_UNDERFLOW = 700  # e to the minus this is about the smallest double
_TINY_LOAD, _TINY_TAIL = 1e-100, 1e-300  # these keep a logarithm and a Normal quantile finite


def solving_level(phases: int) -> float:
    """The seconds for one level of `window.solve`."""
    if phases > lanes.MOST_PHASES:
        return work.level(phases)
    return 1e-9 * (10 + 3 * phases + 0.4 * phases**3)


def _shared_level(phases: int) -> float:
    """The same, for each system of a batch that fills the lanes."""
    return 1e-9 * (0.6 + 0.12 * phases**3)


def climbing_level(phases: int) -> float:
    """The seconds for one level of `ascent.ascend` with a target."""
    return _READING * work.level(phases)


@cache
def quick_levels(phases: int) -> int:
    """The widest window that is quick, together with all the narrower ones tried before it."""
    return int(work.QUICK / _ALL_ATTEMPTS / work.level(phases))


def most_levels(phases: int) -> int:
    """The widest window that one call can afford."""
    return int(work.LIMIT / solving_level(phases))


def seconds_at_most(systems: int, phases: int, servers: int) -> float:
    """The time for a batch if no level can be skipped."""
    return systems * servers * work.level(phases)


def seconds(lam: Floats, mu: Floats, servers: int, plan: Floats) -> float:
    """The time that `window.solve` is expected to take for a batch with this plan."""
    phases = lam.shape[1]
    widths = _expected_widths(lam, mu, servers, plan)
    if phases > lanes.MOST_PHASES:
        return widths.sum() * work.level(phases)

    # The widest systems may leave lanes empty.
    together = (widths.sum() + lanes.LANES * widths.max(initial=0)) * _shared_level(phases)
    unrolled = together if len(widths) > lanes.FEW else widths.sum() * solving_level(phases)

    # Those that lose most of their arrivals, or overflow a lane, take the general pass as well.
    swamped = plan[outlook.ARRIVALS] > _SWAMPED * servers * mu.max(axis=1)
    most_growth = 2 ** (_ROOM / lanes.stride_for(0, servers))
    overflowing = _heaviest_load(lam, mu) * most_growth < servers
    return unrolled + widths[swamped | overflowing].sum() * work.level(phases)


def expected_floor(lam: Floats, mu: Floats, q: Floats, servers: int) -> int:
    """The level from which a pass is expected to give the blocking of one system with arrivals."""
    plan = outlook.plan(lam[None], mu[None], q[None], servers)
    width = int(_expected_widths(lam[None], mu[None], servers, plan)[0])
    return servers - width if width else 0  # without a width it is idle, and no bound would hold


def rough_servers(traffic: Traffic, blocking: float) -> float:
    """A guess at `loss.required_servers`, good enough to foresee the work."""
    lam, mu, q = rates_of(traffic)
    spread = stationary.spread(traffic)
    tail = min(max(blocking * traffic.load / spread, _TINY_TAIL), 0.5)
    score = -NormalDist().inv_cdf(tail)
    for_spread = min(traffic.load + score * spread, float(_heaviest_load(lam, mu)))

    # A rare, long burst hardly shows in the variance, but the servers must take most of it.
    allowed_losses = blocking * traffic.mean_arrival_rate / traffic.phase_probabilities
    for_bursts = ((lam - allowed_losses) / (mu - np.diag(q))).max()
    return max(for_spread, for_bursts)


def _expected_widths(lam: Floats, mu: Floats, servers: int, plan: Floats) -> Floats:
    """The levels that each system will need: as planned, or all, or none without arrivals."""
    planned = plan[outlook.WIDTH]
    # No level is skipped if P(M = C) underflows, which Chernoff's bound can show beforehand.
    load = np.clip(_heaviest_load(lam, mu), _TINY_LOAD, max(servers, 1))
    chernoff_exponent = servers * np.log(max(servers, 1) / load) - servers + load
    needs_all = (chernoff_exponent > _LOG_UNDERFLOW) & (planned > 0)
    widths = np.where(needs_all, servers, planned)
    return np.where(plan[outlook.ARRIVALS] > 0, widths, 0.0)


def _heaviest_load(lam: Floats, mu: Floats) -> Floats:
    """The greatest load of a phase. M is stochastically below a Poisson count of this mean."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nanmax(lam / mu, axis=-1)
