"""`mmloss plan` and `daily.plan`: forecasts as people type them, logs, and the files written."""

import math
import runpy
import shlex
import threading
from pathlib import Path

import click
import numpy as np
import openpyxl
import pandas as pd
import pytest

from mmloss import Traffic, call_log, daily, erlang, schedule
from mmloss.cli import _output
from mmloss.daily import _servers
from mmloss.model import Model
from mmloss.planning import Targets

ROOT = Path(__file__).parents[1]
MONTH = ROOT / "examples/simulated_month.csv"
FORECAST = "plan examples/forecast.csv --holding-time 3min"
IN_TIME = "--service-level 80% --within 20s"
VOLUMES = np.array([0, 20, 100, 250, 60])


def column(answer, name):
    return [row[name] for row in answer["intervals"]]


def test_a_day_of_volumes_gets_erlang_c(run):
    answer = run(f"{FORECAST} {IN_TIME} --json")
    assert column(answer, "start") == ["08:00", "08:30", "09:00", "09:30", "10:00"]
    assert column(answer, "calls") == VOLUMES.tolist()
    assert column(answer, "servers") == column(answer, "erlang_servers") == [0, 4, 14, 30, 9]
    assert answer["totals"]["server_hours"] == 28.5
    assert answer["held_out"] is None
    assert "Poisson" in " ".join(answer["notes"])
    assert "approximation" in answer["system"]


@pytest.mark.parametrize(
    "options",
    [
        f"{IN_TIME} --max-occupancy 80% --shrinkage 30%",
        "--patience 2min --abandonment 3% --shrinkage 25%",
        "--waiting-places 5 --blocking 1% --mean-wait 10s",
        "--delay 10%",
        "--occupancy 70%",
    ],
)
def test_a_forecast_with_a_queue_agrees_with_the_calculator(run, options):
    for row in run(f"{FORECAST} {options} --json")["intervals"][1:]:
        one = run(
            f"erlang --calls {row['calls']} --interval 30min --handling-time 3min {options} --json"
        )
        assert (row["servers"], row["agents"]) == (one["servers"], one["agents"])
        assert row["mean_wait"] == pytest.approx(one["mean_wait"], rel=1e-9)


@pytest.mark.parametrize(
    ("text", "loads"),
    [
        ("time,calls,aht\n9:00,100,180\n9:30,100,360\n", [10, 20]),
        ("interval,volume,aht\n9:00-9:30,12.5,3:00\n9:30-10:00,0.4,3:00\n", [1.25, 0.04]),
        ("Time,Forecast,AHT\n9:00 AM,20.5,180\n9:30 AM,0,0\n10:00 AM,80,90\n", [2.05, 0, 4]),
        ("Zeit;Anrufe;AHT\n16.03.2026 09:00;12,5;180\n16.03.2026 09:30;30;180\n", [1.25, 3]),
        ("time,forecast,actual,aht\n9:00,10,20,180\n9:30,10,30,180\n", [2, 3]),
        ("time,calls,aht\n9:00-9:30,100,180\n", [10]),
    ],
)
def test_forecasts_as_people_type_them(run, text, loads):
    Path("f.csv").write_text(text)
    answer = run("plan f.csv --delay 20% --json")
    assert column(answer, "start")[0] == "09:00"
    assert column(answer, "load") == pytest.approx(loads)
    for load, servers in zip(loads, column(answer, "servers"), strict=True):
        enough = (n for n in range(math.floor(load) + 1, 99) if erlang.erlang_c(n, load) <= 0.2)
        assert servers == (next(enough) if load else 0)


def test_a_missing_row_is_not_an_empty_interval(run):
    Path("f.csv").write_text("time,calls,aht\n9:00,9,180\n9:30,9,180\n10:30,9,180\n11:00,9,180\n")
    answer = run(f"plan f.csv {IN_TIME} --json")
    assert "10:00" not in column(answer, "start")
    assert "nothing for 10:00" in " ".join(answer["notes"])


def test_numbered_rows_are_not_taken_for_seconds(run):
    Path("f.csv").write_text("interval,calls,aht\n1,0,180\n2,20,180\n3,100,180\n4,250,180\n")
    assert "time of day" in run(f"plan f.csv --every 30min {IN_TIME}", fails=True)


def test_an_interval_that_is_partly_covered_keeps_its_rate_and_says_so(run):
    answer = run(f"{FORECAST} --every 1h {IN_TIME} --json")
    assert column(answer, "calls") == [20, 350, 120]
    assert "part of the interval at 10:00" in " ".join(answer["notes"])


def test_a_forecast_of_several_days_is_planned_a_day_at_a_time(run):
    rows = [f"2026-03-0{day} 09:{minute}0,{day}.5,180" for day in (2, 3) for minute in (0, 3)]
    Path("f.csv").write_text("\n".join(["time,calls,aht", *rows]))
    assert column(run(f"plan f.csv {IN_TIME} --json"), "calls") == [2.5, 2.5, 3.5, 3.5]
    assert column(run(f"plan f.csv {IN_TIME} --weekdays tue --json"), "calls") == [3.5, 3.5]


@pytest.mark.parametrize("target", [IN_TIME, "--blocking 1%"])
@pytest.mark.parametrize(
    ("header", "days"),
    [("Date,Time,Forecast", ["2027-01-08", "2027-01-09", "2027-01-10"]), ("Day,Time,Calls", None)],
)
def test_each_day_of_a_forecast_gets_the_plan_that_it_would_get_alone(run, header, days, target):
    days = days or ["Fri", "Sat", "Sun"]
    volumes = [{8: 300, 9: 400, 10: 350}, {9: 40, 10: 0}, {9: 0, 10: 0}]
    rows = [f"{d},{h}:00,{n},180" for d, v in zip(days, volumes, strict=True) for h, n in v.items()]
    Path("f.csv").write_text("\n".join([f"{header},AHT", *rows]))
    week = run(f"plan f.csv {target} -o p.csv --plot p.png --json")
    alone = [run(f"plan f.csv {target} --weekdays {day} --json") for day in ("fri", "sat")]
    assert column(week, "day") == np.repeat(days, [3, 2, 2]).tolist()
    assert column(week, "servers") == [n for day in alone for n in column(day, "servers")] + [0, 0]
    assert week["totals"]["server_hours"] == sum(day["totals"]["server_hours"] for day in alone)
    assert list(pd.read_csv("p.csv")) == [*alone[0]["intervals"][0], "day"]
    assert f"{days[1]}: There are no calls for 10:00" in " ".join(week["notes"])
    assert "nothing for" not in " ".join(week["notes"])
    assert f"\n{days[1]}   09:00" in run(f"plan f.csv {target} -o p.xlsx")
    assert pd.read_excel("p.xlsx")["day"].tolist() == column(week, "day")
    in_python = daily.plan(call_log.read("f.csv"), None, Targets(blocking=0.01))
    assert [row["day"] for row in in_python] == column(week, "day")


def test_an_agent_is_busy_from_the_answer_and_a_line_from_the_arrival(run):
    arrivals = pd.date_range("2026-03-02 08:00", periods=30, freq="2min")
    answers, ends = (arrivals + pd.Timedelta(seconds=n) for n in (100, 160))
    calls = pd.DataFrame({"arrival": arrivals, "service_start": answers, "service_end": ends})
    calls.to_csv("f.csv", index=False)
    for flags, targets, held in (
        ("--delay 20%", Targets(delay=0.2), 60),
        ("--blocking 1%", Targets(blocking=0.01), 160),
    ):
        assert column(run(f"plan f.csv --every 1h {flags} --json"), "mean_holding_time") == [held]
        assert daily.plan("f.csv", 3600, targets).intervals[0]["mean_holding_time"] == held


def test_an_interval_without_calls_and_shrinkage_get_their_notes(run):
    said = run(f"{FORECAST} --blocking 1%")
    assert "no calls for 08:00" in said
    assert "would be lost" in said
    assert "those of the servers" not in said
    assert "those of the servers" in run(f"{FORECAST} {IN_TIME} --shrinkage 30%")


def test_weekdays_are_not_advised_to_one_who_has_chosen_a_single_one(run):
    said = run(f"plan examples/{MONTH.name} {IN_TIME} --weekdays mon")
    assert "On held-out days the plan missed" in said
    assert "--weekdays" not in said


def test_blocking_alone_means_that_calls_are_lost_and_carried_over(run):
    answer = run(f"{FORECAST} --blocking 1% --shrinkage 30% --json")
    traffic = Traffic.poisson(1 / 30, 1 / 3)
    servers = schedule.required_servers(traffic, VOLUMES, 30, 0.01)
    assert column(answer, "servers") == servers.tolist()
    assert column(answer, "agents") == [-(-10 * n // 7) for n in servers]
    exact = schedule.solve(traffic, VOLUMES, servers, 30).blocking
    assert column(answer, "blocking") == pytest.approx(exact, rel=1e-6)
    assert column(answer, "erlang_servers") == [0, 7, 18, 36, 13]
    assert "No waiting room" in answer["system"]


@pytest.mark.parametrize("targets", ["--blocking 1%", "--waiting-places 0"])
def test_a_cap_on_occupancy_holds_without_a_queue_and_no_server_is_spare(run, targets):
    servers = np.array(column(run(f"{FORECAST} {targets} --occupancy 60% --json"), "servers"))
    most_lost = 0.01 if "blocking" in targets else 1

    def meets(servers):
        found = schedule.solve(Traffic.poisson(1 / 30, 1 / 3), VOLUMES, servers, 30)
        return (found.mean <= 0.6 * servers).all() and (found.blocking <= most_lost).all()

    assert meets(servers)
    assert not any(meets(servers - spare) for spare in np.eye(5, dtype=int)[1:])


def test_a_log_of_days_beats_erlang_on_held_out_days_and_pandas_takes_it():
    steps = []
    found = daily.plan(call_log.read(MONTH), 3600, Targets(blocking=0.01), progress=steps.append)
    table = pd.DataFrame(found)
    assert table.equals(pd.DataFrame(found.intervals))
    counts = pd.read_csv(MONTH, skiprows=1)["calls"].to_numpy().reshape(20, 9, 2)
    assert table["calls"].tolist() == pytest.approx(counts.sum(axis=2).mean(axis=0))
    assert table["servers"].between(table["servers_low"], table["servers_high"]).all()
    assert (table["blocking"] <= 0.01).all()
    assert found.held_out["blocking"] < 0.012 < found.erlang_held_out["blocking"]
    assert len(steps) > 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--every 45min --blocking 1%", "--every must be a whole number"),
        ("--every 15min --blocking 1%", "--every must be a whole number"),
        ("", "give a target"),
        ("--abandonment 3%", "--patience"),
        ("--blocking 1% -o plan.txt", ".csv or .xlsx"),
        ("--blocking 1% -o examples/forecast.csv --force", "different files"),
    ],
)
def test_refusals(run, options, message):
    assert message in run(f"{FORECAST} {options}", fails=True)


def test_a_question_prints_a_command_that_plans(run):
    rows = [f"09:{minute}0,{queue},50,180" for minute in (0, 3) for queue in ("=A", "B")]
    Path("f.csv").write_text("\n".join(["time,queue,calls,aht", *rows]))
    asked = run(f"plan f.csv --every 30min {IN_TIME} --json", fails=True).splitlines()[-1]
    assert asked.startswith("mmloss plan f.csv")
    assert column(run(asked.removeprefix("mmloss ")), "servers") == [14, 14]


def test_files_hold_the_table_keep_text_as_text_and_are_not_overwritten(run):
    name = "=1+1\x01.xlsx"
    pd.read_csv("examples/forecast.csv").to_excel(name, index=False)
    line = f"plan {shlex.quote(name)} --holding-time 3min {IN_TIME}"
    expected = pd.DataFrame(run(f"{line} -o p.csv --plot p.png --json")["intervals"])
    run(f"{line} -o p.xlsx")
    expected = expected.dropna(axis=1)
    for table in (pd.read_csv("p.csv"), pd.read_excel("p.xlsx")):
        pd.testing.assert_frame_equal(table.dropna(axis=1), expected, check_dtype=False)
    cell = openpyxl.load_workbook("p.xlsx")["About"]["B1"]
    assert (cell.value, cell.data_type) == ("=1+1\\x01.xlsx", "s")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")

    Path("p.csv").write_text("mine")
    assert "--force" in run(f"{line} -o p.csv", fails=True)
    assert Path("p.csv").read_text() == "mine"
    run(f"{line} -o p.csv --force")
    assert Path("p.csv").read_text().startswith("start,")


def test_a_long_step_shows_progress(run, monkeypatch):
    shown, echo, scheduled = threading.Event(), click.echo, _servers.scheduled

    def watching(text, **options):
        echo(text, **options)
        if text.startswith("Planning: what the servers achieve"):
            shown.set()

    def slow(*arguments):
        assert shown.wait(60)
        return scheduled(*arguments)

    monkeypatch.setattr(_output, "_PROGRESS_SECONDS", 0.01)
    monkeypatch.setattr(click, "echo", watching)
    monkeypatch.setattr(_servers, "scheduled", slow)
    assert column(run(f"{FORECAST} {IN_TIME} --json"), "servers") == [0, 4, 14, 30, 9]


def test_long_stays_are_sent_to_fit(run):
    answer = run("plan examples/forecast.csv --holding-time 1d --delay 20% --json")
    assert "mmloss fit" in " ".join(answer["notes"])
    assert "poor guide" in " ".join(answer["notes"])


def test_the_example_is_what_its_script_prints(capsys):
    runpy.run_path(str(ROOT / "examples/simulate_month.py"), run_name="__main__")
    assert capsys.readouterr().out == MONTH.read_text()


def test_steady_states_are_close_to_a_simulation_of_the_whole_day():
    script = runpy.run_path(str(ROOT / "docs/measurements/waiting_day.py"))
    peak, profile, targets = script["spells"](15), script["PROFILE"], script["TARGETS"]
    day = _servers.Day(Model(peak, None, None, 1 / 2), profile, np.ones(len(profile)), 30, False)
    servers = _servers.required(day, targets, lambda step: None)
    assert servers.tolist() == script["planned"](peak, profile, 2)[0]
    levels = _servers.achieved(day, servers, targets.within)["service_level"]
    promised = np.average(levels, weights=profile)

    level, error = script["service_level"](*script["simulated"](peak, profile, 2, servers, 60))
    assert abs(level - promised) < 3 * error
    level, error = script["service_level"](*script["simulated"](peak, profile, 2, servers - 1, 60))
    assert abs(level - promised) > 3 * error


@pytest.mark.parametrize("dates", [("", ""), ("2026-03-02 ", "2026-03-03 ")])
def test_a_night_shift_starts_in_the_evening(run, dates):
    evening, morning = dates
    rows = [f"{evening}22:00,50", f"{evening}23:00,30", f"{morning}00:00,0", f"{morning}01:00,7"]
    Path("f.csv").write_text("\n".join(["time,calls", *rows]))
    answer = run("plan f.csv --holding-time 3min --blocking 1% --json")
    assert column(answer, "start") == ["22:00", "23:00", "00:00", "01:00"]
    assert column(answer, "calls") == [50, 30, 0, 7]
    assert "nothing for" not in " ".join(answer["notes"])


@pytest.mark.parametrize("time", ["08:00", "2026-03-02 08:00"])
def test_a_single_row_lasts_as_long_as_every_says(run, time):
    Path("f.csv").write_text(f"time,calls,aht\n{time},100,180\n")
    assert column(run(f"plan f.csv --every 30min {IN_TIME} --json"), "servers") == [14]


def test_totals_count_only_the_time_that_the_log_covers(run):
    answer = run(f"{FORECAST} --every 1h {IN_TIME} --json")
    assert answer["totals"]["calls"] == VOLUMES.sum()
    assert answer["totals"]["server_hours"] == np.dot(column(answer, "servers"), [1, 1, 0.5])


def test_stays_are_never_dropped_overnight_in_silence(run):
    Path("f.csv").write_text("time,calls\n" + "".join(f"{hour}:00,1\n" for hour in range(24)))
    line = "plan f.csv --holding-time 10h --blocking 5%"
    assert "must divide the day" in run(f"{line} --every 5h", fails=True)
    assert "starts each day empty" in run(f"{line} --hours 8-16")
    assert "starts each day empty" not in run(line)


def test_fit_sends_a_forecast_to_plan(run):
    Path("f.csv").write_text("time,calls,aht\n9:00,12.5,180\n9:30,40,180\n")
    assert "use mmloss plan" in run("fit f.csv", fails=True)


def test_long_calls_that_run_into_an_empty_interval_are_pointed_out(run):
    Path("f.csv").write_text("time,calls\n9:00,12\n9:30,0\n10:00,4\n")
    assert "finish earlier calls" in run("plan f.csv --holding-time 1h --blocking 5%")
    assert "finish earlier calls" not in run("plan f.csv --holding-time 3min --blocking 5%")
