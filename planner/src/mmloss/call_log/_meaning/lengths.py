"""The columns that could tell how long a call is, sorted by what they say. None is chosen here."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from mmloss.call_log._meaning import spans
from mmloss.call_log._meaning.sheet import (
    ENOUGH_ROWS,
    FEW_PERCENT,
    LENGTH_KINDS,
    Field,
    Fields,
    Sheet,
)
from mmloss.call_log._text import names
from mmloss.call_log._text.times import Times

_MOSTLY_LATER = 0.8  # of the rows, for a moment to follow the arrival
_FAR_COARSER = 5  # times the tick of another column


class Lengths:
    """What a log of calls has besides their arrivals. `unit` is the user's, for bare numbers.

    Attributes
    ----------
    moments, ends
        The columns that say when, and those of them that may end a call; the latest comes first.
    lags
        For each moment that follows the arrival, the seconds until it.
    durations, unknown
        The columns that are named or written as lengths of time, and other numbers that may be.
    rounded
        Durations that repeat another in coarser steps or with a least charge. They are set aside.
    """

    def __init__(
        self, sheet: Sheet, others: Fields, times: Times, unit: float | None, from_answer: bool
    ) -> None:
        self.sheet, self.others, self.times = sheet, others, times
        self.unit, self.from_answer = unit, from_answer
        self.moments = others.that(spans.is_moment, sheet, times)
        self.lags = self._later_moments()
        later = Fields(self.lags)
        self.ends = later.saying("end") or later.not_saying("between", "start", "label")

        able = others.without(self.moments).of_kind(*LENGTH_KINDS)
        # A wait may grow through a day of overload. Whatever else grows so is likelier a clock.
        growing = able.not_saying("wait").that(spans.follows, sheet, times)
        able = able.without(growing.not_saying(*names.LENGTHS))
        named = able.without(growing).that(Field.named_as_duration)
        durations = named or able.of_kind("clock", "duration").not_saying("start", "not_held")
        lengths = named.not_saying("wait")
        self.rounded = lengths.that(self._is_rounded_copy, lengths)
        self.durations = durations.without(self.rounded)
        unknown = able.without(durations).not_saying("label", "start", "end", "gap", *names.COUNTS)
        self.unknown = unknown.unless(Field.is_index).unless(Field.is_epoch)
        self._parts = able.that(Field.named_as_duration).not_saying("mean").without(self.rounded)

    def seconds(self, column: Field) -> np.ndarray:
        return spans.seconds(column, self.unit)

    def _later_moments(self) -> dict[Field, np.ndarray]:
        found = {}
        for column in self.moments:
            with suppress(ValueError):  # `length_rules.unreadable_end` does not pass over an end
                found[column] = spans.until(self.sheet, column, self.times)
        later = {
            c: lags for c, lags in found.items() if lags is not None and self._is_later(c, lags)
        }
        # Unanswered calls have no time of answer, so compare sums, to which they add nothing.
        return dict(sorted(later.items(), key=lambda pair: -np.nansum(pair[1])))

    def _is_later(self, column: Field, lags: np.ndarray) -> bool:
        known = lags[np.isfinite(lags)]
        if (column.kind == "date") != self.times.dates_only or not len(known):
            return False
        return bool((known >= 0).mean() >= _MOSTLY_LATER and 0 < known.mean() < spans.YEAR)

    def _is_rounded_copy(self, column: Field, named: Fields) -> bool:
        if self.sheet.keep.sum() < ENOUGH_ROWS:
            return False
        for other in map(self.seconds, named.without([column])):
            found, unit = self.matching(Fields([column]), other)
            step = spans.tick(spans.seconds(column, unit))
            is_coarser = found and step > 1 and step >= _FAR_COARSER * spans.tick(other)
            if is_coarser or spans.adds_a_least_charge(self.seconds(column), other):
                return True
        return False

    def matching(self, columns: Fields, lags: np.ndarray) -> tuple[Fields, float | None]:
        """The first of the columns that measures these lags, and the unit in which it does."""
        for column in columns:
            is_open = column.has_no_unit() and not self.unit
            for unit in spans.UNITS if is_open else [self.unit]:
                if spans.are_one_span(spans.seconds(column, unit), lags):
                    return Fields([column]), unit
        return Fields(), None

    def covers(self, whole: Field) -> bool:
        """Whether no other duration is ever longer."""
        return not any((self.seconds(part) > self.seconds(whole)).any() for part in self.durations)

    # The columns that tell a call's wait from its service.

    @cached_property
    def work(self) -> Fields:
        """An agent's time: its whole, or else talk with what goes beside it."""
        parts = self._parts.not_saying("wait")
        if parts.saying("handling") or not parts.saying("talk"):
            return parts.saying("handling")
        return parts.saying("work", "talk")

    @cached_property
    def wholes(self) -> Fields:
        """The whole call. The only duration beside a wait may also be its service alone."""
        rest = self._parts.not_saying("wait")
        if all([self._parts.saying("wait"), rest.alone(), not self.work]):
            return rest
        return rest.saying("whole").not_saying("handling", "work")

    @cached_property
    def wait_from(self) -> Fields:
        """The moment of the answer, or else the columns of waits."""
        between = Fields(self.lags).without(self.ends.saying("end") or self.ends.first())
        answers = between.saying("answer", "start") or between.not_saying("between", "label")
        return answers.first() or self._parts.saying("wait")

    @cached_property
    def wait(self) -> np.ndarray:
        """Seconds from the arrival to the answer; NaN if there is a column of answers, but none."""
        answers = self.wait_from.that(self.lags.__contains__)
        return self.lags[answers[0]] if answers else self.total(self.wait_from)

    def total(self, columns: Fields) -> np.ndarray:
        return sum(
            (np.nan_to_num(self.seconds(c)) for c in columns), np.zeros(len(self.sheet.keep))
        )

    def includes_wait(self, held: np.ndarray) -> bool:
        """A duration runs from the answer if it is named so, or is often shorter than the wait."""
        is_work = bool(self.work) and not self.wholes
        return not is_work and bool(np.mean(held < self.wait) <= FEW_PERCENT)
