"""The fast solver is the plain recursion, and the pages show that recursion as it is."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest

from mmloss import Traffic, loss
from mmloss._core.traffic import rates_of
from mmloss.loss import _recursion
from oracle import fast_regime_example, stationary_law, with_diagonal

ROOT = Path(__file__).parents[2]


def assert_the_solver_agrees(traffic, servers):
    rates = rates_of(traffic)
    law = _recursion.distribution(*rates, servers)
    busy, level = law.sum(axis=1), np.arange(servers + 1)
    mean = busy @ level
    plain = [_recursion.blocking(*rates, servers), busy[-1], mean, busy @ (level - mean) ** 2]
    fast = loss.solve(traffic, servers)
    assert [fast.blocking, fast.all_busy, fast.mean, fast.variance] == pytest.approx(
        plain, rel=1e-12, abs=0
    )


@pytest.mark.parametrize(
    ("traffic", "servers"),
    [
        *((fast_regime_example(scale), round(scale + scale**0.5)) for scale in (5, 500, 5000)),
        *((Traffic([120, 20], [1, 1], [[-q, q], [q, -q]]), 100) for q in (0.1, 1, 10)),
        (Traffic([12, 4, 8], [3, 5, 1], [[-10, 5, 5], [1, -2, 1], [1, 8, -9]]), 5),
    ],
)
def test_the_fast_solver_is_the_plain_recursion(traffic, servers):
    assert_the_solver_agrees(traffic, servers)


@pytest.mark.parametrize("phases", [1, 2, 3, 4, 9])
@pytest.mark.parametrize("servers", [0, 1, 7, 60, 500])
def test_it_is_so_for_random_systems(phases, servers):
    """No rate is 0 or tiny, since the plain inverse would then lose a digit or two more."""
    random = np.random.default_rng([phases, servers])
    for load in max(servers, 1) * np.array([0.7, 0.9, 1.0, 1.3]):
        lam, mu = random.uniform(0.2, 2, (2, phases))
        q = with_diagonal(10 ** random.uniform(-1, 2, (phases, phases)))
        scale = load / Traffic(lam, mu, q).load
        assert_the_solver_agrees(Traffic(scale * lam, mu, q), servers)


def test_the_plain_recursion_solves_the_balance_equations():
    traffic = fast_regime_example(3)
    exact = stationary_law(traffic, 12).astype(float)
    np.testing.assert_allclose(_recursion.distribution(*rates_of(traffic), 12), exact, rtol=1e-12)


@pytest.mark.parametrize("function", [_recursion.distribution, _recursion.blocking])
def test_the_methods_page_shows_the_code(function):
    assert inspect.getsource(function) in (ROOT / "docs/methods/loss.md").read_text("utf-8")


def test_the_notebook_shows_the_code():
    cells = json.loads((ROOT / "notebooks/mandjes.ipynb").read_bytes())["cells"]
    shown = "".join(line for cell in cells for line in cell["source"])
    assert inspect.getsource(_recursion.distribution).partition("\n")[2] in shown
