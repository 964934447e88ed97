"""Each solver against the simulator. A miss by five standard errors has a chance of 1e-4."""

from dataclasses import asdict

import numpy as np
import pytest

from mmloss import Traffic, birth_death, bmap, erlang, loss, qed, simulate, transient, waiting

TRAFFIC = Traffic([6, 0, 2], [1, 2, 0], [[-1, 0.5, 0.5], [1, -1, 0], [2, 2, -4]])


def assert_agrees(estimates, exact):
    for name, value in exact.items():
        found = getattr(estimates, name)
        assert abs(found.value - value) <= 5 * found.standard_error <= 0.4 * value, name


def test_the_loss_system():
    exact = asdict(loss.solve(TRAFFIC, 4))
    del exact["log_blocking"]
    assert_agrees(simulate.steady_state(TRAFFIC, 4, duration=1500, seed=1), exact)


@pytest.mark.parametrize("room", [(3, 0), (3, 0.8), (None, 0), (None, 0.8)])
def test_waiting_rooms(room):
    exact = asdict(waiting.solve(TRAFFIC, 4, *room))
    exact["service_level"] = waiting.service_level(TRAFFIC, 4, 0.3, *room)
    assert_agrees(
        simulate.steady_state(TRAFFIC, 4, *room, duration=1500, within=0.3, seed=1), exact
    )


@pytest.mark.parametrize("phase", [None, 0, 2])
def test_the_transient(phase):
    names = ("all_busy", "mean", "first_passage_cdf")
    exact = {name: getattr(transient, name)(TRAFFIC, 4, 1, 1.5, phase=phase) for name in names}
    found = simulate.transient(TRAFFIC, 4, 1, 1.5, phase=phase, replications=3000, seed=1)
    assert_agrees(found, exact)


def test_the_solvers_for_poisson_traffic():
    def run(*room):
        return simulate.steady_state(Traffic.poisson(3, 1), 4, *room, duration=1000, seed=1)

    assert_agrees(run(0), {"blocking": erlang.erlang_b(4, 3)})
    assert_agrees(run(None), {"delay": erlang.erlang_c(4, 3)})
    impatient, control = run(None, 0.5), qed.solve(4, 0.5, qed.erlang_a(0.5))
    assert_agrees(impatient, {"delay": control.delay, "abandonment": control.rejection})
    assert_agrees(impatient, {"mean_wait": birth_death.queue(3, 1, 4, None, 0.5).mean_wait})


def test_one_server_is_a_bmap_queue():
    traffic = Traffic([0.9, 0.2], [1, 1], [[-1, 1], [1, -1]])
    wait = bmap.waiting_time(bmap.Bmap.from_traffic(traffic), bmap.Gamma(1, 1))
    found = simulate.steady_state(traffic, 1, None, duration=4000, within=2, seed=1)
    assert_agrees(found, {"mean_wait": wait.mean, "service_level": 1 - wait.tail(2)})


def test_the_intervals_cover_as_often_as_they_claim():
    options = {"duration": 60, "replications": 8}
    runs = [simulate.steady_state(Traffic.poisson(2, 1), 2, seed=n, **options) for n in range(200)]
    assert 0.89 < np.mean([run.blocking.low < 0.4 < run.blocking.high for run in runs]) < 0.995


def test_a_seed_fixes_the_calls():
    first, again, other = (simulate.calls(TRAFFIC, 50, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[0], other[0])


def test_a_run_that_would_take_hours_is_refused():
    with pytest.raises(ValueError, match=r"duration gives .* events"):
        simulate.steady_state(TRAFFIC, 4, duration=1e9, seed=1)


def coverage(estimates, exact):
    return np.mean([found.low <= exact <= found.high for found in estimates])


BURSTY = Traffic([6, 2], [1, 1], [[-0.5, 0.5], [0.5, -0.5]])


@pytest.mark.parametrize(
    ("traffic", "servers", "initial", "time"),
    [
        (BURSTY, 7, 0, 1),
        (BURSTY, 10, 5, 1e-3),
        (BURSTY, 5, 5, 1e-3),
        (Traffic([1, 100], [1, 1], [[-0.01, 0.01], [1, -1]]), 50, 0, 1),
    ],
)
def test_transient_intervals_cover_rare_events(traffic, servers, initial, time):
    system = traffic, servers, initial, time
    runs = [simulate.transient(*system, replications=40, seed=n) for n in range(80)]
    for name in ("all_busy", "mean", "first_passage_cdf"):
        exact = getattr(transient, name)(*system)
        assert coverage([getattr(run, name) for run in runs], exact) >= 0.9, name


@pytest.mark.parametrize(
    "system",
    [
        (BURSTY, 12, 3, 0.5),
        (Traffic.poisson(3, 1), 10, None, 0),
        (Traffic.poisson(12, 1), 2, 8, 0),
        (Traffic([1, 30], [1, 1], [[-0.002, 0.002], [1, -1]]), 8, 0, 0),
    ],
)
def test_steady_state_intervals_cover_rare_events(system):
    exact = asdict(waiting.solve(*system))
    exact["service_level"] = waiting.service_level(*system[:2], 0.3, *system[2:])
    options = {"duration": 50, "replications": 6, "within": 0.3}
    runs = [simulate.steady_state(*system, seed=n, **options) for n in range(80)]
    for name, value in exact.items():
        assert coverage([getattr(run, name) for run in runs], value) >= 0.9, name


def test_an_unseen_event_has_an_interval_and_an_impossible_one_has_none():
    unseen = simulate.transient(BURSTY, 40, 0, 1, seed=0).all_busy
    assert (unseen.value, unseen.low) == (0, 0)
    assert unseen.high == pytest.approx(1 - 0.025 ** (1 / 1000), rel=1e-12)
    found = simulate.steady_state(BURSTY, 40, duration=500, seed=0)
    assert found.blocking.value == 0 < found.blocking.high < 0.01
    assert 0.99 < found.service_level.low < found.service_level.high == 1
    assert found.abandonment == found.mean_wait == simulate.Estimate(0, 0, 0, 0)
