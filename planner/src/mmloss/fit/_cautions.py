"""What a user should know before trusting a model fitted to a log. Arguments are in backticks."""

from collections.abc import Iterator, Sequence

import numpy as np

from mmloss._core.checks import Floats
from mmloss._planner import units
from mmloss.fit._estimate import ties
from mmloss.fit._replay import COARSE, Comparison

_FEW_CALLS = 40  # in a stretch: timing n calls from first to last adds about 2/n to their rate
_LONG_CALLS = 0.02  # of a stretch: the replay then spends a tenth of it filling the lines
_DISTINCT = 0.9  # of the distinct calls that chance would leave: with fewer, there are copies
_MANY_CALLS = 200  # among which no single call should make up a tenth of the load

UNCHECKED = "Note: without each call's duration there is no replay, so the model is unchecked."


def about_times(times: list[Floats], durations: Sequence[float]) -> Iterator[str]:
    calls = sum(map(len, times))
    timed_by_calls = sum(
        len(day) > 0 and day.min() == 0 and day.max() == end
        for day, end in zip(times, durations, strict=True)
    )
    most_days = max(len(times) / 2, 1)
    if timed_by_calls > most_days and calls < _FEW_CALLS * len(times):
        yield (
            "Warning: each day is timed from its first call to its last, which overstates the load "
            "when calls are this few. Give the opening `hours`, or 0-24."
        )
    tied, tick = ties(times)
    if tied > COARSE:
        yield (
            f"Note: {tied:.0%} of the calls have the time of the one before. The clock is "
            f"taken to tick every {_spoken(tick)}, and they are spread over that time."
        )


def about_holding_times(times: list[Floats], held: list[Floats]) -> Iterator[str]:
    joined = np.concatenate(held)
    distinct = _distinct(times, held)
    # Coarse times and durations coincide by chance, and as often with the durations shuffled.
    by_chance = _distinct(times, [np.random.default_rng(0).permutation(day) for day in held])
    if distinct < _DISTINCT * by_chance:
        yield (
            f"Warning: {len(joined) - distinct} calls have the time and duration of another. All "
            "are counted; remove them if they are copies."
        )
    if len(joined) >= _MANY_CALLS and joined.max() > joined.sum() / 10:
        yield (
            f"Warning: one call of {joined.max():.0f} s makes up "
            f"{joined.max() / joined.sum():.0%} of the load. Remove it if it is a mistake."
        )


def _distinct(times: list[Floats], held: list[Floats]) -> int:
    """The number of different pairs of time and duration, each packed in a complex number."""
    return sum(len(np.unique(t + 1j * h)) for t, h in zip(times, held, strict=True))


def calls_are_long(held: list[Floats], durations: Sequence[float]) -> bool:
    """Whether a replay that starts with all lines free loses noticeably too few."""
    return bool(np.median(np.concatenate(held)) > _LONG_CALLS * np.mean(durations))


def about_replay(check: Comparison, long_calls: bool, warm_up: float) -> Iterator[str]:
    if check.shortest:
        short = _spoken(check.shortest)
        yield f"Note: calls under {short} count in the load, but not in the phases."
    if warm_up:
        yield (
            f"Note: the log omits those already there at its start, so the replay fills the lines "
            f"for {_spoken(warm_up)} before it counts losses."
        )
    if check.gap is None:
        yield "Warning: there are too few calls to check the model against the replay."
    elif long_calls and not warm_up:
        yield (
            "Warning: the replay starts each stretch with all lines free, so with calls this long "
            f"it loses too few and is a poor check. The model is {check.gap:.1f} lines from it."
        )
    elif long_calls and not check.agrees:
        yield (
            f"Warning: the model is up to {check.gap:.1f} lines from the replay. The log spans few "
            "holding times, so the replay is itself uncertain; a longer log would settle it."
        )
    elif not check.agrees:
        yield (
            f"Warning: no model fits. The best one tried is up to {check.gap:.1f} lines from the "
            "replay, between 10% and 1% loss. Trust the replay, or select more uniform `hours`."
        )


def _spoken(seconds: float) -> str:
    """Like `units.in_words`, but in seconds where that has minutes, as a log's durations are."""
    return f"{seconds:.4g} s" if seconds < 2 * units.HOUR else units.in_words(seconds)
