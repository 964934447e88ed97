"""The servers for each interval of a known pattern, and what they achieve.

If calls are lost, `mmloss.schedule` follows the system through the day, and is exact. If they wait,
each interval is taken on its own, in the steady state of its modulated traffic. That leaves out
the queue that one interval hands to the next, and lets a busy spell last beyond the interval.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mmloss import planning, schedule, waiting
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic
from mmloss._planner import measures
from mmloss.model import Model
from mmloss.planning import Targets

_ROUNDING = 1e-9  # a limit that is missed by this share of itself is met
_WITH_QUEUE = ("blocking", "delay", "abandonment", "service_level", "mean_wait", "occupancy")


@dataclass(frozen=True)
class Day:
    """A system through the day. In interval k its rates are those of `model` times the factors."""

    model: Model
    factors: Floats
    service_factors: Floats
    every: float
    cyclic: bool

    def steady(self, k: int) -> Model:
        """The system if interval k went on for ever."""
        traffic = self.model.traffic
        arrival_rates = self.factors[k] * traffic.arrival_rates
        service_rates = self.service_factors[k] * traffic.service_rates
        return replace(self.model, traffic=Traffic(arrival_rates, service_rates, traffic.generator))


def required(day: Day, targets: Targets, progress: Callable[[str], None]) -> np.ndarray:
    """The servers on duty in each interval; none where no calls come."""
    if day.model.waiting_places == 0:
        progress("all intervals")
        return _without_queue(day, targets)
    return each_on_its_own(day, targets, progress)


def each_on_its_own(day: Day, targets: Targets, progress: Callable[[str], None]) -> np.ndarray:
    """The servers for each interval's steady state. For Poisson traffic, Erlang's advice."""
    servers = np.zeros(len(day.factors), int)
    for k in range(len(servers)):
        progress(f"interval {k + 1} of {len(servers)}")
        servers[k] = planning.required_servers(day.steady(k), targets)
    return servers


def scheduled(day: Day, targets: Targets, servers: np.ndarray, shrinkage: float) -> np.ndarray:
    """The staff to schedule. Where Erlang's formula gave the servers, it is rounded only once."""
    if day.model.waiting_places != 0 and day.model.traffic.phases == 1:
        models = map(day.steady, range(len(servers)))
        return np.array([planning.staff(m, targets, shrinkage=shrinkage).scheduled for m in models])
    return np.ceil(servers / (1 - shrinkage) * (1 - _ROUNDING)).astype(int)


def achieved(day: Day, servers: np.ndarray, within: float | None) -> dict[str, Floats]:
    """Each measure that can happen in the system, with an entry for each interval."""
    model = day.model
    if model.waiting_places == 0:
        blocking, busy = _followed(day, servers)
        # Calls that outlast a fall in the servers can keep more busy than are on duty.
        occupancy = np.minimum(busy / np.maximum(servers, 1), 1)
        return {"blocking": blocking, "occupancy": np.where(servers > 0, occupancy, 0)}
    left_out = measures.impossible(model.waiting_places, model.abandonment_rate)
    if within is None:
        left_out.add("service_level")
    rows = [_steady_measures(day.steady(k), n, within) for k, n in enumerate(servers)]
    names = [name for name in _WITH_QUEUE if name not in left_out]
    return {name: np.array([row[name] for row in rows]) for name in names}


def _steady_measures(model: Model, servers: int, within: float | None) -> dict[str, float]:
    try:
        return planning.measures(model, servers, within=within)
    except waiting.UnstableError:  # Erlang's advice can be too little for any steady state
        return {"delay": 1.0, "service_level": 0.0, "mean_wait": math.inf, "occupancy": 1.0}


def _without_queue(day: Day, targets: Targets) -> np.ndarray:
    limits = targets.limits
    most_lost = measures.most_lost(limits)
    has_calls = day.factors > 0
    servers = has_calls.astype(int)
    if most_lost < 1:
        servers = schedule.required_servers(
            day.model.traffic,
            day.factors,
            day.every,
            most_lost,
            day.cyclic,
            service_factors=day.service_factors,
        )
    if "occupancy" not in limits:
        return servers
    # More servers carry more calls, some into the next interval, so repeat until it holds.
    while True:
        blocking, busy = _followed(day, servers)
        for_the_cap = np.ceil(busy / limits["occupancy"] * (1 - _ROUNDING)).astype(int)
        for_the_loss = servers + (blocking > most_lost * (1 + _ROUNDING))
        enough = np.where(has_calls, np.maximum(for_the_cap, for_the_loss), 0)
        if (enough == servers).all():
            return servers
        servers = enough


def _followed(day: Day, servers: np.ndarray) -> tuple[Floats, Floats]:
    """The blocking and the mean number busy in each interval of a loss system."""
    found = schedule.solve(
        day.model.traffic,
        day.factors,
        servers,
        day.every,
        day.cyclic,
        service_factors=day.service_factors,
    )
    return found.blocking, found.mean
