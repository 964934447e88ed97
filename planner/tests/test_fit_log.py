from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from mmloss import Traffic, call_log, erlang, fit, model, simulate
from mmloss.call_log import Stretch

LOG = "examples/simulated_calls.csv"
MONDAY, DAY = datetime(2026, 3, 2), 86400
REPORT = Stretch(MONDAY, 3600.0, None, None, np.array([10, 30]), np.array([100.0, 200.0]))


def test_the_library_gives_what_the_command_prints(run):
    printed = run(f"fit {LOG} --hours 10-12 --weekdays mon-tue -o model.toml --json")
    log, selection = call_log.read(LOG), {"hours": (36_000, 43_200), "weekdays": {0, 1}}
    found = fit.from_log(log, **selection)
    assert found == fit.from_log(log.select(**selection))
    assert found.model == model.read("model.toml")
    assert found.model.traffic.load == pytest.approx(found.summary.load, rel=1e-9)
    assert found.comparison.replay.tolist() == printed["blocking"]["replay"]
    assert printed["mean_holding_time"] == pytest.approx(60 / printed["service_rates"][0])


def test_a_report_has_its_handling_times_weighted_by_calls():
    found = fit.from_log([REPORT], phases=1)
    assert found.model.traffic.load == pytest.approx(7000 / 3600)
    assert found.comparison is None
    assert "unchecked" in found.cautions[0]
    assert fit.from_log([REPORT], mean_holding_time=90).model.traffic.load == pytest.approx(1)


def test_a_given_holding_time_replaces_the_durations():
    calls = Stretch(MONDAY, 100.0, np.array([10.0, 50.0]), np.array([5.0, 5.0]), None)
    found = fit.from_log([calls], mean_holding_time=50)
    assert (found.fit.traffic.load, found.comparison) == (pytest.approx(1), None)


def test_whole_days_that_coincide_by_chance_are_not_called_copies():
    times, held = simulate.calls(Traffic.poisson(10, 1 / 4), 60, seed=0)
    stays = Stretch(MONDAY, 60.0 * DAY, DAY * np.floor(times), DAY * np.ceil(held), None)
    assert len(set(zip(stays.times, stays.holding_times, strict=True))) < 0.8 * len(times)
    assert not any("copies" in caution for caution in fit.from_log([stays], phases=1).cautions)


def test_a_warm_up_takes_lines_but_is_not_counted():
    assert fit.replay([7, 8, 17, 40], [20, 1, 1, 1], warm_up=10).tolist() == [1, 0.5, 0]
    with pytest.raises(ValueError, match="no call comes after"):
        fit.replay([7, 8], [1, 1], warm_up=10)


def test_the_replay_of_a_ward_does_not_count_the_days_in_which_it_fills():
    ward = Traffic.poisson(100 / DAY, 1 / (3 * DAY))
    times, held = simulate.calls(ward, 24 * DAY, seed=0)
    found = fit.from_log([Stretch(MONDAY, 24.0 * DAY, times, held, None)], phases=1)
    assert any("fills the lines" in caution for caution in found.cautions)
    true = erlang.erlang_b(150, 300)
    assert found.comparison.replay[150] == pytest.approx(true, rel=0.1)
    assert abs(fit.replay(times, held)[150] - true) > abs(found.comparison.replay[150] - true)


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ("calls.csv", {}, "must be a Log"),
        ([], {}, "no stretches"),
        ([REPORT], {"hours": (0, 3600)}, "select from a Log"),
        ([REPORT], {"mean_holding_time": -1}, "positive"),
        ([replace(REPORT, mean_holding_times=None)], {}, "mean_holding_time="),
        ([replace(REPORT, counts=np.zeros(2, int))], {}, "no calls"),
        ([REPORT, replace(REPORT, duration=60.0)], {}, "intervals of one length"),
        ([REPORT, Stretch(MONDAY, 9.0, np.ones(1), np.ones(1), None)], {}, "all have"),
    ],
)
def test_bad_input(log, options, message):
    with pytest.raises(ValueError, match=message):
        fit.from_log(log, **options)
