"""Print the figures for the log of calls under "Results on real logs" in planner/docs/fitting.md.

The log is the "Anonymous Bank" data of Avi Mandelbaum and Ilan Guedj (Technion), 1-14 February
1999. It is not part of mmloss. The file has a row for each call: `arrival`, a date and time, and
`vru_time`, `q_time` and `ser_time`, the seconds in the voice-response unit, in the queue and with
an agent. A call holds a line for their sum.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mmloss import call_log, fit, loss

CREDIT = 'Made for the "Anonymous Bank" data of Avi Mandelbaum and Ilan Guedj (Technion).'
DURATIONS = ["vru_time", "q_time", "ser_time"]
SUNDAY_TO_THURSDAY = {6, 0, 1, 2, 3}
HOURS = ((7, 24), (10, 16))
WEEKS = {"1-7 February": range(1, 8), "8-14 February": range(8, 15)}
TARGETS = (0.05, 0.01)
LINES = 12
HEADER = """\
| Hours | Fitted on | Model | Replay of the other week | Replay of the same week | Erlang B | Warning |
|---|---|---|---|---|---|---|"""  # noqa: E501


def lines_needed(losses: NDArray[np.float64]) -> list[int]:
    """The fewest lines for each target, from the loss on 0, 1, 2, ... lines."""
    return [int(np.flatnonzero(losses <= target)[0]) for target in TARGETS]


def comparison(found: fit.LogFit) -> fit.Comparison:
    if found.comparison is None:
        raise ValueError("the log has no durations to replay")
    return found.comparison


def report(path: Path) -> Iterator[str]:
    log = call_log.read(path, duration_columns=DURATIONS)
    selections = [log.select((a * 3600, b * 3600), SUNDAY_TO_THURSDAY) for a, b in HOURS]
    dates = {(day.start.month, day.start.day) for day in selections[0]}
    weeks = [{(2, day) for day in week} for week in WEEKS.values()]
    if not dates <= set.union(*weeks) or not all(dates & week for week in weeks):
        raise ValueError("the log must have calls in both weeks of 1-14 February, and no others")

    yield CREDIT + "\n"
    whole = comparison(fit.from_log(selections[0]))
    curves = {"replay": whole.replay, "model": whole.model, "Erlang B": whole.erlang_b}
    if len(whole.replay) > LINES:
        losses = ", ".join(f"{name} {100 * curve[LINES]:.2g}%" for name, curve in curves.items())
        yield f"Loss on {LINES} lines: {losses}\n"

    yield HEADER
    for (opens, closes), days in zip(HOURS, selections, strict=True):
        fits = [fit.from_log([d for d in days if d.start.day in week]) for week in WEEKS.values()]
        for week, own, other in zip(WEEKS, fits, reversed(fits), strict=True):
            needs = [
                [loss.required_servers(own.fit.traffic, target) for target in TARGETS],
                lines_needed(comparison(other).replay),
                lines_needed(comparison(own).replay),
                lines_needed(comparison(own).erlang_b),
            ]
            cells = " | ".join(", ".join(map(str, lines)) for lines in needs)
            warning = "no" if comparison(own).agrees else "yes"
            yield f"| {opens:02}-{closes} | {week} | {cells} | {warning} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path, help="the CSV file of calls")
    try:
        for line in report(parser.parse_args().log):
            print(line, flush=True)
    except (OSError, ValueError) as error:
        parser.error(str(error))
