"""The record of a day's plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Plan:
    """The servers for each interval of a day. `pandas.DataFrame(plan)` is its table.

    Attributes
    ----------
    intervals : tuple of dict
        A row for each interval, in order of time, with these keys:

        - `start`, such as "07:00"
        - `calls`, `mean_holding_time` (seconds) and `load` (erlangs), on an average day
        - `servers` on duty; `servers_low` and `servers_high`, a 90% range for the true
          need, or None if days are too few or calls last half a day; `agents`, the staff to
          schedule
        - what the servers achieve in the model: `blocking` and `occupancy` if calls are lost; if
          they wait, `delay`, `mean_wait` (seconds) and `occupancy`, and whichever of `blocking`,
          `abandonment` and `service_level` the system and the targets give a meaning
        - `erlang_servers`, which Erlang's formula advises for the interval's mean load, and what
          those achieve in the same model, as `erlang_blocking` and so on
        - `day`, only for a forecast of several days: its date, such as "2027-01-04", or "Mon" if
          the forecast names weekdays
    every : float
        The length of an interval, in seconds.
    days : int
        The days of the log that the plan rests on, or those of the forecast.
    totals : dict of str to float
        Over all rows: `calls`, `server_hours`, `agent_hours` and `erlang_server_hours`. Of an
        interval that the log covers in part, only that part counts.
    held_out, erlang_held_out : dict of str to float, or None
        What such a plan, and Erlang's, achieved on days that it was not fitted to. None if there
        are too few days.
    system : str
        In words: the traffic, the room and the patience, and how exact the plan is for them.
    formula : str
        The name of Erlang's formula for that system, such as "Erlang B".
    notes : tuple of str
        Sentences for the user, on what was assumed and what to beware of.
    """

    intervals: tuple[dict[str, Any], ...]
    every: float
    days: int
    totals: dict[str, float]
    held_out: dict[str, float] | None
    erlang_held_out: dict[str, float] | None
    system: str
    formula: str
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.intervals)

    def __len__(self) -> int:
        return len(self.intervals)
