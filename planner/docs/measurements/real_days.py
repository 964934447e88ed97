"""Print the table under "Results on real logs" in planner/docs/daily.md.

Each plan is made from a log's first days, for 1% loss, and the later days are played through it.
Neither file is part of mmloss.

COUNTS has the columns `start` and `calls`: calls per five minutes at a US bank, March to June 2003
(Jonathan Weinberg; Weinberg, Brown and Stroud, 2007). CALLS is the "Anonymous Bank" data of Avi
Mandelbaum and Ilan Guedj (Technion), 1-14 February 1999, with the columns `arrival`, `vru_time`,
`q_time` and `ser_time`. A call holds a line for the sum of the last three, in seconds.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mmloss import Traffic, call_log, erlang, schedule
from mmloss.daily._check import played
from mmloss.daily._days import Days, binned
from mmloss.daily._estimate import estimate
from mmloss.model import Model

HOUR = 3600
TARGET = 0.01
FITTED_SHARES = (0.25, 0.5, 0.75)
LINES = Model(Traffic.poisson(1, 1))  # stands for a system with no waiting room
HEADER = """\
| Log | Days fitted | Later days | Plan | Lost | Worst interval | Erlang B | Lost | Worst interval |
|---|---|---|---|---|---|---|---|---|"""


def us_bank(path: Path) -> Days:
    hours = (7 * HOUR, 21 * HOUR)
    log = call_log.read(path, holding_times=False)
    return binned(log.select(hours), HOUR / 2, hours, mean_holding_time=180)


def anonymous_bank(path: Path) -> Days:
    hours, sunday_to_thursday = (7 * HOUR, 24 * HOUR), {6, 0, 1, 2, 3}
    log = call_log.read(path, duration_columns=["vru_time", "q_time", "ser_time"])
    return binned(log.select(hours, sunday_to_thursday), HOUR, hours)


def plans(days: Days) -> list[np.ndarray]:
    """The servers of `mmloss plan`, and those of Erlang B for each interval."""
    found = estimate(days)
    ours = schedule.required_servers(
        found.traffic, found.factors, days.every, TARGET, service_factors=found.service_factors
    )
    return [ours, np.ceil(erlang.erlang_b_servers(found.loads, TARGET)).astype(int)]


def rows(name: str, days: Days) -> Iterator[str]:
    for share in FITTED_SHARES:
        fitted = max(int(share * len(days) + 0.5), 1)
        later = days.take(range(fitted, len(days)))
        cells = [name, fitted, len(later)]
        for servers in plans(days.take(range(fitted))):
            result = played([(later, servers)], LINES)
            worst = result.by_interval["blocking"].max()
            cells += [servers.sum(), f"{result.measures['blocking']:.2%}", f"{worst:.1%}"]
        yield f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", metavar="COUNTS", type=Path, help="the US bank's CSV file")
    parser.add_argument("calls", metavar="CALLS", type=Path, help="the Anonymous Bank's CSV file")
    paths = parser.parse_args()
    try:
        logs = {"US bank": us_bank(paths.counts), "Anonymous Bank": anonymous_bank(paths.calls)}
        print(HEADER)
        for name, days in logs.items():
            print(*rows(name, days), sep="\n", flush=True)
    except (OSError, ValueError) as error:
        parser.error(str(error))
