"""Holding times that have been read, held against their file, even if the user chose them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mmloss.call_log._log import Log
from mmloss.call_log._meaning import spans
from mmloss.call_log._meaning.lengths import Lengths
from mmloss.call_log._meaning.sheet import ENOUGH_ROWS, FEW_PERCENT, Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._summary import summarise
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.stamps import DAY, HOUR

_MOST_DAYS = 100  # a typical stay with a larger number is not counted in days
_FEWEST_FOR_UNIT = 30  # rows
# Calls of hours that keep so many erlangs busy, in a log of under a season, are in milliseconds.
_HOURS_LONG, _CROWD, _SEASON = 10_000, 100, 90 * DAY
_SMALL_FRACTION = 0.05  # of a day; as seconds, a call is hardly ever so short
_ROUNDING = 0.05  # seconds, in a fraction of a day with six decimals
_SHORTEST_MEAN = 0.01  # seconds
# Of the time from start to end. A part of the call may be far less, and wrap-up adds a little.
_LEAST_SHARE, _LARGEST_SHARE = 0.1, 1.5


@dataclass(frozen=True)
class Held:
    """The holding times that are known, in seconds, and the durations that they are the sum of."""

    file: Lengths
    columns: Fields
    values: np.ndarray

    @property
    def span(self) -> float:
        """Of the whole log."""
        return float(np.ptp(self.file.times.utc[self.file.sheet.keep])) / SECOND

    @property
    def is_idle(self) -> bool:
        return bool(self.values.sum() < spans.IDLE * self.span)

    def in_unit(self, likeliest: str | None) -> Candidate:
        return Candidate("unit_in_doubt", self.columns, offer={"duration_unit": likeliest})


def stays_in_days(held: Held) -> Candidate | None:
    are_stays = held.file.times.dates_only or held.columns.saying("stay")
    return held.in_unit("d") if are_stays and np.median(held.values) < _MOST_DAYS else None


def fractions_of_a_day(held: Held) -> Candidate | None:
    """Endless decimals that come from whole seconds. Minutes and hours would do so too."""
    if _are_whole(held.values * 1000, 1e-6) or not _are_whole(held.values * DAY, _ROUNDING):
        return None
    return held.in_unit(None if _are_whole(held.values * HOUR, _ROUNDING) else "d")


def tiny_numbers(held: Held) -> Candidate | None:
    return held.in_unit(None) if held.values.mean() < _SMALL_FRACTION and held.is_idle else None


def milliseconds(held: Held) -> Candidate | None:
    """As seconds, the calls would outlast the log, or crowd it for hours."""
    values, span = held.values, held.span
    is_endless = len(values) >= _FEWEST_FOR_UNIT and values.mean() > span / 2
    is_crowded = all(
        [np.median(values) >= _HOURS_LONG, values.sum() > _CROWD * span, span < _SEASON]
    )
    if span == 0 or not _are_whole(values, 0):
        return None
    return held.in_unit("ms") if is_endless or is_crowded else None


# Bare numbers are seconds, unless one of these speaks against it.
OF_BARE_NUMBERS = (stays_in_days, fractions_of_a_day, tiny_numbers, milliseconds)


def _are_whole(values: np.ndarray, slack: float) -> bool:
    return bool(np.abs(values - np.rint(values)).max() <= slack)


def absurd_mean(held: Held) -> Candidate | None:
    mean = held.values.mean()
    if mean < _SHORTEST_MEAN or (mean < 1 and held.is_idle):
        return Candidate("very_short", value=mean)
    is_endless = len(held.values) >= ENOUGH_ROWS and mean > held.span
    return Candidate("longer_than_log", value=mean) if is_endless else None


def no_length_of_time(held: Held) -> Candidate | None:
    numbers = held.columns.of_kind("number")
    codes = numbers.saying("label").unless(Field.named_as_duration)
    wrong = codes.plus(numbers.without(codes).that(spans.follows, held.file.sheet, held.file.times))
    return Candidate("no_length_of_time", wrong) if wrong else None


def part_added_to_whole(held: Held) -> Candidate | None:
    wholes = held.columns.saying("whole").not_saying("work", "wait")
    is_added = wholes and held.columns.saying("talk")
    return Candidate("part_and_whole", held.columns) if is_added else None


def other_load_than_the_ends(held: Held) -> Candidate | None:
    end = held.file.ends.saying("end").first()
    if not (held.columns and end):
        return None
    lags, total = held.file.lags[end[0]], held.file.total(held.columns)
    means = held.values.mean(), np.nanmean(lags)
    if not _LEAST_SHARE < means[0] / means[1] < _LARGEST_SHARE:
        return Candidate("far_from_ends", end, means)
    is_rounded = spans.tick(total) > spans.tick(lags) and spans.are_one_span(total, lags)
    is_off = abs(np.nanmean(total - lags)) > FEW_PERCENT * means[1]
    return Candidate("rounded_by_choice", end, means) if is_rounded and is_off else None


def rounded_copy(held: Held) -> Candidate | None:
    is_set_aside = held.file.rounded and not held.columns
    return Candidate("rounded_copy", held.file.rounded) if is_set_aside else None


# Here the columns are only those that the user has named.
OF_THE_RESULT = (
    absurd_mean,
    no_length_of_time,
    part_added_to_whole,
    other_load_than_the_ends,
    rounded_copy,
)


def with_left_out(log: Log, sheet: Sheet) -> Log:
    """The log, with a warning if the rows that could not be used would add much to it."""
    more = sheet.faulty / (sheet.keep.sum() + sheet.merged)
    if more <= FEW_PERCENT:
        return log
    figure, unit = float(log.rows), "intervals" if log.interval else "calls"
    with suppress(ValueError):  # Too few rows may be left to make a stretch.
        if not log.interval and (load := summarise(log.select()).load):
            figure, unit = load, "erlangs"
    warning = (
        f"Warning: the log has {figure:.5g} {unit} without the rows left out, and about "
        f"{figure * (1 + more):.5g} with them, if they are like the others."
    )
    return replace(log, notes=(*log.notes, warning))
