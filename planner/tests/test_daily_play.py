"""Plans played through their day, against a simulation that follows each agent."""

import re
import runpy
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from mmloss import Traffic
from mmloss.call_log import Stretch
from mmloss.daily import _check, _servers
from mmloss.daily._days import binned
from mmloss.daily._estimate import _PHASE_EDGES, _redrawn
from mmloss.model import Model

SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "docs/measurements/waiting_day.py"))
IN_TIME = "--service-level 80% --within 20s"
AGENTS = Model(Traffic.poisson(1, 1), waiting_places=None)
MONDAY = datetime(2026, 3, 2, 8)


def forecast(calls):
    rows = [f"{8 + k // 2}:{k % 2 * 3}0,{n},180" for k, n in enumerate(calls)]
    Path("f.csv").write_text("\n".join(["time,calls,aht", *rows]))


def named(answer):
    played = " ".join(note for note in answer["notes"] if note.startswith("Played"))
    return {start: float(value) for start, value in re.findall(r"(\S+) \(([\d.]+)", played)}


def independently(peak, profile, servers, days):
    """Each interval's service level, and its standard error."""
    calls, in_time = SCRIPT["simulated"](peak, profile, np.inf, servers, days)
    return np.transpose(
        list(map(SCRIPT["service_level"], calls.T[..., None], in_time.T[..., None]))
    )


def test_agents_who_leave_finish_their_own_calls():
    # Both agents are busy past the change. The third call waits for the one who stays.
    times, held = np.array([0, 10, 3590.0]), np.array([3700, 3990, 5.0])
    days = binned([Stretch(MONDAY, 7200, times, held, None)], 3600, (8 * 3600, 10 * 3600))
    plans = [(days, np.array([2, 1]))]
    waits = [3 * _check.played(plans, AGENTS, seed=n).measures["mean_wait"] for n in range(40)]
    assert set(np.round(waits)) == {110, 410}


def test_the_replay_of_a_steep_fall_agrees_with_an_independent_simulation():
    servers, days = [107, 107, 76, 45], 400
    counts = np.random.default_rng(0).poisson(1000 * SCRIPT["FALL"], (days, 4))
    starts = map(datetime.fromordinal, MONDAY.toordinal() + np.arange(days))
    log = [Stretch(day, 7200, None, None, row) for day, row in zip(starts, counts, strict=True)]
    replayed = _check.played([(binned(log, 1800, None, 180), np.array(servers))], AGENTS, 20)
    levels, errors = independently(SCRIPT["LARGE"], SCRIPT["FALL"], servers, days)
    assert (abs(replayed.by_interval["service_level"] - levels) < 3 * np.sqrt(2) * errors).all()


def test_the_interval_after_a_steep_fall_is_named_with_what_it_gets(run):
    forecast([1000, 1000, 200, 200])
    answer = run(f"plan f.csv {IN_TIME} --json")
    servers = [row["servers"] for row in answer["intervals"]]
    levels, errors = independently(SCRIPT["LARGE"], np.array([1, 1, 0.2, 0.2]), servers, 300)
    assert answer["intervals"][2]["service_level"] > 0.8 > levels[2] + 0.04
    assert named(answer) == {"09:00": pytest.approx(100 * levels[2], abs=500 * errors[2])}


def test_a_mean_wait_is_played_too(run):
    forecast([1000, 1000, 200, 200])
    answer = run("plan f.csv --mean-wait 10s --json")
    servers, rng, waits = (
        [row["servers"] for row in answer["intervals"]],
        np.random.default_rng(0),
        [],
    )
    for _ in range(400):  # the script counts in minutes
        interval = np.repeat(np.arange(3), rng.poisson([1000, 1000, 200]))
        times = np.sort(interval + rng.random(len(interval))) * 30
        held, patiences = rng.exponential(3, len(times)), np.full(len(times), np.inf)
        waits.append(
            60 * SCRIPT["waits"](times, held, patiences, servers, rng)[interval == 2].mean()
        )
    error = np.std(waits) / np.sqrt(len(waits))
    assert named(answer)["09:00"] == pytest.approx(np.mean(waits), abs=4 * error)


@pytest.mark.parametrize("calls", [1, 210, 1000])  # 210 calls get 80.3%, with nothing to spare
def test_noise_names_no_interval_of_a_flat_day(run, calls):
    forecast([calls] * 8 + [0, calls])
    assert not named(run(f"plan f.csv {IN_TIME} --json"))


def test_the_simulated_days_have_the_busy_spells_of_the_model():
    levels = np.array([0.7, 0.9, 1, 1.1, 1.3, 1.5, 1.8])
    traffic = Traffic(levels / 10, np.full(7, 1 / 180), _redrawn(3600))
    days = binned([Stretch(MONDAY, 7200, None, None, np.full(24, 30))], 1800, None, 180)
    day = _servers.Day(Model(traffic, None, None), np.ones(4), np.ones(4), 1800, False)
    counts = _check._drawn(days, day, 4000, np.random.default_rng(0)).arrivals.sum(axis=2)
    # The moments of a count, when the rate's covariance decays as exp(-t / 3600).
    mean = np.diff(_PHASE_EDGES) @ levels
    variance = np.diff(_PHASE_EDGES) @ (levels - mean) ** 2
    assert counts.mean() == pytest.approx(180 * mean, rel=0.01)
    in_interval = 8 * (np.exp(-0.5) - 0.5) * variance
    assert counts.var() == pytest.approx(180 * mean + 180**2 * in_interval, rel=0.07)
