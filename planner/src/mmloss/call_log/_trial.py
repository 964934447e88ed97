"""Follow a reading through its questions, and try each piece of advice before it is given."""

import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import islice, permutations
from typing import Any

from mmloss.call_log._doubt import Fault
from mmloss.call_log._log import Log

Choices = dict[str, Any]  # the arguments of `read`
LogAndTips = tuple[Log, list[Fault]]  # the tips are those of its notes that come with advice

_ADVICE = tomllib.loads(files(__package__).joinpath("advice.toml").read_text("utf-8"))
_MOST_TRIALS = 12  # of one piece of advice


@dataclass
class Outcome:
    """The faults on the way, each with the choices that met it, and the reading if there is one."""

    faults: list[tuple[Fault, Choices]] = field(default_factory=list)
    log: Log | None = None
    tips: list[Fault] = field(default_factory=list)


class Trials:
    """The readings of one file under various choices."""

    def __init__(self, read: Callable[[Choices], LogAndTips]) -> None:
        self._read = read
        self._outcomes: dict[str, Outcome] = {}

    def follow(self, choices: Choices) -> Outcome:
        """Read, and at each question read again with its likeliest answer."""
        key = repr(choices)
        if key not in self._outcomes:
            self._outcomes[key] = Outcome()  # for answers that lead back here
            self._outcomes[key] = self._followed(choices)
        return self._outcomes[key]

    def _followed(self, choices: Choices) -> Outcome:
        try:
            return Outcome([], *self._read(choices))
        except ValueError as error:
            fault = error.with_traceback(None) if isinstance(error, Fault) else Fault(str(error))
        rest = self.follow(choices | fault.offer) if fault.offer else Outcome()
        return Outcome([(fault, choices), *rest.faults], rest.log, rest.tips)

    def with_advice(self, fault: Fault, choices: Choices, separator: str) -> str:
        """The fault's text, and those pieces of its advice that lead somewhere."""
        text = str(fault)
        for entry in (_ADVICE[name] for name in fault.advice):
            working = (t for t in _trials(fault, entry) if self._leads_on(fault, choices, t))
            if "each" in entry:
                ways = [entry["each"].format(trial[entry["argument"]]) for trial in working]
                text += "; give " + " or ".join(dict.fromkeys(ways)) if ways else ""
            elif "argument" not in entry or any(working):
                text += separator + entry["sentence"]
        return text

    def _leads_on(self, fault: Fault, choices: Choices, trial: Choices) -> bool:
        """To a log, to another question, or to a log without durations if those are lacking."""
        outcome = self.follow(choices | trial)
        if outcome.log:
            return _has_stretches(outcome.log)
        last, answered = outcome.faults[-1]
        if str(last) == str(fault):
            return False
        if "no_durations" in last.advice and "duration_columns" not in trial:
            return self.follow(answered | {"holding_times": False}).log is not None
        return last.offer is not None


def _trials(fault: Fault, entry: dict[str, Any]) -> Iterator[Choices]:
    """The fault's own offer, unless the advice is about other values; and then each value."""
    argument, offer = entry["argument"], fault.offer or {}
    if argument in offer and "each" not in entry and len(entry.get("values", [])) != 1:
        yield offer
    values = entry.get("values", fault.names)
    if argument.endswith("_columns"):
        values = map(list, permutations(fault.names, entry.get("columns", 1)))
    yield from ({argument: value} for value in islice(values, _MOST_TRIALS))


def _has_stretches(log: Log) -> bool:
    try:
        return bool(log.select())
    except ValueError:
        return False
