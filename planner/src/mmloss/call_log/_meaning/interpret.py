"""The steps from a table to a log, in their order."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from mmloss._planner import units
from mmloss.call_log._doubt import Fault
from mmloss.call_log._log import Log
from mmloss.call_log._meaning import (
    arrivals,
    checks,
    events,
    handling,
    holding,
    legs,
    reports,
    row_rules,
    time_rules,
    verdict,
)
from mmloss.call_log._meaning.lengths import Lengths
from mmloss.call_log._meaning.sheet import Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import clock
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.table import Table
from mmloss.call_log._text.times import Style

NONE = "none"  # for id_column and count_column: the file has no such column


class Reading:
    """One pass over a table, with the arguments of `read` as `given`. It first reads the times."""

    def __init__(self, table: Table, given: SimpleNamespace) -> None:
        zone = None if given.timezone is None else clock.zone(given.timezone)
        style = Style(given.date_order, given.decimal, table.usual, zone)
        self.sheet = sheet = Sheet(table, style, given.where or {})
        self.given, self.unit = given, units.seconds(given.duration_unit or "")
        self.lengths, self.counted = self._named("duration_columns"), self._named("count_column")
        self.timed = self._named("time_columns")

        self.times, when = arrivals.read(sheet, self.timed, self.lengths.plus(self.counted))
        self.time, self.others = when[-1], sheet.columns.without(when)
        line = time_rules.Timeline(sheet, self.times, self.time, bool(self.timed))
        self.meaning = given.times_are or verdict.settle(sheet, time_rules.MEANING, line).value
        arrivals.check_names(sheet, when, self.meaning)
        if self.meaning == "gaps":
            self.times = arrivals.from_gaps(sheet, self.times, self.time)

    def _named(self, argument: str) -> Fields:
        value = getattr(self.given, argument)
        is_declined = argument.endswith("_column") and value == NONE
        return Fields() if is_declined else self.sheet.columns.named(value, argument)

    def log(self) -> tuple[Log, list[Fault]]:
        """The log, and those of its notes that come with advice."""
        log = self._report() if self._is_report() else self._calls()
        return checks.with_left_out(log, self.sheet), self.sheet.tips

    def _is_report(self) -> bool:
        if self.given.count_column or self.given.interval:
            return self.given.count_column != NONE
        grid = row_rules.Grid(self.sheet, self.times, self.others)
        rows = row_rules.Rows(grid, self.lengths, bool(self.timed))
        return verdict.settle(self.sheet, row_rules.RULES, rows).evidence == "report"

    def _report(self) -> Log:
        sheet, unused = self.sheet, self.others.without(self.lengths)
        [count] = self.counted or verdict.settle(sheet, reports.COUNT, unused).columns
        counts = reports.read_counts(sheet, count, self.times.utc)
        grid = row_rules.Grid(sheet, self.times, self.others.without([count]))
        stated = self.given.interval or self.times.label_length
        report = reports.Report(grid, self.time, count, counts, stated)
        verdict.settle(sheet, reports.QUEUES, report)
        interval = verdict.settle(sheet, reports.INTERVAL, report).value

        columns = self._handling_columns(report)
        means = handling.means(sheet, columns, counts, self.unit) if columns else None
        verdict.remark(sheet, reports.CHECKS, report)
        utc, totals, means = _by_interval(sheet.keep, self.times.utc, counts, means)
        if self.meaning == "ends":
            sheet.note("The times are the ends of the intervals.")
            utc -= round(interval * SECOND)
        is_forecast = any([count.says("forecast"), self.times.form == "weekly", (counts % 1).any()])
        return replace(
            self._log(utc, totals), interval=interval, _means=means, is_forecast=is_forecast
        )

    def _handling_columns(self, report: reports.Report) -> Fields:
        if not self.given.holding_times:
            return Fields()
        if self.lengths:
            return self.lengths
        found = verdict.settle(self.sheet, handling.RULES, report)
        return found.columns if found.evidence == "length" else Fields()

    def _calls(self) -> Log:
        sheet, chosen = self.sheet, self.lengths
        verdict.settle(sheet, events.RULES, events.Events(sheet, self.times, self.others))
        for_agents = self.given.holding_times and self.given.held_from == "answer"
        if not self.given.holding_times:
            chosen = self.others.that(Field.named_as_duration)  # They still lead to the arrivals.
        held = whole = np.full(len(sheet.keep), np.nan)
        if self.given.holding_times or (self.meaning == "ends" and chosen.alone()):
            held, whole = self._holding_times(chosen, for_agents)
        utc = self._from_ends(whole) if self.meaning == "ends" else self.times.utc
        if self.given.id_column != NONE:
            file = legs.Legs(
                sheet, self.others.without(chosen), self._named("id_column"), utc, held
            )
            held = legs.merged(file, held, for_agents)
        if not self.given.holding_times:
            return self._log(np.sort(utc[sheet.keep]), None)
        utc, held = utc[sheet.keep], holding.with_unserved(sheet, held)[sheet.keep]
        order = np.lexsort((held, utc))
        return self._log(utc[order], held[order])

    def _holding_times(self, chosen: Fields, for_agents: bool) -> tuple[np.ndarray, np.ndarray]:
        """The seconds for which each row holds a server, and those from its arrival to its end."""
        file = Lengths(self.sheet, self.others, self.times, self.unit, for_agents)
        held = holding.of_agents(file, chosen) if for_agents else holding.of_lines(file, chosen)
        known = held[self.sheet.keep & np.isfinite(held)]
        if len(known):
            result = checks.Held(file, chosen.without(file.moments), known)
            verdict.remark(self.sheet, checks.OF_THE_RESULT, result)
        return held, holding.with_wait(file, held) if for_agents else held

    def _from_ends(self, whole: np.ndarray) -> np.ndarray:
        """The arrivals of calls whose times are their ends."""
        evidence = "from_ends" if np.isfinite(whole).any() else "ends_as_arrivals"
        verdict.tell(self.sheet, Candidate(evidence))
        earlier = np.where(self.sheet.keep, np.nan_to_num(whole), 0)
        return self.times.utc - np.rint(earlier * SECOND).astype(np.int64)

    def _log(self, utc: np.ndarray, values: np.ndarray | None) -> Log:
        times, path, notes = self.times, str(self.given.path), tuple(self.sheet.notes)
        where = times.clock, times.form, times.holes
        return Log(notes, len(utc), None, path, utc, values, *where, _dates_only=times.dates_only)


def _by_interval(
    keep: np.ndarray, times: np.ndarray, counts: np.ndarray, means: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Each interval's time, calls and mean handling time, weighted by the calls in its rows."""
    utc, interval = np.unique(times[keep], return_inverse=True)
    totals = np.bincount(interval, counts[keep])
    if means is not None:
        weights = np.where(totals[interval] > 0, counts[keep], 1)
        means = np.bincount(interval, weights * means[keep]) / np.bincount(interval, weights)
    is_whole = (totals == np.rint(totals)).all()
    return utc, totals.astype(np.int64) if is_whole else totals, means
