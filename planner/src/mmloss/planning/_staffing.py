"""The fewest servers for a load, and the greatest load for some servers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from mmloss import erlang, loss, waiting
from mmloss._core import checks, search
from mmloss._planner.measures import most_lost
from mmloss.model import Model
from mmloss.planning import _measures, _systems, _targets
from mmloss.planning._targets import Targets

_ROUNDING = 1e-12  # a limit that is missed by this share of itself is met
_GREATEST_OVERLOAD = 1e6  # erlangs a server, at which the search for a load gives up


@dataclass(frozen=True)
class Staffing:
    """How many must be on duty, and how many must be scheduled for that.

    Attributes
    ----------
    servers : int
        The fewest on duty that meet the targets; 0 only if there are no calls.
    fractional : float
        For Poisson traffic, the real number that just meets them. Otherwise `servers`.
    after_shrinkage : float
        `fractional` / (1 − shrinkage).
    scheduled : int
        `after_shrinkage`, rounded up, and never less than `servers`.
    """

    servers: int
    fractional: float
    after_shrinkage: float
    scheduled: int


def required_servers(model: Model, targets: Targets, *, redials: float = 0.0) -> int:
    """The fewest servers that meet every target.

    Parameters
    ----------
    model : Model
        The system. Its `servers` are not used.
    targets : Targets
        What it must achieve. A target that the model cannot miss, such as `blocking` in an
        unlimited room, gets a UserWarning, or a ValueError if there is no other.
    redials : float
        The share of blocked attempts that are made again, as in `measures`.

    Returns
    -------
    int
        0 only if there are no calls. The limits are those of `loss.required_servers` and
        `waiting.required_servers`.

    Examples
    --------
    >>> from mmloss import Traffic, planning
    >>> from mmloss.model import Model
    >>> bursty = Traffic([12, 2], [1, 1], [[-1, 1], [1, -1]])
    >>> planning.required_servers(Model(bursty), planning.Targets(blocking=0.01))
    18
    """
    redials = _systems.checked_redials(model, redials)
    return _whole_servers(model, _targets.binding(model, targets), targets.within, redials)


def staff(
    model: Model, targets: Targets, *, shrinkage: float = 0.0, redials: float = 0.0
) -> Staffing:
    """The servers that are required, and the staff to schedule so that they are on duty.

    For Poisson traffic Erlang's formulas are continued to a real number of servers, so that the
    staff is rounded once, after shrinkage. For a cap on occupancy, that number is the mean number
    busy over the cap.

    Parameters
    ----------
    model : Model
        The system. Its `servers` are not used.
    targets : Targets
        What it must achieve, as in `required_servers`.
    shrinkage : float
        The share of paid time that is spent off duty, from 0 to below 1.
    redials : float
        The share of blocked attempts that are made again, as in `measures`.

    Returns
    -------
    Staffing
        The servers on duty, before and after rounding, and the staff to schedule.

    Examples
    --------
    100 calls in 30 minutes, of 3 minutes each, and 80% to be answered within 20 seconds:

    >>> from mmloss import Traffic, planning
    >>> from mmloss.model import Model
    >>> centre = Model(Traffic.poisson(100 / 30, 1 / 3), waiting_places=None, time_unit="min")
    >>> targets = planning.Targets(service_level=0.8, within=20 / 60)
    >>> found = planning.staff(centre, targets, shrinkage=0.3)
    >>> found.servers, found.scheduled
    (14, 19)
    """
    redials = _systems.checked_redials(model, redials)
    shrinkage = checks.number("shrinkage=", shrinkage, checks.nonnegative)
    checks.refuse(shrinkage >= 1, "shrinkage=", shrinkage, "be a share below 1")
    limits = _targets.binding(model, targets)
    servers = _whole_servers(model, limits, targets.within, redials)
    fractional = float(servers)
    if servers and model.traffic.phases == 1:
        fractional = _fractional_servers(model, limits, targets.within, redials, servers)
    after_shrinkage = fractional / (1 - shrinkage)
    scheduled = servers
    if shrinkage:
        scheduled = max(math.ceil(after_shrinkage * (1 - _ROUNDING)), servers)
    return Staffing(servers, fractional, after_shrinkage, scheduled)


def greatest_load(
    model: Model, targets: Targets, servers: int | None = None, *, redials: float = 0.0
) -> float:
    """The most traffic that some servers can be offered while they meet every target.

    Parameters
    ----------
    model : Model
        The system. All its arrival rates are scaled by one factor, so only their ratios matter.
    targets : Targets
        What it must achieve, as in `required_servers`. Those that hold at every load are refused.
    servers : int, optional
        In place of the model's own.
    redials : float
        The share of blocked attempts that are made again, as in `measures`.

    Returns
    -------
    float
        The load of first attempts, in erlangs. Times the mean service rate, it is the calls in a
        unit of time.

    Examples
    --------
    The calls of 3 minutes that 14 agents can take in 30 minutes:

    >>> from mmloss import Traffic, planning
    >>> from mmloss.model import Model
    >>> centre = Model(Traffic.poisson(1, 1 / 3), servers=14, waiting_places=None)
    >>> load = planning.greatest_load(centre, planning.Targets(service_level=0.8, within=20 / 60))
    >>> round(load / 3 * 30, 4)
    108.6849
    """
    redials = _systems.checked_redials(model, redials)
    on_duty = _measures.checked_servers(model, servers)
    limits = _targets.binding(model, targets)
    if not model.traffic.load:
        raise ValueError("the model has no arrivals to scale; give it any positive arrival rate")
    if not on_duty:
        return 0.0
    if limits.keys() == {"mean_wait"} and limits["mean_wait"] >= _longest_wait(model, on_duty):
        raise ValueError(
            "mean_wait= is met at every load, since callers give up or are turned away; "
            "add another target"
        )
    within = targets.within if "service_level" in limits else None
    ceiling = _GREATEST_OVERLOAD * on_duty

    def excess(load: float) -> float:
        loaded = _systems.at_load(model, load)
        try:
            found = _measures.solved(loaded, on_duty, within, redials)
        except waiting.UnstableError:
            return 1.0  # any positive number: without a steady state the targets are missed
        found.setdefault("delay", found["blocking"])  # without a queue, the two are the same
        if "occupancy" in limits:
            found["occupancy"] = _measures.occupancy(loaded, on_duty, found)
        worst = max(_excess(name, found[name], limit) for name, limit in limits.items())
        if worst < 0 and load == ceiling:
            raise ValueError(
                f"the limit on {' and '.join(f'{name}=' for name in limits)} holds at every load, "
                f"even at {ceiling:g} erlangs; add another target, or a tighter one"
            )
        return worst

    guess = on_duty / 2
    if model.traffic.phases == 1:  # square-root staffing: a long step into overload is dear
        guess = max(guess, on_duty - math.sqrt(on_duty))
    return search.root(excess, guess, ceiling)


def _excess(name: str, value: float, limit: float) -> float:
    """The share of its limit by which a measure misses it; negative if it is met."""
    return 1 - value / limit if name == "service_level" else value / limit - 1


def _longest_wait(model: Model, servers: int) -> float:
    """A bound on the mean wait at any load: that of the last in a full room, at the slowest."""
    rate = model.abandonment_rate
    if model.waiting_places:
        rate += servers * float(model.traffic.service_rates.min()) / model.waiting_places
    return 1 / rate if rate else math.inf


def _whole_servers(
    model: Model, limits: dict[str, float], within: float | None, redials: float
) -> int:
    """The fewest that serve the callers well enough, and more if those would be too busy."""
    if not model.traffic.load:
        return 0
    servers = int(_for_callers(model, limits, within, redials, fractional=False))
    if "occupancy" not in limits:
        return servers
    cap = limits["occupancy"] * (1 + _ROUNDING)
    guess = math.ceil(model.traffic.load / cap)
    return search.fewest(lambda n: _occupancy(model, n, redials) <= cap, guess, least=servers)


def _fractional_servers(
    model: Model, limits: dict[str, float], within: float | None, redials: float, whole: int
) -> float:
    """`_whole_servers` as a real number, given its answer `whole`."""
    servers = _for_callers(model, limits, within, redials, fractional=True)
    if "occupancy" not in limits:
        return servers
    share_of_cap = min(_occupancy(model, whole, redials) / limits["occupancy"], 1.0)
    return max(servers, whole * share_of_cap)


def _for_callers(
    model: Model, limits: dict[str, float], within: float | None, redials: float, fractional: bool
) -> float:
    """The servers for every limit but that on occupancy, which the solvers do not know."""
    targets: dict[str, Any] = {name: limits[name] for name in limits if name != "occupancy"}
    if not targets:
        return 0.0 if fractional else 1
    if model.waiting_places != 0:
        if "service_level" in limits:
            targets["within"] = within
        room = _systems.room(model)
        return waiting.required_servers(model.traffic, *room, fractional=fractional, **targets)
    blocking = most_lost(limits)
    if redials:
        # Where the target is just met, that share of all attempts is blocked.
        model = _systems.at_load(model, model.traffic.load / (1 - redials * blocking))
    if fractional:
        return float(erlang.erlang_b_servers(model.traffic.load, blocking))
    return loss.required_servers(model.traffic, blocking)


def _occupancy(model: Model, servers: int, redials: float) -> float:
    try:
        found = _measures.solved(model, servers, None, redials)
    except waiting.UnstableError:
        return math.inf
    return _measures.occupancy(model, servers, found)
