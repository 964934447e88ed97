"""A row is not always a call: it may be one event in a call's life, or one of its legs."""

import numpy as np
import pandas as pd

from mmloss.call_log._meaning.sheet import FEW_PERCENT, NEARLY_ALL, Field, Fields, Sheet
from mmloss.call_log._text import names
from mmloss.call_log._text.clock import SECOND
from mmloss.call_log._text.stamps import MINUTE
from mmloss.call_log._text.times import Times

_EVENT_SAMPLE = 5000  # rows
_MOST_EVENTS = 30  # kinds of them, and also the mean number of rows for a call
_FEWEST_CALLS = 10
_MOSTLY = 0.8
# Seconds from the end of a row to the next with its id. After an hour, the id is used anew.
_AT_ONCE, _SOON, _REUSED = 5, 600, 3600
_RINGING = 60  # seconds for which a phone may ring, beside the one that is answered
_BEYOND_CHANCE = 4  # times the rows that would follow one another if the ids were shuffled
_MANY = 0.25  # of the rows: more than those of callers who try again
_MERGE_OR_NOT = 'Merge them with id_column= or, if each row is a call, give id_column="none".'


def check_events(sheet: Sheet, times: Times, others: Fields) -> None:
    """Ask if a call has several rows, one for each event in its life."""
    rows = np.flatnonzero(sheet.keep)
    rows = rows[np.argsort(times.utc[rows], kind="stable")][:_EVENT_SAMPLE]
    codes = [pd.factorize(column.cells[rows])[0] for column in others]
    ids = [c for c in codes if c.max() >= _FEWEST_CALLS and np.median(np.bincount(c)) > 1]
    texts = others.of_kind("text").unless(lambda c: c.name in sheet.where)
    found = [(*e, c) for c in texts.saying("event") or texts for e in _openers(c.cells[rows], ids)]
    if not found:
        return
    _, event, column = max(found, key=lambda candidate: candidate[0])
    opening = rows[column.cells[rows] == event]
    lasting = others.that(lambda c: c.named_as_duration() or (c.says("end") and c.kind != "text"))
    for length in lasting if ids else ():
        if np.mean([names.looks_like(cell, "absent") for cell in length.cells[opening]]) < _MOSTLY:
            return  # Rows that last are legs.
    doubt = "each call seems to have a row for each of its events"
    advice = "Keep the event that is its arrival with where="
    raise Fields([column]).question(doubt, advice, where=sheet.where | {column.name: [event]})


def _openers(cells: np.ndarray, ids: list[np.ndarray]) -> list[tuple[float, str]]:
    """Values that may mark an arrival, each with its merit.

    Such a value is each id's first, and comes only once; or it is a start with as many ends.
    """
    event, values = pd.factorize(cells)
    if not 2 <= len(values) <= _MOST_EVENTS:
        return []
    numbers, found = np.bincount(event), []
    for call in ids:
        firsts = np.bincount(event[np.unique(call, return_index=True)[1]])
        best = firsts.argmax()
        if firsts[best] >= max(NEARLY_ALL * numbers[best], _MOSTLY * firsts.sum()):
            found.append((firsts[best] / numbers[best], str(values[best])))
    # "In" and "out" are more often the directions of calls.
    long_enough = [k for k, value in enumerate(values) if len(value) > len("out")]
    starts = [k for k in long_enough if names.says(values[k], "start")]
    ends = [k for k in long_enough if names.says(values[k], "end")]
    if starts and abs(numbers[ends].sum() / numbers[starts[0]] - 1) < 1 - _MOSTLY:
        found.append((0.0, str(values[starts[0]])))
    return found + [(np.inf, value) for value in values if names.says(value, "joining")]


def merge(
    sheet: Sheet, others: Fields, chosen: str | None, utc: np.ndarray, held: np.ndarray, add: bool
) -> np.ndarray:
    """Keep the first leg of each call, and give it the holding time of the whole.

    That runs to the end of the last leg or, with `add`, is the sum over the legs.
    """
    if chosen == "none":
        return held
    rows = pd.DataFrame({"start": utc / SECOND, "held": held})[sheet.keep]
    rows = rows.assign(end=rows.start + rows.held.fillna(0)).sort_values(["start", "end"])
    ids = sheet.columns.named(chosen, "id_column") or _identifying(others, rows)
    if not ids:
        _doubt_without_id(sheet, others, rows)
        return held
    column = max(ids, key=lambda c: (_pauses(rows, _ids(c, rows)) <= _REUSED).sum())
    rows["id"] = _ids(column, rows)
    pauses = _pauses(rows, rows.id.to_numpy())
    is_first = ~(pauses <= _REUSED)
    if is_first.all():
        return held
    rows["call"] = rows.index.to_series().where(is_first).groupby(rows.id).ffill().astype(int)
    if rows.held.notna().any() and (pauses[~is_first] <= _SOON).mean() < _MOSTLY:
        doubt = f"rows that share {column.name!r} do not follow one another as legs of a call do"
        if not chosen:
            raise Fields([column]).question(doubt, _MERGE_OR_NOT, id_column=None)
        sheet.notes.append(f"Warning: {doubt}; check id_column=")
    # A holding time that comes again is a copy, if the rows overlap by more than its rounding.
    tick = 1 if (rows.held % MINUTE).any() else MINUTE
    is_copy = rows.duplicated(["call", "held"]) & (-pauses > np.minimum(tick, rows.held / 2))
    calls = rows[~is_copy].groupby("call")
    work = calls.held.sum(min_count=1)
    span = (calls.end.max() - calls.start.min()).round(6).where(work.notna())
    merged = held.copy()
    merged[work.index] = work if add else span
    sheet.keep[rows.index[~is_first]] = False
    sheet.merged = len(rows) - len(work)
    sheet.notes.append(
        f"Rows that share {column.name!r} are one call: {len(rows):,} rows make {len(work):,} "
        'calls. To count every row, give id_column="none".'
    )
    return merged


def _doubt_without_id(sheet: Sheet, others: Fields, rows: pd.DataFrame) -> None:
    """Legs that share no id may still name one another, or be copies."""
    for link in others.saying("link"):
        if 0 < np.mean(link.cells[rows.index] == "") < 1 - FEW_PERCENT:
            first_legs = sheet.where | {link.name: [""]} if link.says("parent") else None
            doubt = "some rows name another, as the legs of one call do"
            advice = 'Keep one row of each call with where=, or give id_column="none".'
            raise Fields([link]).question(doubt, advice, where=first_legs)
    copies = rows.dropna().duplicated().sum()
    if copies > _MANY * len(rows) and (rows.start % MINUTE).any():
        sheet.notes.append(
            f"Warning: {copies:,} rows repeat the start and length of another. If they are "
            "legs of the same calls, the load is overstated: export the calls' ids too."
        )


def _identifying(others: Fields, rows: pd.DataFrame) -> Fields:
    """The columns named as a call's id. Where only the cells point to one, a question."""
    able = others.of_kind("text", "number").that(lambda c: _may_be_id(c, rows))
    if named := able.saying("call_id").that(lambda c: _pauses(rows, _ids(c, rows)).notna().any()):
        return named
    suspects, evident = Fields(), Fields()
    for column in able:
        ids = _ids(column, rows)
        pauses = _pauses(rows, ids).dropna()
        is_party = column.says("party")
        reach = _AT_ONCE if is_party else _SOON
        linked = (pauses <= reach).sum()
        is_all = linked >= NEARLY_ALL * len(pauses) and not is_party
        if linked < max(_FEWEST_CALLS / 2, (FEW_PERCENT if is_all else _MANY) * len(rows)):
            continue
        by_chance = (_pauses(rows, np.random.default_rng(0).permutation(ids)) <= reach).sum()
        # Long rows that run side by side, and end apart, may each hold a server.
        held = rows.held[pauses.index]
        apart = (np.minimum(-pauses, held) > _RINGING) & ((held + pauses).abs() > _AT_ONCE)
        if is_all and ((pauses <= _AT_ONCE) & ~apart).mean() >= NEARLY_ALL:
            evident.append(column)
        if linked > _BEYOND_CHANCE * by_chance:
            suspects.append(column)
    if suspects:
        doubt = "rows that follow one another share these values, as the legs of one call do"
        likeliest = next((column.name for column in evident if column in suspects), None)
        raise suspects.question(doubt, _MERGE_OR_NOT, id_column=likeliest)
    return suspects


def _may_be_id(column: Field, rows: pd.DataFrame) -> bool:
    """Ids take many values, and are neither times nor quantities."""
    if column.kind == "number" and not column.says("call_id", "party", "identifier"):
        is_time = column.is_epoch() and column.looks_like("whole_number")
        is_counter = column.grows() and not column.says("time", "start", "end")
        if is_time or not (is_counter or names.is_blank(column.name)):
            return False
    return len(rows) / _MOST_EVENTS < len(set(column.cells[rows.index])) < len(rows)


def _ids(column: Field, rows: pd.DataFrame) -> np.ndarray:
    """A number for each row's value. A row without one, or with a placeholder, has its own."""
    codes, values = pd.factorize(column.cells[rows.index])
    absent = np.array([names.looks_like(value, "absent", "rounded") for value in values])
    absent &= values != "0"  # A count may start at 0.
    absent |= (np.bincount(codes) > _MOST_EVENTS) & column.says("call_id")
    return np.where(absent[codes], -1 - np.arange(len(codes)), codes)


def _pauses(rows: pd.DataFrame, ids: np.ndarray) -> pd.Series:
    """Seconds from the end of the earlier rows with a row's id to its start; NaN if it is first."""
    return rows.start - rows.end.groupby(ids).cummax().groupby(ids).shift()
