import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmloss import loss, model
from mmloss.cli import _typed

LOG = "examples/simulated_calls.csv"


def test_from_the_example_log_to_the_true_number_of_lines(run, capsys):
    true = runpy.run_path("examples/simulate_calls.py", run_name="__main__")["TRAFFIC"]
    assert capsys.readouterr().out == Path(LOG).read_text()
    found = run(f"fit {LOG} -o model.toml --json")
    assert (found["phases"], found["agrees"]) == (2, True)
    assert model.read("model.toml").traffic.generator.tolist() == found["generator"]
    lines = run("staff model.toml --blocking 0.01 --json")["servers"]
    assert abs(lines - loss.required_servers(true, 0.01)) <= 1


def test_counts_give_nearly_the_model_of_the_calls(run):
    calls = pd.read_csv(LOG, skiprows=1, parse_dates=["arrival"], index_col="arrival")
    counts = calls.resample("5min").size().between_time("09:00", "16:55")
    counts[counts.index.day_of_week < 5].rename("calls").to_csv("counts.csv")
    assert "--holding-time" in run("fit counts.csv", fails=True)
    found = run("fit counts.csv --holding-time 3min --json")
    assert found["calls"] == len(calls)
    assert found["arrival_rates"] == pytest.approx(run(f"fit {LOG} --json")["arrival_rates"], 0.1)


def test_hours_and_weekdays_select_the_calls(run):
    times = pd.read_csv(LOG, skiprows=1, parse_dates=["arrival"])["arrival"].dt
    chosen = times.hour.between(10, 11) & times.day_of_week.isin([0, 4])
    assert run(f"fit {LOG} --hours 10-12 --weekdays fri-mon --json")["calls"] == chosen.sum()


def test_traffic_that_no_model_fits_gets_a_warning(run):
    times = pd.Timestamp("2026-03-02") + pd.to_timedelta(10 * np.arange(3000), "s")
    pd.DataFrame({"arrival": times, "duration": 195}).to_csv("even.csv", index=False)
    said = run("fit even.csv")
    assert "Warning: no model fits" in said
    # Each call finds 19 in progress, so 19 lines lose one call in 20, and 20 lines lose none.
    assert said.index("For 1% loss: 20\n") < said.index("Phase")
    need = run("fit even.csv --json")["server_ranges"][-1]
    assert need == {"blocking": 0.01, "servers": 20, "low": None, "high": None}


def test_copied_rows_and_an_absurd_duration_get_warnings(run):
    rows = Path(LOG).read_text().splitlines(keepends=True)[1:400]
    Path("log.csv").write_text("".join([*rows, *rows[1:], "2026-03-02 10:00:00,2000000\n"]))
    output = run("fit log.csv --phases 1")
    assert "398 calls have the time and duration of another" in output
    assert "one call of 2000000 s" in output


def test_no_file_is_replaced_unasked(run):
    Path("model.toml").write_text("mine")
    assert "--force" in run(f"fit {LOG} -o model.toml", fails=True)
    assert "different files" in run(f"fit {LOG} -o {LOG} --force", fails=True)
    assert run(f"fit {LOG} -o model.toml --force --hours 1-2", fails=True)
    assert Path("model.toml").read_text() == "mine"
    run(f"fit {LOG} -o model.toml --force --phases 1")
    assert model.read("model.toml").traffic.phases == 1


def test_hours_and_weekdays():
    assert _typed.hours("07:30-24") == (27_000, 86_400)
    assert _typed.weekdays("Sun-Tue, friday") == {6, 0, 1, 4}
    for text in ("9", "9-25", "9-9", "s", "mon-tue-wed"):
        for read in (_typed.hours, _typed.weekdays):
            with pytest.raises(ValueError, match="such as"):
                read(text)


def poisson_log(calls, days, holding):
    rng = np.random.default_rng(0)
    times = pd.Timestamp("2026-03-02") + pd.to_timedelta(rng.uniform(0, days, calls), "D")
    columns = {"arrival": times.floor("s"), "duration": rng.exponential(holding, calls).round(2)}
    pd.DataFrame(columns).to_csv("log.csv", index=False)


def test_a_replay_of_long_calls_is_not_recommended(run):
    poisson_log(400, 0.9, 4 * 3600)
    said = run("fit log.csv --phases 1")
    assert "loses too few" in said
    assert "Trust the replay" not in said


def test_few_calls_a_day_need_the_hours(run):
    poisson_log(300, 30, 60)
    assert "overstates the load" in run("fit log.csv --phases 1")
    assert "overstates the load" not in run("fit log.csv --phases 1 --hours 0-24")


def test_a_replay_that_loses_nothing_can_be_drawn(run):
    poisson_log(100, 1, 0.1)
    run("fit log.csv --phases 1 --plot check.png")
    assert Path("check.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["calls", "interarrival_time"])
def test_a_lone_column_of_counts_or_gaps_is_not_taken_for_times(run, name):
    Path("log.csv").write_text(f"{name}\n21\n17\n25\n19\n")
    assert "--time-column" in run("fit log.csv --holding-time 3min", fails=True)
    assert run(f"fit log.csv --holding-time 3min --time-column {name} --json")["calls"] == 4


def test_the_user_is_told_of_a_coarse_clock(run):
    times = pd.Timestamp("2026-03-02") + pd.to_timedelta(np.arange(300) // 5, "min")
    pd.DataFrame({"arrival": times, "duration": 30}).to_csv("log.csv", index=False)
    assert "tick every 60 s" in run("fit log.csv --phases 1")


def test_the_output_says_which_system_the_model_is_for(run):
    poisson_log(100, 1, 60)
    assert "no waiting room" in run("fit log.csv --phases 1")
    said = run("fit log.csv --phases 1 -o 'my model.toml'")
    assert "no waiting room" in said
    suggested = said.split("  mmloss ")[1].splitlines()[0]
    assert "--waiting-places unlimited" in suggested
    assert run(f"{suggested} --json")["service_level"] >= 0.8


def test_stays_of_days_are_shown_in_days(run):
    poisson_log(600, 60, 3 * 86400)
    said = run("fit log.csv --phases 1")
    assert "Calls a day" in said
    assert re.search(r"Mean holding time: [23]\.\d+ days", said)
    assert "loses too few" not in said


def test_a_refusal_names_the_flag(run):
    Path("log.csv").write_text("start,calls\n2026-03-02 09:00,5000\n2026-03-02 09:30,900\n")
    assert "set --phases to" in run("fit log.csv --holding-time 3min --phases 8", fails=True)


@pytest.mark.parametrize(("name", "is_noted"), [("Forecast", True), ("Calls", False)])
def test_a_forecast_is_not_fitted_in_silence(run, tmp_path, name, is_noted):
    rows = [f"2025-03-17 {hour}:00,{40 + hour},180" for hour in range(10, 18)]
    (tmp_path / "day.csv").write_text("\n".join([f"Time,{name},AHT", *rows]), encoding="utf-8")
    assert ("this is a forecast" in run("fit day.csv --phases 1")) == is_noted
