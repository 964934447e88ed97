"""What the user of a plan should beware of, in sentences."""

from __future__ import annotations

import numpy as np

from mmloss._core.checks import Floats
from mmloss._planner import trend, units
from mmloss.daily._days import Days
from mmloss.daily._estimate import day_levels, ordinary
from mmloss.model import Model
from mmloss.planning import Targets

_CLEARLY_MISSED = 1.25  # times the limit, on held-out days: less may be their own noise
_FEW_POINTS = 1.1  # times the limit, in simulated days: 78% in time where 80% should be
_SURE = 3.5  # standard errors, by which a simulated interval must miss
_LONG_STAY = 12 * units.HOUR  # stays this long smooth out the time of day
_SHORT_INTERVAL = 5  # mean holding times: in less, a queue is far from its steady state

WHOSE_MEASURES = "The measures are those of the servers on duty, not of those to schedule."


def about_intervals(days: Days, system: Model) -> list[str]:
    """Intervals that are missing, empty or too short, and calls that are too long for a plan."""

    def which(some: np.ndarray) -> str:
        return str(some[0]) if len(some) == 1 else f"{len(some)} intervals, the first at {some[0]}"

    cautions = []
    starts, covered = days.clocks, days.covered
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
    if len(idle):
        fate = "be lost" if system.waiting_places == 0 else "be lost, or wait for the next servers"
        cautions.append(
            f"There are no calls for {which(idle)}, so the plan has no servers there, and a call "
            f"that came then would {fate}."
        )
    if len(idle) and days.usual_holding_time > days.every:
        cautions.append("The totals leave out the servers who finish earlier calls in that time.")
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


def about_trend(days: Days) -> list[str]:
    """A note if the ordinary days grow busier or quieter."""
    days, _ = ordinary(days)
    return trend.sentences(np.array([day.toordinal() for day in days.dates]), day_levels(days)[0])


def about_play(days: Days, play: dict[str, tuple[Floats, Floats]], targets: Targets) -> list[str]:
    """A note for each target that some intervals clearly miss in `_check.simulated`."""
    notes = []
    for name in sorted(targets.limits.keys() & play.keys() - {"occupancy"}):
        achieved, errors = play[name]
        failing, limit = _failing(name, achieved), _failing(name, targets.limits[name])
        missed = (failing > _FEW_POINTS * limit) & (failing > limit + _SURE * errors)
        form = "{} ({:.1f} s)" if name == "mean_wait" else "{} ({:.1%})"
        if where := ", ".join(map(form.format, days.clocks[missed], achieved[missed])):
            notes.append(
                f"Played through the day, the plan misses {name}= at {where}. The table leaves "
                "out the calls that one interval hands to the next; add servers there."
            )
    return notes


def about_held_out(days: Days, achieved: dict[str, float], targets: Targets) -> list[str]:
    """A note for each target that the held-out days missed by a clear margin."""
    is_mixed = len({day.weekday() for day in days.dates}) > 1
    advice = "weekdays= that are alike, more days," if is_mixed else "more days"
    return [
        f"On held-out days the plan missed {name}=. Give it {advice} or a tighter target."
        for name, limit in targets.limits.items()
        if _failing(name, achieved[name]) > _CLEARLY_MISSED * _failing(name, limit)
    ]


def _failing(name: str, value: float | Floats) -> Floats:
    """A measure in the form in which less is better."""
    return np.asarray(1 - value if name == "service_level" else value)
