"""Calls that would take many minutes are refused before they start."""

import numpy as np
import pytest

from mmloss import Traffic, birth_death, bmap, erlang, simulate, slow_regime

SERVICE = bmap.Gamma(1, 2)
SWITCHING = [[-1, 1], [1, -1]]


def batches(phases, largest):
    """Batches of every size, at a load of 0.8."""
    matrices = np.ones((largest + 1, phases, phases))
    np.fill_diagonal(matrices[0], 1 - (largest + 1) * phases)
    arrivals = bmap.Bmap(matrices)
    return arrivals.scaled(0.8 / arrivals.rate)


def many_phases(d):
    return Traffic(np.ones(d), np.ones(d), 1 - d * np.eye(d))


@pytest.mark.parametrize(
    "call",
    [
        lambda: erlang.erlang_b(np.full(10**5, 1e12), 1e12),
        lambda: erlang.erlang_b(np.ones((10**6, 1)), np.ones(10**6)),
        lambda: erlang.erlang_b_load(1e12, np.full(10**4, 0.01)),
        lambda: bmap.heavy_traffic(batches(256, 20), SERVICE, 200),
        lambda: bmap.eigenvalue_derivatives(batches(256, 20), 200),
        lambda: bmap.caudal_curve(batches(2, 1), SERVICE, np.full(10**6, 0.5)),
        lambda: bmap.waiting_tail(batches(2, 1), SERVICE, np.ones(10**6)),
        lambda: bmap.workload_tail(batches(2, 1), bmap.Deterministic(1), np.ones(10**6)),
        lambda: bmap.waiting_tail(batches(1, 20_000), SERVICE, np.full(100, 1e5)),
        lambda: bmap.workload(batches(2, 1), SERVICE).quantile(np.full(10**5, 0.9)),
        lambda: slow_regime.expand(many_phases(400), 1, 10**4),
        lambda: simulate.transient(Traffic.poisson(1, 1), 1, 0, 1, replications=10**7, seed=0),
        lambda: simulate.steady_state(
            Traffic.poisson(1, 1), 10**7, duration=20, replications=10**4, seed=0
        ),
    ],
)
def test_long_work_is_refused(call):
    with pytest.raises(ValueError, match="would take about"):
        call()


def test_a_simulation_counts_the_events_of_a_rare_start_and_of_a_backlog():
    rare = Traffic([1, 1e9], [1, 1], [[-1e-12, 1e-12], [1, -1]])
    with pytest.raises(ValueError, match="events"):
        simulate.transient(rare, 5, 0, 1, phase=1, seed=0)
    overloaded = Traffic([1e4, 1e4], [1e-3, 1e-3], SWITCHING)
    with pytest.raises(ValueError, match="events"):
        simulate.steady_state(overloaded, 1, 10**9, duration=10, seed=0)


def test_a_long_chain_that_ends_or_settles_is_still_solved():
    ending = birth_death.solve(lambda n: np.where(n == 20_001, 0, 2), lambda n: 1)
    assert ending.mean == pytest.approx(20_000, rel=1e-10)
    assert birth_death.queue(0.999, 1).mean == pytest.approx(999, rel=1e-10)


def test_erlangs_formula_returns_to_python_in_slices_with_the_same_values(monkeypatch):
    servers, loads = np.geomspace(1, 1e6, 60).reshape(-1, 1), np.array([0, 5, 1e3, 1e6])
    whole, kernel, sizes = erlang.log_erlang_b(servers, loads), erlang.poisson.log_erlang_bs, []
    monkeypatch.setattr(erlang, "_STEPS_PER_SLICE", 1000)
    monkeypatch.setattr(
        erlang.poisson, "log_erlang_bs", lambda s, a: sizes.append(len(s)) or kernel(s, a)
    )
    assert np.array_equal(erlang.log_erlang_b(servers, loads), whole)
    assert max(sizes) <= 21
