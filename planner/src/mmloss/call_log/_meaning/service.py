"""Who is held, and from when: a line from the arrival, an agent from the answer."""

import numpy as np

from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._meaning import calls, lengths
from mmloss.call_log._meaning.sheet import FEW_PERCENT, LENGTH_KINDS, Field, Fields, Sheet
from mmloss.call_log._text.times import Times


class Parts:
    """The columns that tell a call's wait from its service."""

    def __init__(self, sheet: Sheet, others: Fields, times: Times, unit: float | None) -> None:
        self.sheet, self.others, self.times, self.unit = sheet, others, times, unit
        self.moments = others.that(lambda c: lengths.is_moment(sheet, c, times))
        durations = others.without(self.moments).of_kind(*LENGTH_KINDS).not_saying("mean")
        durations = durations.that(Field.named_as_duration)
        waits = durations.saying("wait")
        durations = durations.without(waits)
        self.wholes = durations.saying("whole").not_saying("handling", "work")
        self.work = durations.saying("handling")
        if not self.work and durations.saying("talk"):
            self.work = durations.saying("work", "talk")
        if waits and len(durations) == 1 and not self.work:
            self.wholes = durations  # or its service alone, which the cells will show

        later = calls.later_moments(sheet, self.moments, times)
        last = Fields(Fields(later).not_saying("between", "start", "label")[:1])
        self.ends = Fields(later).saying("end") or last
        between = Fields(later).without(self.ends)
        answers = between.saying("answer", "start") or between.not_saying("between", "label")
        self.wait_from = Fields(answers[:1]) or waits
        self.wait = later[answers[0]] if answers else self._sum(waits)  # NaN if never answered

    def from_arrival(self, chosen: Fields) -> np.ndarray:
        """The seconds for which each call holds a line."""
        held = self._read(chosen)
        if chosen or not (self.wait_from or (self.work and self.wholes)):
            return held
        self.sheet.notes.append("A line is held from the arrival, so the wait is included.")
        return held if self.ends or self._holds_wait(held) else held + np.nan_to_num(self.wait)

    def from_answer(self, chosen: Fields) -> np.ndarray:
        """The seconds for which each call holds an agent; NaN if it was never answered."""
        if chosen.without(self.moments):
            held = self._read(chosen)
            is_service = self.ends or self.wait_from or chosen.saying("talk", "handling")
            return np.where(held > 0, held, np.nan) if is_service else held
        if self.work and not chosen:
            held = self._read(self._agents_columns())
        elif self.wait_from and (whole := chosen or self.ends or self.wholes):
            held = self._read(Fields(whole) if chosen or len(whole) == 1 else Fields())
            if whole[0] in self.moments or self._holds_wait(held):
                self.sheet.notes.append(f"The wait is from {self.wait_from.listing()}.")
                held = held - self.wait
        else:
            try:
                return self._read(chosen)
            except AmbiguousLogError as doubt:
                # A duration that falls short of the end leaves out the wait.
                if self.ends and doubt.arguments == {"duration_columns": self.ends.sole()}:
                    doubt.arguments["duration_columns"] = self.wholes.sole() or self.ends.sole()
                raise
        self.sheet.notes.append("An agent is busy from the answer, so the wait is left out.")
        was_answered = np.isfinite(self.wait) if self.wait_from.of_kind("stamp") else held > 0
        return np.where(was_answered & (held >= 0), held, np.nan)

    def with_wait(self, service: np.ndarray) -> np.ndarray:
        """The seconds from arrival to end, given those from the answer."""
        whole = self._sum(Fields(self.wholes[:1]))
        if self.wholes and self._holds_wait(whole):
            return whole
        return np.nan_to_num(service) + np.nan_to_num(self.wait)

    def _read(self, chosen: Fields) -> np.ndarray:
        return calls.holding_times(self.sheet, chosen, self.others, self.times, self.unit)

    def _sum(self, columns: Fields) -> np.ndarray:
        parts = (np.nan_to_num(lengths.seconds(column, self.unit)[0]) for column in columns)
        return sum(parts, np.zeros(len(self.sheet.keep)))

    def _holds_wait(self, held: np.ndarray) -> bool:
        """A duration runs from the answer if it is named so, or is often shorter than the wait."""
        return bool((self.wholes or not self.work) and np.mean(held < self.wait) <= FEW_PERCENT)

    def _agents_columns(self) -> Fields:
        """The one column of an agent's time. Talk beside hold or wrap-up is only a part of it."""
        if len(self.work) == 1:
            return self.work
        doubt = "it is not evident which columns make up an agent's time on a call"
        are_parts = len(self.work.saying("talk", "handling")) == 1
        parts = [column.name for column in self.work] if are_parts else None
        raise self.work.question(doubt, lengths.CHOOSE_OR_SUM, duration_columns=parts)


def with_unserved(sheet: Sheet, held: np.ndarray) -> np.ndarray:
    """Calls that were not served are offered load all the same, so they get the others' mean."""
    unserved = sheet.keep & np.isnan(held)
    served = held[sheet.keep & ~unserved]
    if not len(served):
        raise ValueError(f"no call in the log was served. {lengths.DO_WITHOUT}")
    if unserved.any():
        sheet.notes.append(
            f"Calls with no answer, end or duration: {unserved.sum():,} of {sheet.keep.sum():,} "
            f"(first at line {sheet.columns[0].lines[unserved][0]}). They are offered load, and "
            f"get the mean of the calls served, {served.mean():.4g} s."
        )
    return np.where(unserved, served.mean(), held)
