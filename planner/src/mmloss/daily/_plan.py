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
from mmloss._planner import measures, units
from mmloss.call_log import Log
from mmloss.daily import _check, _notes, _servers
from mmloss.daily._days import Days, binned
from mmloss.daily._estimate import Pattern, estimate
from mmloss.daily._record import Plan
from mmloss.daily._servers import Day
from mmloss.model import Model
from mmloss.planning import Targets

_USUAL_EVERY = 1800.0  # seconds
_MOST_INTERVALS = 1440  # a day by the minute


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

    From a log of several days, the plan allows for how much they differ. One day shows no such
    variation, and is planned as Poisson traffic. So is each day of a forecast, which is a report
    whose counts are named as one or are not whole. Intervals without calls get no servers.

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
        The days to plan for. Those of a log share one plan. Monday is 0.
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
        For the resampling of days, and for what is drawn when days are played through the plan.
        The servers do not depend on it.
    progress : callable, optional
        Is called with a few words before each step.

    Returns
    -------
    Plan
        A row for each interval, the totals, and the result on held-out days.

    Notes
    -----
    If calls are lost, the plan is exact for the estimated traffic: see `mmloss.schedule`. If they
    wait, each interval is taken in its steady state, which is an approximation. It is poor after
    a steep fall, or if intervals last only a few holding times. So the plan is played through
    simulated days, and a note names the intervals that miss a target. A trend in the log gets a
    note, but is not carried forward, and no holiday is foreseen.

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
    if mean_holding_time is not None:
        mean_holding_time = checks.number("mean_holding_time=", mean_holding_time, checks.positive)
    unseen: tuple[str, ...] = ()
    if isinstance(log, str | os.PathLike):
        start = measures.held_from(system.waiting_places)
        log = call_log.read(log, holding_times=mean_holding_time is None, held_from=start)
        unseen = tuple(note for note in log.notes if note.startswith(("Warning", "Left out")))
    if not isinstance(log, Log):
        raise ValueError(f"log must be a path or a call_log.Log, but is a {type(log).__name__}")
    days = _days(log, every, hours, weekdays, mean_holding_time)
    days = replace(days, notes=unseen + days.notes)

    def planned(some: Days) -> Plan:
        return _planned(some, system, targets, shrinkage, seed, progress or (lambda step: None))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=r"mmloss\.(daily|planning)")
        if len(days) == 1 or not log.is_forecast:
            return planned(days)
        form = "%Y-%m-%d" if log.has_dates else "%a"
        return _joined([(one.dates[0].strftime(form), planned(one)) for one in days.each_alone()])


def _system(targets: Targets, places: int | Literal["auto"] | None, rate: float) -> Model:
    """The room and the patience, with traffic that only stands in for the day's."""
    if not isinstance(targets, Targets):
        raise ValueError(f"targets must be a planning.Targets, but is a {type(targets).__name__}")
    system = Model(Traffic.poisson(1 / 180, 1 / 180), None, None, rate, "s")
    if places == "auto":
        places = 0 if targets.blocking is not None and not system.abandonment_rate else None
    return replace(system, waiting_places=places)


def _days(
    log: Log,
    every: float | None,
    hours: tuple[float, float] | None,
    weekdays: Collection[int] | None,
    holding_time: float | None,
) -> Days:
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
    return days


def _joined(plans: list[tuple[str, Plan]]) -> Plan:
    """The plans of a forecast's named days as one. A note that is not for all names its day."""
    first = plans[0][1]
    shared = [note for note in first.notes if all(note in one.notes for _, one in plans)]
    own = [f"{day}: {note}" for day, one in plans for note in one.notes if note not in shared]
    return replace(
        first,
        intervals=tuple({**row, "day": day} for day, one in plans for row in one),
        days=len(plans),
        totals={name: sum(one.totals[name] for _, one in plans) for name in first.totals},
        notes=(*shared, *own),
    )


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
        "start": days.clocks,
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

    notes = [*pattern.notes, *_notes.about_trend(days), *_notes.about_intervals(days, system)]
    if system.waiting_places != 0:
        progress("the plan played through its day")
        play = _check.simulated(days, day, servers, targets.within, seed)
        notes += _notes.about_play(days, play, targets)
    if shrinkage:
        notes.append(_notes.WHOSE_MEASURES)
    check = _check.held_out(days, ours, system, targets.within, seed)
    erlangs_check = _check.held_out(days, erlangs, system, targets.within, seed)
    if check:
        notes.append(f"Each part of the log was held out of the fit in turn, with {check.method}.")
        notes += _notes.about_held_out(days, check.measures, targets)
    return Plan(
        intervals=rows,
        every=days.every,
        days=1 if days.is_single else len(days),
        totals=_totals(rows, days.every, days.covered[seen]),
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


def _in_words(model: Model) -> str:
    method = "Calls in progress are carried from each interval into the next."
    if model.waiting_places != 0:
        method = "Each interval is taken in its steady state, which is an approximation."
    return f"{planning.describe(model)}\n{method}"


def _tidy(values: np.ndarray) -> np.ndarray:
    """Without the last bits' noise, so that a forecast's 100 calls are not 99.99999999999999."""
    return np.array([float(f"{value:.12g}") for value in values])
