"""The fast solver is the plain recursion, and the pages show that recursion as it is."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest

from mmloss import loss
from mmloss._core.traffic import rates_of
from mmloss.loss import _recursion
from oracle import fast_regime_example, random_traffic, stationary_law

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


@pytest.mark.parametrize("phases", [1, 2, 3, 4, 9])
@pytest.mark.parametrize("servers", [0, 1, 7, 60, 500])
def test_the_fast_solver_is_the_plain_recursion(phases, servers):
    random = np.random.default_rng([phases, servers])
    for share in (0.7, 0.9, 1.0, 1.3):
        traffic = random_traffic(random, phases, share * max(servers, 1), switching=(-1, 2))
        assert_the_solver_agrees(traffic, servers)


def test_it_is_so_where_most_levels_are_skipped():
    assert_the_solver_agrees(fast_regime_example(2000), 5000)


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
