"""The script behind the table of planner/docs/accuracy.md, on simulated calls."""

import runpy
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from mmloss import Traffic, simulate

ROOT = Path(__file__).parents[1]
SCRIPT = runpy.run_path(str(ROOT / "docs/measurements/real_log.py"))


def write_log(path, loads):
    """Poisson calls of three minutes, with the given load on each day of February."""
    lines = ["arrival,vru_time,q_time,ser_time"]
    for day, load in loads.items():
        calls = simulate.calls(Traffic([load / 180], [1 / 180], [[0]]), 17 * 3600, seed=day)
        for start, held in zip(*calls, strict=True):
            arrival = datetime(1999, 2, day, 7) + timedelta(seconds=start)
            lines.append(f"{arrival:%Y-%m-%d %H:%M:%S}" + f",{held / 3:.1f}" * 3)
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def test_each_week_is_set_against_the_other(tmp_path):
    log = write_log(tmp_path / "calls.csv", {1: 1.2, 2: 1.2, 8: 3.4, 9: 3.4})
    text = "\n".join(SCRIPT["report"](log))
    assert "Mandelbaum" in text
    assert SCRIPT["HEADER"] in (ROOT / "docs/accuracy.md").read_text(encoding="utf-8")
    quiet, busy, *_ = [row.split(" | ") for row in text.splitlines()[-4:]]
    assert (quiet[5], busy[5]) == ("4, 5", "7, 9")  # Erlang B at 1.2 and 3.4 erlangs
    assert (quiet[3], busy[3]) == (busy[4], quiet[4])
    assert quiet[3] != quiet[4]


@pytest.mark.parametrize("days", [(1, 2), (1, 8, 15)])
def test_a_log_of_other_days_is_refused(tmp_path, days):
    with pytest.raises(ValueError, match="both weeks"):
        list(SCRIPT["report"](write_log(tmp_path / "calls.csv", dict.fromkeys(days, 1))))
