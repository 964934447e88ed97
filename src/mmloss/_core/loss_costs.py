"""How long the kernels of the loss system will take, in the seconds of `work`.

These forecasts decide whether a call is refused and whether it gets a thread, never its result.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from mmloss._core import stationary, work
from mmloss._core.checks import Floats
from mmloss._core.kernels import window
from mmloss._core.traffic import Traffic, rates_of

_TWO_PHASE_LEVEL = 19e-9  # the seconds for a level of the pass for two phases
_SHARED_LEVEL = 1.5e-9  # the same, for each system of a batch that fills the vector registers
_FEW_WIDTHS = 10**5  # up to this many servers, a large batch has systems enough at every width
_READING = 1.4  # a level takes this much longer if its blocking is read off
_ALL_ATTEMPTS = 4  # a window and all the narrower ones before it, as a multiple of that window
_SWAMPED = 4  # arrivals at this many times the greatest rate of service are mostly lost
_LOG_UNDERFLOW = 700  # e to the minus this is about the smallest double
_TINY_LOAD, _TINY_TAIL = 1e-100, 1e-300  # these keep a logarithm and a Normal quantile finite


def solving_level(phases: int) -> float:
    """The seconds for one level of `window.solve`."""
    return _TWO_PHASE_LEVEL if phases == 2 else work.level(phases)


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
    """The time for a large batch if no level can be skipped."""
    shares_passes = phases == 2 and servers <= _FEW_WIDTHS
    return systems * servers * (_SHARED_LEVEL if shares_passes else work.level(phases))


def seconds(lam: Floats, mu: Floats, servers: int, plan: Floats) -> float:
    """The time that `window.solve` is expected to take for a batch with this plan."""
    phases = lam.shape[1]
    widths = _expected_widths(lam, mu, servers, plan)
    if phases != 2:
        return widths.sum() * work.level(phases)

    # Two-phase systems of about one width share a pass.
    grades, counts = np.unique(np.round(window.GRADES * np.log2(widths + 1)), return_counts=True)
    per_level = np.maximum(counts * _SHARED_LEVEL, _TWO_PHASE_LEVEL)
    shared = 2 ** (grades / window.GRADES) @ per_level

    # Those that lose most of their arrivals then take the general pass as well.
    swamped = plan[window.ARRIVALS] > _SWAMPED * servers * mu.max(axis=1)
    return shared + widths[swamped].sum() * work.level(phases)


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
    planned = plan[window.WIDTH]
    # No level is skipped if P(M = C) underflows, which Chernoff's bound can show beforehand.
    load = np.clip(_heaviest_load(lam, mu), _TINY_LOAD, max(servers, 1))
    chernoff_exponent = servers * np.log(max(servers, 1) / load) - servers + load
    needs_all = (chernoff_exponent > _LOG_UNDERFLOW) & (planned > 0)
    widths = np.where(needs_all, servers, planned)
    return np.where(plan[window.ARRIVALS] > 0, widths, 0.0)


def _heaviest_load(lam: Floats, mu: Floats) -> Floats:
    """The greatest load of a phase. M is stochastically below a Poisson count of this mean."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nanmax(lam / mu, axis=-1)
