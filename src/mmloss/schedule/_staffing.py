"""The least plan that meets a blocking target in every interval of a day.

A server lowers the blocking of its own interval. But it admits calls that are carried over, so it
can only raise that of the others. So no interval gains from a surplus elsewhere. Giving each in
turn the fewest that it needs yields a plan that is nowhere above any other that meets the target.

A cyclic day is staffed in rounds, each from the cyclic law of the last plan. The plans rise from
below and never pass the least one, so the first that repeats itself is the least.
"""

import math
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from mmloss._core import search
from mmloss._core.checks import Floats
from mmloss.schedule._day import Day

_USUAL_PASSES = 2  # through each interval: with enough servers, and with one too few
_LONGEST_JUMP = 3  # from a first guess, in standard deviations


def least_plan(day: Day, target: float) -> list[int]:
    """The servers of each interval."""
    loads = _offered_loads(day)
    seconds = 0.0
    for load, rates in zip(loads, day.rates, strict=True):
        seconds += day.intervals.seconds(int(load * (1 - target)) + 1, rates)
    day.intervals.budget.foresee(_USUAL_PASSES * seconds)

    if not day.cyclic or day.forgets:
        plan = _first_round(day, target, loads)
    else:
        plan = _level_plan(day, target)
    while day.cyclic:
        raised = _next_round(day, target, plan)
        if raised == plan:
            break
        plan = raised
    return plan


@dataclass
class _Rule:
    """A square-root rule that learns from each interval. It only says where to look first."""

    variation: float  # of λ over the phases: its variance over its squared mean
    hedge: float = 1.5  # the servers above the load, in standard deviations
    slope: float = 2.0  # the fall of log(blocking) over one standard deviation

    def deviation(self, load: float) -> float:
        return math.sqrt(1 + load + self.variation * load**2)


def _first_round(day: Day, target: float, loads: list[float]) -> list[int]:
    """The least plan for a day that starts empty."""
    traffic = day.intervals.traffic
    busyness = traffic.arrival_rates / (traffic.mean_arrival_rate or 1)
    rule = _Rule(min(float(traffic.phase_probabilities @ (busyness - 1) ** 2), 1))
    law, plan = day.empty, []
    for k, load in enumerate(loads):
        servers, law = _staffed(day, k, law, target, load, rule)
        plan.append(servers)
    return plan


def _staffed(
    day: Day, k: int, law: Floats, target: float, load: float, rule: _Rule
) -> tuple[int, Floats]:
    """The fewest servers for interval k, and the law that they leave. The rule is updated."""
    cross = cache(partial(day.cross, k, law))
    if not day.rates[k].arrival.any():
        return 0, cross(0).law

    def excess(servers: int) -> float:
        return math.log(max(cross(servers).blocking / target, 1e-100))

    deviation = rule.deviation(load)
    guess = max(math.ceil(load + rule.hedge * deviation), 1)
    jump = min(max(excess(guess) / rule.slope, -_LONGEST_JUMP), _LONGEST_JUMP)
    guess = math.ceil(guess + jump * deviation)
    servers = search.fewest(lambda count: cross(count).blocking <= target, guess, least=1)
    if servers > 1 and (fall := excess(servers - 1) - excess(servers)) > 0:
        rule.slope = fall * deviation
        rule.hedge = (servers + excess(servers) / fall - load) / deviation
    return servers, cross(servers).law


def _next_round(day: Day, target: float, plan: list[int]) -> list[int]:
    """The plan, raised as far as a day needs that starts in its cyclic law."""
    law, raised = day.start(plan), []
    for k, least in enumerate(plan):
        servers, law = _raised(day, k, law, target, least)
        raised.append(servers)
    return raised


def _raised(day: Day, k: int, law: Floats, target: float, least: int) -> tuple[int, Floats]:
    cross = cache(partial(day.cross, k, law))
    servers = search.fewest(lambda count: cross(count).blocking <= target, least, least)
    return servers, cross(servers).law


def _level_plan(day: Day, target: float) -> list[int]:
    """A start for calls that last days, with which a round adds only one day's arrivals.

    The interval with the fewest servers in the least plan would meet the target if all others had
    as few. So that plan is nowhere below the lowest level plan with which some interval meets it.
    """
    is_open = [bool(rates.arrival.any()) for rates in day.rates]

    def level(servers: int) -> list[int]:
        return [servers * opened for opened in is_open]

    def suits_some(servers: int) -> bool:
        blocking, *_ = day.follow(day.start(level(servers)), level(servers))
        return bool((blocking[is_open] <= target).any())

    if not any(is_open):
        return level(0)
    arrival, service = np.sum(day.rates, axis=0) @ day.intervals.traffic.phase_probabilities
    return level(search.fewest(suits_some, int(arrival / service), least=1))


def _offered_loads(day: Day) -> list[float]:
    """Roughly the calls in progress in each interval, if the day starts empty and none is lost."""
    alpha = day.intervals.traffic.phase_probabilities
    present, loads = 0.0, []
    for rates in day.rates:
        service = float(alpha @ rates.service)
        stays = service * day.intervals.length
        arrived = float(alpha @ rates.arrival) / service * -math.expm1(-stays)
        at_end = present * math.exp(-stays) + arrived
        start_weight = 1 / (2 + stays)  # from a half in a short interval to 0 in a long one
        loads.append(start_weight * present + (1 - start_weight) * at_end)
        present = at_end
    return loads
