"""Run the kernels of the loss system within the limit on work, and within reach of Ctrl-C.

A forecast or a thread costs more than a small system does. So each function first takes the quick
way if it can, and turns to `_costs` only for what may be long.
"""

import math
import os

import numpy as np

from mmloss._core import stationary, work
from mmloss._core.checks import Floats
from mmloss._core.kernels import ascent, outlook
from mmloss._core.stationary import MAX_SERVERS
from mmloss._core.traffic import Traffic, rates_of
from mmloss.loss import _costs
from mmloss.loss._kernels import lanes, sweep, window

_CHUNK = 25_000  # systems that a thread takes at a time
_ROOM_TO_GROW = 8  # a window is tried the quick way if it stays quick at this many times its width
_SEARCH_STEPS = 20  # about as many systems as a search for a load solves


def one_system(lam: Floats, mu: Floats, q: Floats, servers: int) -> list[float]:
    """The fields of `loss.Measures`."""
    phases = len(lam)
    batch, unrolled = (lam[None], mu[None], q[None]), lanes.unrolled_phases(phases)
    plan = outlook.plan(*batch, servers)
    few = _costs.quick_levels(phases)
    if servers <= few or _ROOM_TO_GROW * plan[outlook.WIDTH, 0] <= few:
        fields = window.solve(*batch, unrolled, servers, plan, few, work.LOWERED)[:, 0].tolist()
        if fields[window.STATUS] != window.TOO_WIDE:
            return _accepted(fields, phases)
        plan = outlook.plan(*batch, servers)  # the attempt may have moved the centre

    seconds = _costs.seconds(lam[None], mu[None], servers, plan)
    work.affordable(seconds, f"servers is too large for this system, at {servers}")
    most = _costs.most_levels(phases)
    _compile(*batch)
    fields = work.run(math.inf, window.solve, *batch, unrolled, servers, plan, most)[:, 0].tolist()
    return _accepted(fields, phases)


def many_systems(lam: Floats, mu: Floats, q: Floats, servers: int, threads: int) -> Floats:
    """The fields of `loss.Measures`, as the rows of a read-only array."""
    systems, phases = lam.shape
    parts = [slice(first, first + _CHUNK) for first in range(0, max(systems, 1), _CHUNK)]
    plans = {part.start: outlook.plan(lam[part], mu[part], q[part], servers) for part in parts}
    threads = min(threads, len(parts))

    if _costs.seconds_at_most(systems, phases, servers) > work.LIMIT:
        seconds = sum(
            _costs.seconds(lam[part], mu[part], servers, plans[part.start]) for part in parts
        )
        cause = f"servers is too large for {systems} systems of {phases} phases, at {servers}"
        work.affordable(seconds / threads, f"{cause}, with threads={threads}")

    most = _costs.most_levels(phases)
    unrolled = lanes.unrolled_phases(phases)
    calls = [
        (lam[part], mu[part], q[part], unrolled, servers, plans[part.start], most) for part in parts
    ]
    _compile(lam, mu, q)
    if len(calls) == 1:
        fields = work.run(systems * servers * work.level(phases), window.solve, *calls[0])
    else:
        fields = np.hstack(work.run_in_threads(window.solve, calls, threads))

    failed = np.flatnonzero(fields[window.STATUS] != window.SOLVED)
    if failed.size:
        raise _refusal(fields[window.STATUS, failed[0]], f"system {failed[0]}", phases)
    fields.flags.writeable = False
    return fields[: window.STATUS]


def blocking_curve(lam: Floats, mu: Floats, q: Floats, tops: np.ndarray) -> Floats:
    """The blocking with each of these numbers of servers, which ascend from 1 or more."""
    lowest, highest = int(tops[0]), int(tops[-1])
    budget = work.Budget(f"servers is too large for this system, at {lowest} to {highest}")
    floor = min(_costs.expected_floor(lam, mu, q, top) for top in (lowest, highest))
    sums = np.empty((len(tops), sweep.SUMS))
    while True:
        seconds = (highest - floor + len(tops)) * work.level(len(lam))
        budget.run(seconds, sweep.any_phases, lam, mu, q, floor, tops, 0.0, sums)
        # The floor adds at most the leak to the rate of lost arrivals.
        if floor == 0 or (sums[:, sweep.LEAK] <= window.TOLERANCE * sums[:, sweep.LOST]).all():
            break
        floor = max(lowest - 2 * (lowest - floor), 0)

    arrivals = outlook.plan(lam[None], mu[None], q[None], 1)[outlook.ARRIVALS, 0]
    with np.errstate(all="ignore"):
        scaled = sums[:, sweep.LOST] / arrivals / sums[:, sweep.MASS]
        if not (np.isfinite(scaled) & (scaled > 0)).all():
            raise stationary.too_far_apart("this system")
        return np.minimum(np.ldexp(scaled, -sums[:, sweep.EXPONENT].astype(np.int64)), 1)


def climb_to_target(traffic: Traffic, target: float, least: int) -> int:
    """The first number of servers whose blocking meets the target, given that it is ≥ `least`.

    The climb leaves out the lowest levels without a proof, so its answer is to be confirmed.
    """
    lam, mu, q = rates_of(traffic)
    width = outlook.plan(lam[None], mu[None], q[None], least)[outlook.WIDTH, 0]
    floor = least - int(width)
    step = _costs.climbing_level(traffic.phases)

    top = min(floor + int(work.QUICK / step), MAX_SERVERS)
    if least < top:
        reached, _, _ = work.run(work.QUICK, ascent.ascend, lam, mu, q, floor, top, target)
        if reached < top:
            return reached

    rough = max(_costs.rough_servers(traffic, target), least)
    confirming = 2 * _costs.solving_level(traffic.phases)
    seconds = (rough - floor) * (step + confirming)
    work.affordable(seconds, f"traffic needs roughly {rough:.2g} servers")
    top = min(floor + int(work.LIMIT / step), MAX_SERVERS)
    reached, _, _ = work.run(math.inf, ascent.ascend, lam, mu, q, floor, top, target)
    if reached == top:
        raise ValueError(f"traffic needs more than {top} servers, too many for one call")
    return reached


def foresee_search(lam: Floats, mu: Floats, q: Floats, servers: int) -> None:
    """Refuse a search among systems like this one, if it cannot be afforded."""
    if _SEARCH_STEPS * servers * work.level(len(lam)) <= work.LIMIT:
        return
    lam, mu, q = (rates[None] for rates in rates_of(Traffic(lam, mu, q)))
    seconds = _costs.seconds(lam, mu, servers, outlook.plan(lam, mu, q, servers))
    work.affordable(_SEARCH_STEPS * seconds, f"servers is too large for this traffic, at {servers}")


def default_threads() -> int:
    """Every core that numba may use, or fewer if OMP_NUM_THREADS says so."""
    import numba  # slow to import, and not needed for one small system

    cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return min(cores, int(asked))
    return cores


def _compile(lam: Floats, mu: Floats, q: Floats) -> None:
    """Solve none of these systems, so that their kernel is compiled where Ctrl-C can reach it."""
    unrolled = lanes.unrolled_phases(lam.shape[1])
    no_plans = outlook.plan(lam[:0], mu[:0], q[:0], 1)
    window.solve(lam[:0], mu[:0], q[:0], unrolled, 1, no_plans, 1, work.LOWERED)


def _accepted(fields: list[float], phases: int) -> list[float]:
    if fields[window.STATUS] != window.SOLVED:
        raise _refusal(fields[window.STATUS], "this system", phases)
    return fields[: window.STATUS]


def _refusal(status: float, system: str, phases: int) -> ValueError:
    """The error for a system that `window.solve` has not solved."""
    if status == window.OVERFLOWED:
        return stationary.too_far_apart(system)
    return ValueError(
        f"servers is too large for {system}: it needs more than "
        f"{_costs.most_levels(phases)} levels, the limit for its number of phases"
    )
