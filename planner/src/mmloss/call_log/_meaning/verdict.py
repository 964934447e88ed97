"""The one place that weighs the rules' candidates, and then reads, asks or refuses."""

import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, TypeVar

import numpy as np

from mmloss.call_log._doubt import Fault
from mmloss.call_log._meaning.sheet import FEW_PERCENT, Fields, Sheet

_EVIDENCE = tomllib.loads(files("mmloss.call_log").joinpath("evidence.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Candidate:
    """An answer to one question about the file.

    `evidence` names an entry of evidence.toml, which says whether it is enough to go on with. If it
    is not, `offer` has the arguments of `read` for the likeliest answer, or None for each.

    A candidate with `sizes` is held against the next that has them. They are what each row would
    add to the load, or to the number of calls. `tick` is the step to which they are rounded, and
    `slack` is how far that rounding may have moved their mean.
    """

    evidence: str
    columns: Fields = field(default_factory=Fields)
    value: Any = None
    offer: dict[str, Any] = field(default_factory=dict)
    sizes: np.ndarray | None = None
    tick: float = 0.0
    slack: float = 0.0

    @property
    def is_doubt(self) -> bool:
        return "ask" in _EVIDENCE[self.evidence]


Facts = TypeVar("Facts")
Rules = Iterable[Callable[[Facts], Candidate | None]]
NOTHING = Candidate("")  # if no rule applies


def settle(sheet: Sheet, rules: Rules[Facts], facts: Facts) -> Candidate:
    """The candidate of the first rule that has one, unless a rival is better or casts doubt."""
    candidates = filter(None, (rule(facts) for rule in rules))
    best = next(candidates, NOTHING)
    if best.sizes is not None:
        rival = next((each for each in candidates if each.sizes is not None), None)
        best = _weighed(sheet, best, rival) if rival else best
    if best is not NOTHING:
        tell(sheet, best)
    return best


def remark(sheet: Sheet, rules: Rules[Facts], facts: Facts) -> None:
    """For checks, each of which has its say."""
    for candidate in filter(None, (rule(facts) for rule in rules)):
        tell(sheet, candidate)


def tell(sheet: Sheet, candidate: Candidate) -> None:
    """Write the candidate's note, or raise its question or its refusal."""
    entry, columns = _EVIDENCE[candidate.evidence], candidate.columns
    if "ask" in entry or "refuse" in entry:
        raise fault(candidate)
    if "note" in entry:
        sheet.note(_words(entry["note"], candidate), *entry.get("advice", []), columns=columns)


def fault(candidate: Candidate) -> Fault:
    entry, columns = _EVIDENCE[candidate.evidence], candidate.columns
    text = columns.shown(_words(entry.get("ask") or entry["refuse"], candidate))
    given = {name: value for name, value in candidate.offer.items() if value is not None}
    offer = given if candidate.is_doubt else None
    return Fault(text, *entry.get("advice", []), names=columns.names, offer=offer)


def _words(template: str, candidate: Candidate) -> str:
    return template.format(columns=candidate.columns.listing(), value=candidate.value)


def _weighed(sheet: Sheet, first: Candidate, second: Candidate) -> Candidate:
    """The finer of two that agree, or that differ by rounding. Otherwise a doubt."""
    pair = first, second
    sizes = np.array([first.sizes, second.sizes])
    means = sizes[:, (sizes >= 0).all(axis=0)].mean(axis=1)
    agree = np.ptp(means) <= FEW_PERCENT * means.max()
    if first.is_doubt or second.is_doubt:
        sure, doubt = (second, first) if first.is_doubt else pair
        return sure if agree else doubt
    if np.ptp(means) > first.slack + second.slack and not agree:
        return Candidate("disagreement", first.columns.plus(second.columns), offer=second.offer)

    # Between equals the first wins. A column with more gaps cannot be the better of two that agree.
    gaps = np.isnan(sizes).sum(axis=1)
    ranks = [(gaps[k], each.tick) if agree else (0, each.slack) for k, each in enumerate(pair)]
    kept = ranks.index(min(ranks))
    change = means[1 - kept] / means[kept] - 1
    words = pair[kept].columns.listing(), pair[1 - kept].columns.listing(), change
    tell(sheet, Candidate("same_load" if agree else "rounded", value=words))
    return pair[kept]
