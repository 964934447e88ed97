"""Which columns give the length of a call. A candidate's value is the unit of its bare numbers."""

from dataclasses import replace

import numpy as np

from mmloss.call_log._meaning import spans
from mmloss.call_log._meaning.lengths import Lengths
from mmloss.call_log._meaning.sheet import Field, Fields
from mmloss.call_log._meaning.verdict import Candidate
from mmloss.call_log._text import names
from mmloss.call_log._text.stamps import DAY

_LEAST_WORK = 0.1  # of the whole call; a duration that is less is likelier in another unit


def unreadable_end(file: Lengths) -> Candidate | None:
    """A column that is named as the end is not passed over."""
    for column in file.moments.of_kind("stamp").saying("end"):
        if not file.times.dates_only and spans.until(file.sheet, column, file.times) is None:
            return Candidate("another_clock", Fields([column]))
    return None


def days_as_they_are_counted(file: Lengths) -> Candidate | None:
    """A stay may count both its first and its last day, which dates alone cannot refute."""
    found = duration_that_matches_the_ends(file)
    if not (file.times.dates_only and found and found.tick == DAY):
        return None
    is_longer = np.nanmean(found.sizes - file.lags[file.ends[0]]) > 0
    return Candidate("whole_days", found.columns, found.value) if is_longer else None


def duration_that_matches_the_ends(file: Lengths) -> Candidate | None:
    """In its own unit or, if it has none, in the one that the ends prove."""
    if not file.ends:
        return None
    return _measured(*file.matching(file.durations.plus(file.unknown), file.lags[file.ends[0]]))


def duration_of_the_last_part(file: Lengths) -> Candidate | None:
    """Such as the time from the answer to the end, which leaves the end in no doubt."""
    if not file.ends or duration_that_matches_the_ends(file):
        return None
    end, *earlier = file.ends.first().plus(Fields(file.lags).without(file.ends.first()))
    parts = (file.matching(file.durations, file.lags[end] - file.lags[c])[0] for c in earlier)
    part = next(filter(None, parts), None)
    return Candidate("last_part", Fields([end]), file.unit) if part else None


def several_ends(file: Lengths) -> Candidate | None:
    if len(file.ends) < 2 or duration_that_matches_the_ends(file):
        return None
    return _disagreement(file)


def end_time(file: Lengths) -> Candidate | None:
    return _ended(file, file.lags[file.ends[0]]) if file.ends else None


def nearest_duration(file: Lengths) -> Candidate | None:
    """The end's rival: if no duration gives its load, one of them may be the call."""
    if not (file.ends and file.durations):
        return None
    lags = file.lags[file.ends[0]]
    known = (each for each in map(file.seconds, file.durations) if (each + lags >= 0).any())
    nearest = min(known, key=lambda each: abs(np.nanmean(each - lags)), default=None)
    return None if nearest is None else replace(_disagreement(file), sizes=nearest)


def only_duration(file: Lengths) -> Candidate | None:
    """Without a name, 2:30:00 may as well be a time of day."""
    only = file.durations.alone()
    if not only or only.unless(Field.named_as_duration).that(Field.looks_like, "over_two_hours"):
        return None
    if only.saying("wait"):
        return Candidate("only_a_wait", only, file.unit)
    is_vague = only.of_kind("number").saying("vague")
    return Candidate("vague_name" if is_vague else "length", only, file.unit)


def whole_that_covers_the_parts(file: Lengths) -> Candidate | None:
    whole = file.durations.saying("whole").not_saying("work", "wait", "handling").alone()
    return Candidate("length", whole, file.unit) if whole.that(file.covers) else None


def several_durations(file: Lengths) -> Candidate | None:
    offer = {"duration_columns": _likeliest(file).offered()}
    return Candidate("several_lengths", file.durations, offer=offer) if file.durations else None


def unnamed_numbers(file: Lengths) -> Candidate:
    only = file.unknown.alone()
    if only and names.is_blank(only[0].name) and not only[0].holds_codes():
        return Candidate("no_name", only, file.unit)
    if file.unknown:
        return Candidate("unnamed_lengths", file.unknown)
    return Candidate("no_length", file.others)


OF_A_CALL = (
    unreadable_end,
    days_as_they_are_counted,
    duration_that_matches_the_ends,
    duration_of_the_last_part,
    several_ends,
    end_time,
    nearest_duration,
    only_duration,
    whole_that_covers_the_parts,
    several_durations,
    unnamed_numbers,
)


def several_parts_of_work(file: Lengths) -> Candidate | None:
    """Talk beside hold or wrap-up is only a part of an agent's time."""
    if len(file.work) < 2:
        return None
    parts = file.work.names if file.work.saying("talk", "handling").alone() else None
    return Candidate("several_parts", file.work, offer={"duration_columns": parts})


def work_that_matches_the_ends(file: Lengths) -> Candidate | None:
    if not file.ends:
        return None
    return _measured(*file.matching(file.work, file.lags[file.ends[0]] - file.wait))


def end_of_the_same_work(file: Lengths) -> Candidate | None:
    """The work's rival, which may be finer. A row without work had no agent, whatever its end."""
    work = work_that_matches_the_ends(file)
    if work is None or work.sizes is None:
        return None
    return _ended(file, np.where(np.isnan(work.sizes), np.nan, file.lags[file.ends[0]] - file.wait))


def work_alone(file: Lengths) -> Candidate | None:
    return Candidate("length", file.work, file.unit) if file.work else None


def end_beside_a_wait(file: Lengths) -> Candidate | None:
    is_apart = file.wait_from and len(file.ends.saying("end")) < 2
    return Candidate("length", file.ends.first()) if is_apart and file.ends else None


def whole_beside_a_wait(file: Lengths) -> Candidate | None:
    is_apart = all([file.wait_from, file.wholes.alone(), not file.ends])
    return Candidate("length", file.wholes, file.unit) if is_apart else None


# If none of these applies, the file does not tell the wait apart, and an agent has the whole call.
OF_AN_AGENT = (
    several_parts_of_work,
    work_that_matches_the_ends,
    end_of_the_same_work,
    work_alone,
    end_beside_a_wait,
    whole_beside_a_wait,
)


def _measured(column: Fields, unit: float | None) -> Candidate | None:
    """A duration may be rounded up or down, so its mean may be off by a whole tick."""
    if not column:
        return None
    sizes = spans.seconds(column[0], unit)
    step = spans.tick(sizes)
    return Candidate("length", column, unit, sizes=sizes, tick=step, slack=step)


def _ended(file: Lengths, sizes: np.ndarray) -> Candidate:
    """Dates alone may be off by hours, since stays begin and end at different times of day."""
    end, step = file.ends.first(), spans.tick(sizes)
    slack = DAY / 2 if file.times.dates_only else spans.noise(sizes)
    offer = {"duration_columns": end.names}
    return Candidate("length", end, file.unit, offer, sizes, step, slack)


def _disagreement(file: Lengths) -> Candidate:
    """An end that comes before some duration is over is the end of only a part of the call."""
    lags = file.lags[file.ends[0]]
    until_end, likeliest = np.nansum(lags), file.ends.first()
    longer = [each for each in map(file.seconds, file.durations) if np.nansum(each) > until_end]
    if not all(_is_explained(each, lags) for each in longer):
        likeliest = _likeliest(file)
    elif file.from_answer and _LEAST_WORK < file.total(file.wholes.alone()).sum() / until_end < 1:
        likeliest = file.wholes  # A duration that falls short of the end leaves out the wait.
    offer = {"duration_columns": likeliest.offered()}
    return Candidate("disagreement", file.ends.plus(file.durations), offer=offer)


def _is_explained(longer: np.ndarray, lags: np.ndarray) -> bool:
    """Whether a duration exceeds the ends by a least charge, or is in some unknown unit."""
    rescaled = longer * np.nansum(lags) / np.nansum(longer)
    return spans.adds_a_least_charge(longer, lags) or spans.are_one_span(rescaled, lags)


def _likeliest(file: Lengths) -> Fields:
    """The column named as the whole call if it covers the others; else the parts, to be added."""
    rest = file.durations.not_saying("wait")
    named = rest.saying("whole", "total")
    covering = rest.preferring("whole", "total").not_saying("work", "handling").that(file.covers)
    if covering:
        return covering.alone() if named or rest.alone() else Fields()
    work = rest.preferring("handling")
    are_parts = work == work.saying("work") and work.saying("talk").alone()
    return file.durations.without(rest.without(work)) if len(work) < 2 or are_parts else Fields()
