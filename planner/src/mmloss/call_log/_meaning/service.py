"""Who is held, and from when: a line from the arrival, an agent from the answer."""

import numpy as np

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
        self.waits = durations.saying("wait")
        durations = durations.without(self.waits)
        self.talk = durations.saying("handling") or durations.saying("talk")
        self.more_work = durations.saying("work").not_saying("handling", "talk")
        self.wholes = durations.saying("whole").not_saying("handling", "work")
        answers = self.moments.saying("answer", "start").not_saying("end")
        self.answers = calls.later_moments(sheet, answers, times)

    def from_arrival(self, chosen: Fields) -> np.ndarray:
        """The seconds for which each call holds a line."""
        held = self._read(chosen)
        if not chosen and (self.answers or self.waits or (self.talk and self.wholes)):
            self.sheet.notes.append("A line is held from the arrival, so the wait is included.")
        return held

    def from_answer(self, chosen: Fields) -> np.ndarray:
        """The seconds for which each call holds an agent; NaN if it was never answered."""
        if chosen.without(self.moments):
            held = self._read(chosen)
            return np.where(held > 0, held, np.nan) if chosen.saying("talk", "handling") else held
        if self.talk and not chosen:
            held = self._read(self._work())
            held[held == 0] = np.nan
        elif self.answers:
            wait = next(iter(self.answers.values()))
            held = self._read(chosen or self._last_end()) - wait
            held[held < 0] = np.nan
        elif self.waits:
            held = self._less_waits(chosen)
            held[held <= 0] = np.nan
        else:
            return self._read(chosen)
        self.sheet.notes.append("An agent is busy from the answer, so the wait is left out.")
        return held

    def with_wait(self, service: np.ndarray) -> np.ndarray:
        """The seconds from arrival to end, given those from the answer."""
        if self.wholes and self._hold_the_waits(self._sum(self.wholes[:1])):
            return self._sum(self.wholes[:1])
        return np.nan_to_num(service) + self._sum(self.waits)

    def _read(self, chosen: Fields) -> np.ndarray:
        return calls.holding_times(self.sheet, chosen, self.others, self.times, self.unit)

    def _sum(self, columns: Fields) -> np.ndarray:
        parts = (np.nan_to_num(lengths.seconds(column, self.unit)[0]) for column in columns)
        return sum(parts, np.zeros(len(self.sheet.keep)))

    def _hold_the_waits(self, held: np.ndarray) -> bool:
        return bool(np.mean(held < self._sum(self.waits)) <= FEW_PERCENT)

    def _last_end(self) -> Fields:
        """The end if there is one, since a duration beside it may run from the answer."""
        later = calls.later_moments(self.sheet, self.moments.saying("end"), self.times)
        return Fields(later) if len(later) == 1 else Fields()

    def _work(self) -> Fields:
        """The one column of an agent's time. Talk beside hold or wrap-up is only a part of it."""
        found = self.talk if self.talk.saying("handling") else self.talk.plus(self.more_work)
        if len(found) == 1:
            return found
        doubt = "it is not evident which columns make up an agent's time on a call"
        parts = [column.name for column in found] if len(self.talk) == 1 else None
        raise found.question(doubt, lengths.CHOOSE_OR_SUM, duration_columns=parts)

    def _less_waits(self, chosen: Fields) -> np.ndarray:
        """The call less its wait. A duration that is often shorter than the wait never held it."""
        if len(self.wholes) == 1 and not self._hold_the_waits(self._sum(self.wholes)):
            return self._read(chosen or self.wholes)
        held = self._read(chosen or self._last_end())
        rest = held - self._sum(self.waits)
        return rest if np.nansum(rest) > 0 else held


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
