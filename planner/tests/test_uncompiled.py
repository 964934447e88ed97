"""Kernels give the same answers as plain Python, and ordinary commands do without numba."""

import json
import math
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from mmloss import Traffic, erlang, loss, waiting
from mmloss._core.kernels import Kernel, interpreter, kernel
from mmloss.cli._main import main

EXAMPLES = Path(__file__).parents[1] / "examples"
PLENTY = 10**9


def random_traffic(phases):
    rng = np.random.default_rng(phases)
    q = rng.uniform(0.1, 2, (phases, phases))
    q -= np.diag(q.sum(axis=1))
    return Traffic(rng.uniform(1, 9, phases), rng.uniform(0.5, 2, phases), q)


def answers(traffic):
    return [
        *astuple(loss.solve(traffic, 0)),
        *astuple(loss.solve(traffic, 7)),
        *astuple(loss.solve(traffic, 400)),
        loss.required_servers(traffic, 0.01),
        *loss.distribution(traffic, 5).ravel(),
        *astuple(waiting.solve(traffic, 20)),
        *astuple(waiting.solve(traffic, 3, 6, 0.5)),
        waiting.service_level(traffic, 4, 0.3, 5, 0.5),
        waiting.wait_tail(traffic, 4, 0.3, 5, 0.5),
        *erlang.log_erlang_b([0, 1e-3, 5, 5, 5, 1e6], [1, 0.5, 0, 3, 30, 1e6]),
    ]


@pytest.mark.parametrize("phases", [1, 2, 3])
def test_the_two_modes_agree(phases):
    traffic = random_traffic(phases)
    with interpreter.allowing(PLENTY) as allowance:
        interpreted = answers(traffic)
        assert 0 < allowance.steps < PLENTY  # it was used, and never gave up
    compiled = answers(traffic)
    assert interpreted == pytest.approx(compiled, rel=1e-10, abs=0)
    assert list(map(type, interpreted)) == list(map(type, compiled))


@kernel
def edges(x, y):
    return 1 / x, math.log(x), math.exp(y), math.sqrt(y)


@pytest.mark.parametrize("number", [float, np.float64])
@pytest.mark.parametrize(("x", "y"), [(0, 1), (-1, 1), (1, 1e3), (1, -1), (math.nan, math.inf)])
def test_python_raises_no_error_that_machine_code_would_not(x, y, number):
    with interpreter.allowing(PLENTY):
        interpreted = edges(number(x), number(y))
    np.testing.assert_allclose(interpreted, edges(float(x), float(y)), rtol=1e-15)


@kernel
def count_up(total, turns):
    for _ in range(turns):
        total[0] += 1


def test_a_call_that_overdraws_is_undone_and_compiled():
    total = np.zeros(1)
    with interpreter.allowing(1000):
        count_up(total, 500)
        assert not count_up.signatures
        count_up(total, 10**6)
        assert count_up.signatures
    assert total[0] == 500 + 10**6


def test_a_long_series_is_left_to_machine_code():
    with interpreter.allowing(10**5) as allowance:
        erlang.erlang_b(1e12, 1e12)
        assert allowance.steps == 0


SERVICE_LEVEL = "--service-level 80% --within 20s"
QUESTIONS = [
    f"erlang --interval 30min --handling-time 3min {given} {target}"
    for given in ("--calls 100", "--agents 10", "--calls 40000", "--agents 4000")
    for target in (
        "--blocking 1%",
        SERVICE_LEVEL,
        SERVICE_LEVEL + " --patience 2min",
        SERVICE_LEVEL + " --waiting-places 200",
        "--abandonment 3% --patience 5min",
    )
]
COMMANDS = [
    *(question.split() for question in QUESTIONS),
    ["erlang", "--load", "0", "--agents", "3", "--waiting-places", "0"],
    ["erlang", "--load", "17", "--agents", "27"],
    ["erlang", "--load", "28", "--blocking", "5%", "--redials", "50%", "--shrinkage", "30%"],
    ["solve", str(EXAMPLES / "bursty_trunks.toml")],
    ["solve", str(EXAMPLES / "call_centre.toml"), "--within", "20s"],
    ["staff", str(EXAMPLES / "call_centre.toml"), *SERVICE_LEVEL.split()],
    ["staff", str(EXAMPLES / "bursty_trunks.toml"), "--blocking", "1%"],
]


def test_ordinary_commands_import_neither_numba_nor_scipy_optimize():
    code = (
        "import sys\nfrom mmloss.cli._main import main\n"
        f"for words in {COMMANDS!r}:\n"
        "    main(words, standalone_mode=False)\n"
        "    assert not {'numba', 'scipy.optimize'} & set(sys.modules), words"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_command_answers_alike_in_machine_code(question, monkeypatch):
    def answer():
        record = json.loads(CliRunner().invoke(main, [*question.split(), "--json"]).stdout)
        return {key: value for key, value in record.items() if isinstance(value, int | float)}

    interpreted = answer()
    assert interpreted["servers"] > 0
    assert interpreter.settings.shared is None  # the library is left as it was
    monkeypatch.setattr(Kernel, "__call__", lambda self, *given: self.compiled()(*given))
    assert interpreted == pytest.approx(answer(), rel=1e-9, abs=0)
