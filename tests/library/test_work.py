"""Long calls: refused before they start, stopped by Ctrl-C, and not at the mercy of the cache."""

import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest

from mmloss import Traffic, birth_death, bmap, loss, schedule, transient, waiting
from mmloss._core import stationary, work
from mmloss._core.kernels import ascent
from mmloss._core.traffic import rates_of
from mmloss.waiting import _forecast, _queue
from oracle import mp, random_traffic


def two(arrival_rates, switching=1.0, service=1.0):
    return Traffic(arrival_rates, [service] * 2, [[-switching, switching], [switching, -switching]])


HUGE, BURSTY = two([6e9, 2e9]), two([120, 20], 1e-6)
NEARLY_FULL = [149.85, 49.95]  # these keep 100 servers 99.9% busy
TOO_MUCH = {
    "loss": lambda: loss.solve(dense(3, 5), 10**10),
    "loss whose window will not do": lambda: loss.solve(dense(3, 9e9), 10**10),
    "staffing": lambda: loss.required_servers(HUGE, 0.01),
    "staffing for a rare burst": lambda: loss.required_servers(
        Traffic([1, 5e9], [1, 1], [[-1e-9, 1e-9], [1e-3, -1e-3]]), 0.01
    ),
    "greatest load": lambda: loss.greatest_load(two([6, 2]), 10**10, 0.01),
    "queue": lambda: waiting.solve(HUGE, 7 * 10**9),
    "staffing a queue": lambda: waiting.required_servers(two([6e8, 2e8]), delay=0.2),
    "many times": lambda: transient.mean(two([1e4, 9e3]), 10**4, 0, np.linspace(1, 2, 10**4)),
    "many waits": lambda: waiting.wait_tail(two([12, 2]), 10, np.linspace(1, 2, 10**6)),
}
TOO_LONG = {
    "law": lambda: waiting.distribution(two([1200, 600], 1 / 240, 0.25), 3700),
    "patience": lambda: waiting.solve(BURSTY, 100, None, 1e-7),
    "overload": lambda: waiting.solve(two([200, 20], 1e-6), 100, None, 1e-6),
    "critical": lambda: waiting.solve(Traffic.poisson(100, 1), 100, None, 1e-13),
    "room": lambda: waiting.solve(BURSTY, 100, 10**9),
    "wait": lambda: waiting.service_level(BURSTY, 100, 1e6),
    "law near saturation": lambda: waiting.distribution(two(NEARLY_FULL, 0.01), 100),
    "law just too long": lambda: waiting.distribution(two(NEARLY_FULL, 0.032), 100),
    "law of many phases": lambda: waiting.distribution(dense(10, 99.9999), 100),
    "tail": lambda: waiting.wait_tail(two(NEARLY_FULL, 0.01), 100, 1e6),
    "tail too small for the first cut": lambda: waiting.wait_tail(two(NEARLY_FULL, 0.1), 100, 1e6),
    "staffing": lambda: waiting.required_servers(two(NEARLY_FULL, 1e-4), 10**9, delay=0.9),
}
OUT_OF_REACH = {
    "overload": lambda: birth_death.queue(2, 1, 1, 10**12),
    "equal rates": lambda: birth_death.solve(lambda n: 1, lambda n: 1),
    "rising": lambda: birth_death.solve(lambda n: 2, lambda n: 1),
    "just too long": lambda: birth_death.queue(1 - 4e-6, 1),
    "patience": lambda: birth_death.queue(2, 1, abandonment_rate=1e-8),
}


@pytest.fixture
def only_brief_work(monkeypatch):
    """Fail at any kernel that is expected to take a second."""
    run = work.run

    def brief(seconds, *call):
        assert seconds < 1
        return run(seconds, *call)

    monkeypatch.setattr(work, "run", brief)


@pytest.mark.parametrize("name", TOO_MUCH)
def test_too_much_work_is_refused_before_it_starts(name, only_brief_work):
    with pytest.raises(ValueError, match="too much work"):
        TOO_MUCH[name]()


@pytest.mark.parametrize("name", TOO_LONG)
def test_too_long_a_queue_is_refused(name, only_brief_work):
    assert bytes_to_refuse(TOO_LONG[name], "the queue needs more than") < 150e6


@pytest.mark.parametrize("name", OUT_OF_REACH)
def test_a_chain_out_of_reach_is_refused(name):
    assert bytes_to_refuse(OUT_OF_REACH[name], "no steady state, .* 16777216 states") < 150e6


def bytes_to_refuse(call, message):
    """The peak of memory, once a first call has compiled the kernels."""
    with pytest.raises(ValueError, match=message):
        call()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_chains_that_pass_the_forecast_are_solved():
    assert birth_death.queue(2, 1, 1, 2 * 10**6).mean == pytest.approx(2 * 10**6, rel=1e-10)
    load = 1 - 2**-15
    assert birth_death.queue(load, 1).mean == pytest.approx(load / (1 - load), rel=1e-8)


def test_staffing_passes_over_queues_that_are_too_long():
    assert waiting.required_servers(two(NEARLY_FULL, 1e-4), 10**9, delay=0.2) == 162


@pytest.mark.parametrize("theta", [0, 1e-3])
@pytest.mark.parametrize("phases", [1, 2, 5])
def test_the_forecast_against_the_whole_law(phases, theta):
    traffic = random_traffic(np.random.default_rng(phases), phases, 9.5, (-1, 1), spread=0.1)
    lam, mu, q = rates_of(traffic)
    censored, _, _ = _queue._head(traffic, 10, work.Budget(""))
    shapes, exponents = stationary.scaled_distribution(traffic, 10, 1001, theta)
    queue = np.ldexp(shapes, exponents[:, None])[10:]
    law, log_sum = _forecast.last_place(lam, 10 * mu, theta, q, censored, 0 * q, lam, 1001)
    exact = np.log((queue @ lam).sum() / queue[-1].sum())
    if theta:
        assert exact < log_sum < 1.02 * exact
    else:
        assert log_sum == pytest.approx(exact, rel=1e-11)
        assert law == pytest.approx(queue[-1] / queue[-1].sum(), rel=1e-11)


@pytest.mark.parametrize("cores", [1, 64])
def test_a_batch_with_given_threads_fares_alike_on_every_machine(cores, monkeypatch):
    class Started(Exception):
        pass

    def start(*call):
        raise Started

    monkeypatch.setattr(os, "cpu_count", lambda: cores)
    monkeypatch.setattr(work, "run_in_threads", start)
    systems = batch(two([6, 2]), 50_000)
    with pytest.raises(ValueError, match=r"threads=1: .* too much work"):
        loss.solve_many(*systems, 3 * 10**6, threads=1)
    with pytest.raises(Started):
        loss.solve_many(*systems, 3 * 10**6, threads=2)


def test_work_in_one_piece_and_work_in_steps_have_the_same_limit():
    work.affordable(180, "one piece")
    budget = work.Budget("steps")
    budget.spend(120)
    budget.spend(60)
    with pytest.raises(ValueError, match=r"one piece: .* about 3\.1 minutes, and the limit is 3"):
        work.affordable(186, "one piece")
    with pytest.raises(ValueError, match=r"steps: .* about 3\.1 minutes, and the limit is 3"):
        budget.spend(6)


def test_the_first_times_foretell_the_cost_of_the_rest(monkeypatch):
    monkeypatch.setattr(work, "LIMIT", 1.0)
    run, calls = work.run, []
    monkeypatch.setattr(work, "run", lambda *call: calls.append(call[0]) or run(*call))
    with pytest.raises(ValueError, match="too much work"):  # decayed values, which need the series
        transient.all_busy(Traffic.poisson(1500, 1), 3000, 3000, np.linspace(1, 2, 500))
    assert sum(calls) < 0.5


@pytest.mark.parametrize("seed", range(24))
def test_a_queue_that_just_fits_is_solved(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    traffic = random_traffic(rng, 1 + seed % 4, rng.uniform(8, 9.8), (-1, 1), spread=0.1)
    room = [(None, 0), (10**9, 0), (None, 1e-4)][seed % 3]
    law = waiting.distribution(traffic, 10, *room)[10:]
    monkeypatch.setattr(stationary, "most_stored", lambda phases: len(law))
    assert len(waiting.distribution(traffic, 10, *room)) == 10 + len(law)


@pytest.mark.parametrize("servers", [10**6 + 1, 10**8, 10**10])
def test_idle_poisson_servers_need_no_pass(servers):
    found = loss.solve(Traffic.poisson(7, 1), servers)
    exact = servers * mp.log(7) - 7 - mp.loggamma(servers + 1)
    assert found.log_blocking == pytest.approx(float(exact), rel=1e-13)
    assert (found.blocking, found.all_busy, found.mean, found.variance) == (0, 0, 7, 7)
    batch = loss.solve_many([[7]], [[1]], [[[0]]], servers)
    assert batch.log_blocking[0] == found.log_blocking


def test_idle_servers_with_two_equal_phases():
    servers = 3 * 10**6
    exact = servers * mp.log(7) - 7 - mp.loggamma(servers + 1)
    found = loss.solve(two([7, 7]), servers)
    assert (found.log_blocking, found.variance) == pytest.approx((float(exact), 7), rel=1e-10)


def dense(phases, load):
    return Traffic([load] * phases, [1] * phases, np.ones((phases,) * 2) - phases * np.eye(phases))


def batch(traffic, systems):
    return [np.repeat(rates[None], systems, axis=0) for rates in rates_of(traffic)]


LONG = {  # most take about a minute
    "two phases": lambda: loss.solve(two([6, 2]), 4 * 10**9),
    "three phases": lambda: loss.solve(dense(3, 5), 4 * 10**8),
    "batch": lambda: loss.solve_many(*batch(dense(3, 5), 50_000), 10**4, threads=2),
    "ascent": lambda: waiting.solve(two([6, 2]), 6 * 10**8),
    "law": lambda: loss.distribution(dense(400, 5), 1000),
    "transform": lambda: transient.mean(dense(32, 5), 2 * 10**4, 0, 1),
    "series": lambda: transient.all_busy(Traffic.poisson(9e4, 1), 10**5, 10**5, 10),
    "steps": lambda: transient.all_busy(Traffic.poisson(9.99e7, 1), 10**8, 10**8, 5),
    "day": lambda: schedule.solve(dense(300, 50), [1], [100], 50),
    "batches": lambda: bmap.many_servers(bmap.Bmap.from_traffic(dense(3, 5)), 1, 4 * 10**8),
}


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_stops_the_kernel_and_its_threads(name, monkeypatch):
    """The signal comes once a kernel has started, which must then leave the rest of its work."""
    run_in_threads, starts, started = work.run_in_threads, [], threading.Lock()
    wanted = {"series": "uniformized", "steps": "stepped"}.get(name, "")
    if name == "series":
        monkeypatch.setattr("mmloss._core.pade.expected", lambda *_: None)

    def interrupted(kernel, calls, threads):
        def signalling(*arguments):
            starts.append(time.process_time())
            if started.acquire(blocking=False):
                threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
            return kernel(*arguments)

        kernel(*calls[0], np.ones(1, np.uint8))  # compile
        return run_in_threads(signalling if wanted in kernel.__name__ else kernel, calls, threads)

    monkeypatch.setattr(work, "run_in_threads", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            LONG[name]()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert time.process_time() - starts[0] < 5
    assert not any(thread.name.startswith("ThreadPool") for thread in threading.enumerate())


def test_a_raised_flag_ends_a_pass_that_would_take_days():
    _, table, _ = ascent.ascend(*rates_of(two([6, 2])), 0, 10**13, 0.0, np.ones(1, np.uint8))
    assert not table[:, 2:].any()


SPOILERS = {
    "full disk": "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))",
    "folder gone": "twice.twice.compiled(); shutil.rmtree(folder); folder.touch()",
    "damaged index": (
        "subprocess.run([sys.executable, '-c', 'import twice; twice.twice(1)'], check=True)\n"
        "next(folder.rglob('*.nbi')).write_bytes(b'x')"
    ),
}


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX limits")
@pytest.mark.parametrize("name", [*SPOILERS, "no folder"])
def test_a_failing_cache_does_not_fail_the_computation(name, tmp_path):
    (tmp_path / "twice.py").write_text(
        "from mmloss._core.kernels import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    folder = tmp_path / "cache"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    if name == "no folder":  # a file stands wherever numba would make one
        folder.touch()
        (tmp_path / "__pycache__").touch()
        environment |= {"HOME": str(folder), "XDG_CACHE_HOME": str(folder)}
    code = (
        "import pathlib, shutil, subprocess, sys, twice\nfolder = pathlib.Path('cache')\n"
        f"{SPOILERS.get(name, '')}\nprint(twice.twice(21))"
    )
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout == "42\n", done.stderr
