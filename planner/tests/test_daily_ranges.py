"""The range of servers and the note on a trend, in `plan` and in `fit`, on simulated logs."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from mmloss import fit

SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "docs/measurements/ranges.py"))


@pytest.mark.parametrize("days", [5, 20])
def test_the_range_of_a_plan_holds_the_true_need(days):
    share, _ = SCRIPT["coverage"](SCRIPT["range_of_plan"], 60, 0.2, days, 150)
    assert share >= 0.85


@pytest.mark.parametrize("method", ["range_of_plan", "range_of_fit"])
def test_a_few_days_give_no_range(method):
    assert not SCRIPT[method](SCRIPT["log"](np.full(4, 5), np.random.default_rng(0)))


@pytest.mark.parametrize("days", [5, 10, 40])
@pytest.mark.parametrize("weekdays", [[1], SCRIPT["WEEKDAYS"]])
def test_steady_traffic_has_no_trend(days, weekdays):
    assert SCRIPT["trends"](np.resize(weekdays, days), 0.1, 100).max() <= 0.03


@pytest.mark.parametrize(("last", "words"), [(1.5, "grows by about"), (0.5, "falls by about")])
def test_a_trend_is_given(run, last, words):
    working_days = np.arange(26) % 7 < 5
    loads = 60 * np.geomspace(1, last, 26)[working_days] * np.resize(SCRIPT["WEEKDAYS"], 20)
    log = SCRIPT["log"](loads, np.random.default_rng(0))
    rows = [f"{day.start:%F} {9 + k}:00,{day.counts[k::2].sum()}" for day in log for k in (0, 1)]
    Path("f.csv").write_text("\n".join(["time,calls", *rows]))
    cautions = fit.from_log(log, mean_holding_time=180, phases=1).cautions
    for said in (run("plan f.csv --holding-time 3min --blocking 1%"), " ".join(cautions)):
        assert float(said.split(words)[1].split("%")[0]) == pytest.approx(50, abs=10)
