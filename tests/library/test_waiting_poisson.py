"""The closed form of the service level agrees with the inversion that serves every traffic."""

import pytest

from mmloss import Traffic, waiting
from mmloss.waiting import _waits


@pytest.mark.parametrize(
    ("load", "servers", "places", "theta", "times"),
    [
        (10, 11, None, 1.5, [0, 1e-6, 0.1, 3, 1e3]),
        (10, 8, 20, 0.0, [0.1, 2, 50]),
        ([5, 15], 9, None, 0.0, [0.1, 2]),
        ([5, 15], 7, 30, 0.4, [0.1, 2]),
        (10, 8, 0, 0.5, [0.1]),
        (50, 3, None, 0.2, [0.5, 5, 20]),  # hardly anyone is served in time
        (3000, 2800, None, 1.5, [0.01, 0.05, 0.2]),
        (100, 101, 5000, 1.1e-7, [0.1, 3]),  # the most patient callers
        (1e5, 1e5 - 100, 90_000, 0.0, [0.85, 0.9]),  # about the most places
        (1e5, 9e4, None, 0.13, [0.79, 0.81]),
    ],
)
def test_closed_form_agrees_with_inversion(load, servers, places, theta, times, monkeypatch):
    if isinstance(load, list):
        traffic = Traffic(load, [1, 1], [[-1, 1], [3, -3]])
    else:
        traffic = Traffic.poisson(load, 1)
    arguments = traffic, servers, times, places, theta
    with monkeypatch.context() as patch:
        patch.setattr(_waits, "_has_closed_form", lambda *_: False)
        inverted = waiting.service_level(*arguments)
    monkeypatch.delattr("mmloss._core.level_chain.LevelChain.expected")
    assert waiting.service_level(*arguments) == pytest.approx(inverted, rel=1e-8, abs=0)
