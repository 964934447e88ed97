"""What the user of `mmloss fit` should know before trusting the model."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

import mmloss

if TYPE_CHECKING:
    from mmloss.fit import Comparison

_FEW_CALLS = 40  # in a stretch: timing n calls from first to last adds about 2/n to their rate
_LONG_CALLS = 0.02  # of a stretch: the replay then spends a tenth of it filling the lines


def about_calls(days: list[Any], hours_given: bool) -> Iterator[str]:
    if days[0].times is None:
        return
    calls = sum(len(day.times) for day in days)
    if not hours_given and len(days) > 1 and calls < _FEW_CALLS * len(days):
        yield (
            "Warning: each day is timed from its first call to its last, which overstates the load "
            "when calls are this few. Give the opening --hours, or 0-24."
        )
    tied, tick = mmloss.fit._estimate.ties([day.times for day in days])
    if tied > mmloss.fit._replay._COARSE:
        yield (
            f"Note: {tied:.0%} of the calls have the time of the one before. The clock is "
            f"taken to tick every {tick:.3g} s, and they are spread over that time."
        )
    if days[0].holding_times is None:
        return
    distinct = sum(len(np.unique(day.times + 1j * day.holding_times)) for day in days)
    if distinct < 0.9 * calls:
        yield (
            f"Warning: {calls - distinct} calls have the time and duration of another. All are "
            "counted; remove them if they are copies."
        )
    held = np.concatenate([day.holding_times for day in days])
    if calls >= 200 and held.max() > held.sum() / 10:
        yield (
            f"Warning: one call of {held.max():.0f} s makes up {held.max() / held.sum():.0%} of "
            "the load. Remove it if it is a mistake."
        )


def about_fit(check: "Comparison | None", days: list[Any]) -> Iterator[str]:
    if check is None:
        yield "Note: without each call's duration there is no replay, so the model is unchecked."
        return
    if check.shortest:
        yield f"Note: calls under {check.shortest:.0f} s count in the load, but not in the phases."
    typical = np.median(np.concatenate([day.holding_times for day in days]))
    if check.gap is None:
        yield "Warning: there are too few calls to check the model against the replay."
    elif typical > _LONG_CALLS * np.mean([day.duration for day in days]):
        yield (
            "Warning: the replay starts each stretch with all lines free, so with calls this long "
            f"it loses too few and is a poor check. The model is {check.gap:.1f} lines from it."
        )
    elif not check.agrees:
        yield (
            f"Warning: no model fits. The best one tried is up to {check.gap:.1f} lines from the "
            "replay, between 10% and 1% loss. Trust the replay, or select more uniform --hours."
        )
