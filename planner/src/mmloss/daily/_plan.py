"""The steps from a log to a plan: bin, estimate, staff, and check."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from mmloss import call_log, planning
from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic
from mmloss._planner import units
from mmloss.call_log import Log
from mmloss.daily import _check, _servers
from mmloss.daily._days import Days, binned
from mmloss.daily._estimate import Pattern, estimate
from mmloss.daily._record import Plan
from mmloss.daily._servers import Day
from mmloss.model import Model
from mmloss.planning import Targets

_USUAL_EVERY = 1800.0  # seconds
_MOST_INTERVALS = 1440  # a day by the minute
_CLEARLY_MISSED = 1.25  # times the limit, on held-out days: less may be their own noise
_LONG_STAY = 12 * units.HOUR  # stays this long smooth out the time of day
_SHORT_INTERVAL = 5  # mean holding times: in less, a queue is far from its steady state


def plan(
    log: Log | str | os.PathLike[str],
    every: float | None,
    targets: Targets,
    *,
    hours: tuple[float, float] | None = None,
    weekdays: Collection[int] | None = None,
    mean_holding_time: float | None = None,
    waiting_places: int | Literal["auto"] | None = "auto",
    abandonment_rate: float = 0.0,
    shrinkage: float = 0.0,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> Plan:
    """The servers that meet the targets in each interval of the day.

    From several days, the plan allows for how much they differ. One day, such as a forecast, shows
    no such variation, and is planned as Poisson traffic. Intervals without calls get no servers.

    Parameters
    ----------
    log : call_log.Log or path
        Calls, or counts of calls. For a file that needs reading options, use `call_log.read`.
    every : float or None
        The length of an interval, in seconds. For a report it must be a multiple of the report's
        own. None stands for that, or for half an hour in a log of calls.
    targets : planning.Targets
        What each interval must achieve. Their times are in seconds.
    hours : (float, float), optional
        Opening and closing, in *seconds* after midnight, as in `call_log.Log.select`.
    weekdays : collection of int, optional
        The days to plan for, which share one plan. Monday is 0.
    mean_holding_time : float, optional
        Seconds, in place of the log's own.
    waiting_places : int, None or "auto"
        The size of the waiting room: 0 if calls are lost, and None if it is unlimited. "auto" is
        unlimited, unless `blocking` is a target and there is no `abandonment_rate`: then it is 0.
    abandonment_rate : float
        One over the callers' mean patience in seconds.
    shrinkage : float
        The share of paid time that is spent off duty, from 0 to below 1.
    seed : int
        For the resampling of days, and for what the replay of held-out days has to draw. The
        servers do not depend on it.
    progress : callable, optional
        Is called with a few words before each step.

    Returns
    -------
    Plan
        A row for each interval, the totals, and the result on held-out days.

    Notes
    -----
    If calls are lost, the plan is exact for the estimated traffic: see `mmloss.schedule`. If they
    wait, each interval is taken in its steady state, which is an approximation. It is poor if
    intervals last only a few holding times. No trend or holiday is foreseen.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas
    >>> from mmloss import daily, planning
    >>> targets = planning.Targets(service_level=0.8, within=20)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "forecast.csv")
    ...     _ = path.write_text("time,calls\\n08:00,0\\n08:30,20\\n09:00,100\\n")
    ...     found = daily.plan(path, 1800, targets, mean_holding_time=180)
    >>> pandas.DataFrame(found)[["start", "load", "servers"]]
       start  load  servers
    0  08:00   0.0        0
    1  08:30   2.0        4
    2  09:00  10.0       14
    """
    system = _system(targets, waiting_places, abandonment_rate)
    # This refuses targets and shrinkage that make no sense, and warns of those that are idle.
    planning.staff(system, targets, shrinkage=shrinkage)
    seed = checks.seed(seed)
    days = _days(log, every, hours, weekdays, mean_holding_time)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=r"mmloss\.(daily|planning)")
        return _planned(days, system, targets, shrinkage, seed, progress or (lambda step: None))


def _system(targets: Targets, places: int | Literal["auto"] | None, rate: float) -> Model:
    """The room and the patience, with traffic that only stands in for the day's."""
    if not isinstance(targets, Targets):
        raise ValueError(f"targets must be a planning.Targets, but is a {type(targets).__name__}")
    system = Model(Traffic.poisson(1 / 180, 1 / 180), None, None, rate, "s")
    if places == "auto":
        places = 0 if targets.blocking is not None and not system.abandonment_rate else None
    return replace(system, waiting_places=places)


def _days(
    log: Log | str | os.PathLike[str],
    every: float | None,
    hours: tuple[float, float] | None,
    weekdays: Collection[int] | None,
    holding_time: float | None,
) -> Days:
    unseen: tuple[str, ...] = ()
    if isinstance(log, str | os.PathLike):
        log = call_log.read(log, holding_times=holding_time is None)
        unseen = tuple(note for note in log.notes if note.startswith(("Warning", "Left out")))
    if not isinstance(log, Log):
        raise ValueError(f"log must be a path or a call_log.Log, but is a {type(log).__name__}")
    if holding_time is not None:
        holding_time = checks.number("mean_holding_time=", holding_time, checks.positive)
    if every is None:
        every = log.interval or _USUAL_EVERY
    stretches = log.select(hours, weekdays, mean_holding_time=holding_time)
    if log.interval == 1 and sum(part.duration for part in stretches) <= _MOST_INTERVALS:
        raise ValueError(
            "the rows are one second apart, so they seem to be numbered; give each its time of "
            "day, such as 08:30"
        )
    days = binned(stretches, every, hours, holding_time)
    if len(days.starts) > _MOST_INTERVALS:
        raise ValueError(
            f"the day would have {len(days.starts)} intervals, and the limit is "
            f"{_MOST_INTERVALS}; give a longer every=, which is {units.in_words(every)}"
        )
    if days.loses_overnight_calls and len(days.starts) * every > units.DAY:
        raise ValueError(
            f"calls of {units.in_words(days.usual_holding_time)} run on into the next day, so "
            f"every= must divide the day, but is {units.in_words(every)}"
        )
    if not days.is_single and (days.arrivals % 1).any():
        raise ValueError(
            f"the counts are not whole, so they are a forecast, but of {len(days)} days. Plan one "
            "day at a time: choose it with weekdays=, or keep only its rows"
        )
    return replace(days, notes=unseen + days.notes)


def _planned(
    days: Days,
    system: Model,
    targets: Targets,
    shrinkage: float,
    seed: int,
    progress: Callable[[str], None],
) -> Plan:
    def modulated(some: Days, pattern: Pattern) -> Day:
        model = replace(system, traffic=pattern.traffic)
        return Day(model, pattern.factors, pattern.service_factors, some.every, some.cyclic)

    def ours(some: Days) -> np.ndarray:
        step = f"the plan without {len(days) - len(some)} of the days"
        day = modulated(some, estimate(some))
        return _servers.required(day, targets, lambda part: progress(f"{step}, {part}"))

    def erlangs(some: Days) -> np.ndarray:
        pattern = estimate(some)
        steady = replace(system, traffic=Traffic.poisson(1, 1 / some.usual_holding_time))
        day = replace(modulated(some, pattern), model=steady, factors=pattern.rates)
        return _servers.each_on_its_own(day, targets, lambda part: None)

    progress("the traffic")
    pattern = estimate(days)
    day = modulated(days, pattern)
    servers = _servers.required(day, targets, lambda part: progress(f"the servers, {part}"))
    advised = erlangs(days)
    progress("what the servers achieve")
    unknown = np.full(len(servers), None)
    low, high = _check.server_range(days, servers, seed) or (unknown, unknown)
    columns = {
        "start": np.array([_clock(start) for start in days.starts]),
        "calls": _tidy(pattern.rates * days.every),
        "mean_holding_time": _tidy(days.usual_holding_time / pattern.service_factors),
        "load": _tidy(pattern.loads),
        "servers": servers,
        "servers_low": low,
        "servers_high": high,
        "agents": _servers.scheduled(day, targets, servers, shrinkage),
        **_servers.achieved(day, servers, targets.within),
        "erlang_servers": advised,
    }
    for name, values in _servers.achieved(day, advised, targets.within).items():
        columns[f"erlang_{name}"] = values
    seen = days.observed.any(axis=0)
    cells = zip(*(values[seen].tolist() for values in columns.values()), strict=True)
    rows = tuple(dict(zip(columns, row, strict=True)) for row in cells)

    notes = [*pattern.notes, *_cautions(days, system, columns["start"])]
    check = _check.held_out(days, ours, system, targets.within, seed)
    erlangs_check = _check.held_out(days, erlangs, system, targets.within, seed)
    if check:
        notes.append(f"Each part of the log was held out of the fit in turn, with {check.method}.")
        notes += _misses(check.measures, targets)
    return Plan(
        intervals=rows,
        every=days.every,
        days=1 if days.is_single else len(days),
        totals=_totals(rows, days.every, _covered(days)[seen]),
        held_out=_among(columns, check),
        erlang_held_out=_among(columns, erlangs_check),
        system=_in_words(day.model),
        formula=planning.formula(system),
        notes=tuple(notes),
    )


def _among(names: Collection[str], check: _check.HeldOut | None) -> dict[str, float] | None:
    """The held-out results for the measures that the table has."""
    if check is None:
        return None
    return {name: value for name, value in check.measures.items() if name in names}


def _totals(rows: tuple[dict[str, Any], ...], every: float, covered: Floats) -> dict[str, float]:
    totals = {"calls": float(covered @ [row["calls"] for row in rows])}
    for name in ("server", "agent", "erlang_server"):
        on_duty = float(covered @ [row[f"{name}s"] for row in rows])
        totals[f"{name}_hours"] = on_duty * every / units.HOUR
    return totals


def _covered(days: Days) -> Floats:
    """The share of each interval that the log covers, on the day that covers most."""
    return np.asarray((days.seconds.sum(axis=2).max(axis=0) / days.every).round(9))


def _in_words(model: Model) -> str:
    method = "Calls in progress are carried from each interval into the next."
    if model.waiting_places != 0:
        method = "Each interval is taken in its steady state, which is an approximation."
    return f"{planning.describe(model)}\n{method}"


def _cautions(days: Days, system: Model, starts: np.ndarray) -> list[str]:
    def which(some: np.ndarray) -> str:
        return str(some[0]) if len(some) == 1 else f"{len(some)} intervals, the first at {some[0]}"

    cautions = []
    covered = _covered(days)
    if len(missing := starts[covered == 0]):
        cautions.append(f"The log has nothing for {which(missing)}, so neither has the plan.")
    if len(partial := starts[(covered > 0) & (covered < 1)]):
        cautions.append(
            f"The log covers only a part of the interval at {', '.join(partial)}. Its calls are "
            "scaled up to the whole, at the same rate. The day's totals count only that part."
        )
    if system.waiting_places != 0 and days.every < _SHORT_INTERVAL * days.usual_holding_time:
        cautions.append(
            f"An interval lasts under {_SHORT_INTERVAL} holding times, so its steady state is a "
            "poor guide: the real load lags behind the arrivals."
        )
    idle = starts[(covered > 0) & (days.rates == 0)]
    if len(idle) and days.usual_holding_time > days.every:
        cautions.append(
            f"There are no new calls for {which(idle)}, so the plan has no servers there. Earlier "
            "calls will still be in progress, and the totals leave out those who finish them."
        )
    if days.loses_overnight_calls:
        cautions.append(
            "The plan starts each day empty, but calls this long would still be there from the day "
            "before, so it has too few servers. Give it all 24 hours."
        )
    if days.usual_holding_time > _LONG_STAY:
        cautions.append(
            f"Calls last {units.in_words(days.usual_holding_time)} on average, so the time of day "
            "matters little, and single days say little of their load. One number of servers, "
            "from mmloss fit and mmloss staff, is likely to be a better plan."
        )
    return cautions


def _misses(achieved: dict[str, float], targets: Targets) -> list[str]:
    """A note for each target that the held-out days missed by a clear margin."""
    notes = []
    for name, limit in targets.limits.items():
        value = achieved[name]
        if name == "service_level":
            value, limit = 1 - value, 1 - limit
        if value > _CLEARLY_MISSED * limit:
            notes.append(
                f"On held-out days the plan missed `{name}`. The days differ in a way that it does "
                "not capture. Give it more days, a tighter target, or weekdays= that are alike."
            )
    return notes


def _tidy(values: np.ndarray) -> np.ndarray:
    """Without the last bits' noise, so that a forecast's 100 calls are not 99.99999999999999."""
    return np.array([float(f"{value:.12g}") for value in values])


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")
