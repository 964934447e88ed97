"""The script behind the table in planner/docs/daily.md runs on files of the shape that it names."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd

SCRIPT = Path(__file__).parents[1] / "docs/measurements/real_days.py"


def test_later_days_that_are_busier_lose_more(tmp_path):
    script = runpy.run_path(str(SCRIPT))
    starts = pd.date_range("2026-03-02", periods=8 * 288, freq="5min")
    rates = np.repeat([10, 10, 10, 10, 10, 10, 20, 20], 288)
    table = pd.DataFrame({"start": starts, "calls": np.random.default_rng(0).poisson(rates)})
    table.to_csv(tmp_path / "counts.csv", index=False)
    *_, last = script["rows"]("Bank", script["us_bank"](tmp_path / "counts.csv"))
    _, fitted, later, _, lost, *_ = last.strip("| ").split(" | ")
    assert (fitted, later) == ("6", "2")
    assert float(lost.rstrip("%")) > 10
