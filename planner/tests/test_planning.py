import doctest
import math
from dataclasses import replace

import numpy as np
import pytest

from mmloss import Traffic, planning, waiting
from mmloss.model import Model
from mmloss.planning import Targets, _measures, _staffing, _systems

SWITCH = [[-1, 1], [2, -2]]
TRAFFIC = [
    Traffic.poisson(7, 1),
    Traffic([12, 2], [1, 1], SWITCH),
    Traffic([9, 4], [2, 0], SWITCH),
]
ROOMS = [(0, 0), (4, 0), (4, 0.5), (None, 0), (None, 0.5)]
every_system = pytest.mark.parametrize(
    "model", [Model(traffic, None, *room) for traffic in TRAFFIC for room in ROOMS]
)


def dense_occupancy(model, servers):
    """From the balance equations, with an unlimited room cut at 400 places."""
    traffic, places = model.traffic, 400 if model.waiting_places is None else model.waiting_places
    calls = np.arange(servers + places + 1)
    busy, phases = np.minimum(calls, servers), np.eye(traffic.phases)
    q = np.kron(np.eye(len(calls)), traffic.generator)
    q += np.kron(np.eye(len(calls), k=1), np.diag(traffic.arrival_rates))
    q += np.kron(np.diag(busy[1:], -1), np.diag(traffic.service_rates))
    q += np.kron(np.diag((calls - busy)[1:], -1), model.abandonment_rate * phases)
    q -= np.diag(q.sum(axis=1))
    q[:, 0] = 1
    law = np.linalg.solve(q.T, np.eye(len(q))[0]).reshape(len(calls), -1)
    return busy @ law.sum(axis=1) / servers


def erlang_b(servers, load):
    blocking = 1.0
    for n in range(1, servers + 1):
        blocking = load * blocking / (n + load * blocking)
    return blocking


@every_system
def test_occupancy_is_the_share_of_servers_busy(model):
    found = planning.measures(model, 11)["occupancy"]
    assert found == pytest.approx(dense_occupancy(model, 11), rel=1e-9)


@every_system
@pytest.mark.parametrize(("delay", "cap"), [(0.3, 0.95), (0.6, 0.45), (None, 0.6)])
def test_staff_and_load_just_meet_the_targets(model, delay, cap):
    def worst(system, servers):
        try:
            found = planning.measures(system, servers)
        except waiting.UnstableError:
            return math.inf
        delayed = found.get("delay", found["blocking"])
        return max(found["occupancy"] / cap, delayed / delay if delay else 0)

    targets = Targets(delay=delay, occupancy=cap)
    found = planning.staff(model, targets, shrinkage=0.25)
    assert worst(model, found.servers) <= 1 < worst(model, found.servers - 1)
    assert math.ceil(found.fractional) == found.servers == planning.required_servers(model, targets)
    assert found.scheduled == math.ceil(found.fractional / 0.75)

    traffic = model.traffic
    factor = planning.greatest_load(model, targets, found.servers) / traffic.load
    scaled = Traffic(factor * traffic.arrival_rates, traffic.service_rates, traffic.generator)
    assert factor >= 1
    assert worst(replace(model, traffic=scaled), found.servers) == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("redials", [0.1, 0.5, 1])
@pytest.mark.parametrize("load", [0.3, 28, 150])
def test_redials_agree_with_the_iteration_of_extended_erlang_b(load, redials):
    def blocking(servers, first_attempts):
        attempts = first_attempts
        for _ in range(1000):
            attempts = first_attempts + redials * attempts * erlang_b(servers, attempts)
        return erlang_b(servers, attempts)

    model, targets = Model(Traffic.poisson(load, 1)), Targets(blocking=0.05)
    lines = planning.required_servers(model, targets, redials=redials)
    assert blocking(lines, load) <= 0.05 < blocking(lines - 1, load)
    found = planning.measures(model, lines, redials=redials)
    assert found["blocking"] == pytest.approx(blocking(lines, load), rel=1e-9)
    most = planning.greatest_load(model, targets, lines, redials=redials)
    assert blocking(lines, most) == pytest.approx(0.05, rel=1e-9)


def test_a_cap_that_is_met_exactly_needs_no_further_server():
    for servers in range(1, 40):
        model = Model(Traffic.poisson(0.85 * servers / 180, 1 / 180), waiting_places=None)
        assert planning.required_servers(model, Targets(occupancy=0.85)) == servers


@pytest.mark.parametrize(
    ("places", "void"),
    [
        (None, {"blocking": 0.01}),
        (0, {"mean_wait": 1}),
        (3, {"abandonment": 0.01}),
        (3, {"occupancy": 1}),
    ],
)
def test_a_void_target_is_warned_of_or_refused(places, void):
    model, message = Model(TRAFFIC[1], None, places), f"{next(iter(void))}= is no target"
    with pytest.warns(UserWarning, match=message) as caught:
        found = planning.staff(model, Targets(delay=0.2, **void))
    assert [warning.filename for warning in caught] == [__file__]
    assert found == planning.staff(model, Targets(delay=0.2))
    with pytest.raises(ValueError, match=message):
        planning.staff(model, Targets(**void))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: planning.measures(m), "no servers"),
        (lambda m: planning.measures(m.traffic, 3), "model must be"),
        (lambda m: planning.measures(m, 7, redials=1), "at least 8 servers"),
        (lambda m: planning.measures(m, 7, redials=50), "at most 1"),
        (lambda m: planning.measures(Model(TRAFFIC[1]), 7, redials=0.5), "needs Poisson"),
        (lambda m: planning.staff(m, {"delay": 0.1}), "targets must be"),
        (lambda m: planning.staff(m, Targets(delay=20)), "between 0 and 1"),
        (lambda m: planning.staff(m, Targets(delay=0.1), shrinkage=1), "below 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(Model(TRAFFIC[0]))


def test_a_target_that_every_load_meets_has_no_greatest_load():
    with (
        pytest.warns(UserWarning, match="turning most calls away"),
        pytest.raises(ValueError, match="met at every load"),
    ):
        planning.greatest_load(Model(TRAFFIC[0], 3, 2), Targets(mean_wait=1))


@pytest.mark.parametrize("module", [_measures, _staffing, _systems])
def test_the_docstrings_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > failed == 0


@pytest.mark.parametrize("load", [1e3, 1e5, 1e12, 1e17])
def test_swamped_servers_are_always_busy(load):
    found = planning.measures(Model(Traffic.poisson(load, 1), 1, 5))
    assert found["occupancy"] == pytest.approx(1, rel=1e-9)


def test_a_cap_that_holds_at_every_load_is_named():
    on_and_off = Traffic([0, 140], [0.7, 0.7], [[-2.7, 2.7], [8.9, -8.9]])
    with pytest.raises(ValueError, match="occupancy= holds at every load"):
        planning.greatest_load(Model(on_and_off, 1), Targets(occupancy=0.85))
