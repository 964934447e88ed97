"""Which rows are legs of one call, and the call that they make. A candidate's value is its ids."""

from dataclasses import replace
from functools import cache, cached_property
from itertools import product

import numpy as np
import pandas as pd

from mmloss.call_log._meaning import verdict
from mmloss.call_log._meaning.sheet import NEARLY_ALL, Field, Fields, Sheet
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.stamps import MINUTE

_MOST_LEGS = 30
_FEWEST_LINKED = 5  # rows
_MOSTLY = 0.8
# Seconds from the end of a row to the next with its id. After an hour, the id is used anew.
_AT_ONCE, _SOON, _REUSED = 5, 600, 3600
_RINGING = 60  # seconds for which a phone may ring, beside the one that is answered
_BEYOND_CHANCE = 4  # times the rows that would follow one another if the ids were shuffled
_MANY = 0.25  # of the rows: more than those of callers who try again


class Legs:
    """The rows in order of time, with `start`, `held` and `end`. `chosen` is the user's id."""

    def __init__(
        self, sheet: Sheet, others: Fields, chosen: Fields, utc: np.ndarray, held: np.ndarray
    ) -> None:
        self.sheet, self.others, self.chosen = sheet, others, chosen
        rows = pd.DataFrame({"start": utc / SECOND, "held": held})[sheet.keep]
        self.rows = rows.assign(end=rows.start + rows.held.fillna(0)).sort_values(["start", "end"])
        self.ids = cache(self._ids)

    @cached_property
    def able(self) -> Fields:
        """The columns that may be ids: they take many values, and are neither times nor amounts."""
        return self.others.of_kind("text", "number").that(_is_no_amount).that(self._has_many_values)

    def _has_many_values(self, column: Field) -> bool:
        return len(self.rows) / _MOST_LEGS < len(self.sheet.values(column)) < len(self.rows)

    def _ids(self, column: Field) -> np.ndarray:
        """A number for each row's call. A row without an id, or with a placeholder, has its own."""
        if column in self.families:
            return self.families[column]
        codes, values = pd.factorize(column.cells[self.rows.index])
        absent = np.array([names.looks_like(value, "absent", "rounded") for value in values])
        absent &= values != "0"  # A count may start at 0.
        absent |= (np.bincount(codes) > _MOST_LEGS) & column.says("call_id")
        return np.where(absent[codes], -1 - np.arange(len(codes)), codes)

    @cached_property
    def families(self) -> dict[Field, np.ndarray]:
        """For each column that names other rows by their own id, each row's first ancestor.

        A number needs the name of a link, since small numbers meet by chance.
        """
        able = self.others.of_kind("text", "number")
        links = able.of_kind("text").plus(able.of_kind("number").saying("link"))
        cells = {column: pd.Index(column.cells[self.rows.index]) for column in able}
        own_ids = {c: ids for c, ids in cells.items() if ids.is_unique and "" not in ids}
        return {
            link: _roots(ids.get_indexer(cells[link]))
            for link, (own, ids) in product(links, own_ids.items())
            if link is not own and _is_mostly_in(link, ids)
        }

    def pauses(self, ids: np.ndarray) -> pd.Series:
        """Seconds from the end of the earlier rows with a row's id to its start, or NaN."""
        return self.rows.start - self.rows.end.groupby(ids).cummax().groupby(ids).shift()

    def joined_by(self, column: Field) -> Candidate:
        """The reading in which rows that share this id within an hour are one call."""
        ids = self.ids(column)
        pauses = self.pauses(ids)
        joining = pauses[pauses <= _REUSED]
        if self.rows.held.notna().any() and (joining <= _SOON).sum() < _MOSTLY * len(joining):
            calls = 1.0 - (pauses <= _REUSED).to_numpy()
            return Candidate("legs_far_apart", Fields([column]), ids, sizes=calls)
        return Candidate("legs", Fields([column]), ids)


def _is_no_amount(column: Field) -> bool:
    if column.kind != "number" or column.says("call_id", "party", "identifier"):
        return True
    if column.is_epoch() and column.looks_like("whole_number"):
        return False
    is_counter = column.grows() and not column.says("time", "start", "end")
    return is_counter or names.is_blank(column.name)


def _is_mostly_in(link: Field, ids: pd.Index) -> bool:
    named = [cell for cell in link.sample().cells if not names.looks_like(cell, "absent")]
    return 2 * sum(cell in ids for cell in named) > len(named)


def _roots(parents: np.ndarray) -> np.ndarray:
    """Follow each row's parent, or −1. Of two rows that name each other, the first is the root."""
    rows = np.arange(len(parents))
    parents = np.where(parents < 0, rows, parents)
    roots = np.where(parents[parents] == rows, np.minimum(rows, parents), parents)
    for _ in range(_MOST_LEGS.bit_length()):
        roots = roots[roots]
    return roots


def chosen_id(file: Legs) -> Candidate | None:
    if not file.chosen:
        return None
    found = file.joined_by(file.chosen[0])
    return replace(found, evidence="chosen_far_apart", sizes=None) if found.is_doubt else found


def named_id(file: Legs) -> Candidate | None:
    """A call's id, a linked id or a parent's id: whichever joins the most rows."""
    named = file.able.saying("call_id").plus(file.families)
    pauses = {column: file.pauses(file.ids(column)).dropna() for column in named}
    joined = {column: (each <= _REUSED).sum() for column, each in pauses.items() if len(each)}
    return file.joined_by(max(joined, key=joined.__getitem__)) if joined else None


def unnamed_id(file: Legs) -> Candidate | None:
    """A column whose equal values follow one another far more often than by chance."""
    suspects = file.able.that(_links_rows, file)
    if not suspects:
        return None
    offer = {"id_column": suspects.that(_is_evident_id, file).offered_one()}
    joined = np.any([file.pauses(file.ids(column)) <= _SOON for column in suspects], axis=0)
    return Candidate("unnamed_id", suspects, offer=offer, sizes=1.0 - joined)


def link_to_no_row(file: Legs) -> Candidate | None:
    """Some rows name another, by an id that the file does not have."""
    for link in file.others.saying("link"):
        is_first = link.cells[file.rows.index] == ""
        if is_first.any():
            first_legs = file.sheet.where | {link.name: [""]} if link.says("parent") else None
            offer = {"where": first_legs}
            return Candidate("unfound_link", Fields([link]), offer=offer, sizes=1.0 * is_first)
    return None


def each_row(file: Legs) -> Candidate:
    rows = file.rows
    copies = int(rows.dropna().duplicated().sum())
    are_many = copies > _MANY * len(rows) and (rows.start % MINUTE).any()
    return Candidate("copies" if are_many else "each_row", value=copies, sizes=np.ones(len(rows)))


RULES = (chosen_id, named_id, unnamed_id, link_to_no_row, each_row)


def _links_rows(column: Field, file: Legs) -> bool:
    """A party, such as a caller, may well come back soon; only rows at once are then evidence."""
    ids, reach = file.ids(column), _AT_ONCE if column.says("party") else _SOON
    linked = (file.pauses(ids) <= reach).sum()
    fewest = _FEWEST_LINKED if _all_follow(column, file) else _MANY * len(ids)
    if linked < max(fewest, _FEWEST_LINKED):
        return False
    shuffled = np.random.default_rng(0).permutation(ids)
    return bool(linked > _BEYOND_CHANCE * (file.pauses(shuffled) <= reach).sum())


def _all_follow(column: Field, file: Legs) -> bool:
    pauses = file.pauses(file.ids(column)).dropna()
    return not column.says("party") and (pauses <= _SOON).sum() >= NEARLY_ALL * len(pauses)


def _is_evident_id(column: Field, file: Legs) -> bool:
    """Long rows that run side by side, and end apart, may each hold a server."""
    pauses = file.pauses(file.ids(column)).dropna()
    held = file.rows.held[pauses.index]
    apart = (np.minimum(-pauses, held) > _RINGING) & ((held + pauses).abs() > _AT_ONCE)
    return _all_follow(column, file) and ((pauses <= _AT_ONCE) & ~apart).mean() >= NEARLY_ALL


def merged(file: Legs, held: np.ndarray, for_agents: bool) -> np.ndarray:
    """Keep the first leg of each call, and give it the holding time of the whole.

    A line is held to the end of the last leg, and agents for the sum of the legs.
    """
    found = verdict.settle(file.sheet, RULES, file)
    if not found.columns:
        return held
    rows, pauses = file.rows, file.pauses(found.value)
    is_first = ~(pauses <= _REUSED)
    rows = rows.assign(call=rows.index.to_series().where(is_first).groupby(found.value).ffill())
    # A holding time that comes again is a copy, if the rows overlap by more than its rounding.
    tick = 1 if (rows.held % MINUTE).any() else MINUTE
    is_copy = rows.duplicated(["call", "held"]) & (-pauses > np.minimum(tick, rows.held / 2))
    calls = rows[~is_copy].groupby(rows.call.astype(int))
    work = calls.held.sum(min_count=1)
    span = (calls.end.max() - calls.start.min()).round(6).where(work.notna())
    if found.columns[0] in file.families and not found.columns.saying("call_id"):
        work = np.minimum(work, span)  # A parent's row goes on through those of its children.
    whole = held.copy()
    whole[work.index] = work if for_agents else span
    file.sheet.keep[rows.index[~is_first]] = False
    file.sheet.merged = len(rows) - len(work)
    if file.sheet.merged or file.chosen:
        verdict.tell(file.sheet, Candidate("merged", found.columns, (len(rows), len(work))))
    return whole
