"""A prompt answers small problems without numba, and a script does so only if it asks."""

import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from mmloss import Traffic, birth_death, bmap, large_deviations, loss, schedule, transient
from mmloss._core import work
from mmloss._core.kernels import interpreter, kernel, raised

README = (
    "import sys, mmloss; from mmloss import Traffic, erlang, loss;"
    "traffic = Traffic([120, 20], [1, 1], [[-0.1, 0.1], [0.1, -0.1]]);"
    "blocking = loss.solve(traffic, 100).blocking; b = erlang.erlang_b(100, traffic.load);"
    "print(f'{blocking:.5f}', 'numba' in sys.modules)"
)
SWITCH = "import mmloss; mmloss.interpret_small_problems({});"
PLENTY = 10**9


@pytest.mark.parametrize(
    ("arguments", "typed", "compiles"),
    [
        (["-i"], README, False),
        (["-i"], SWITCH.format(False) + README, True),
        (["-c", README], "", True),
        (["-c", SWITCH.format(True) + README], "", False),
    ],
)
def test_a_prompt_interprets_and_a_script_compiles_unless_switched(arguments, typed, compiles):
    command = [sys.executable, *arguments]
    done = subprocess.run(command, input=typed + "\n", capture_output=True, text=True)
    assert done.stdout.strip() == f"0.14791 {compiles}", done.stderr


def test_a_notebook_interprets():
    notebook = NotebookClient(new_notebook(cells=[new_code_cell(README)]), timeout=120).execute()
    assert "".join(output.text for output in notebook.cells[0].outputs) == "0.14791 False\n"


@kernel
def count(turns, stop):
    total = 0
    for _ in range(turns):
        if raised(stop):
            break
        total += 1
    return total


@kernel
def double(x):
    return 2 * x


def test_a_large_problem_compiles_its_own_kernel_alone(monkeypatch):
    monkeypatch.setattr(interpreter.settings, "chosen", True)
    assert work.run(2 * work.QUICK, count, 10) == 10
    assert not count.signatures
    assert work.run(2 * work.QUICK, count, 10**7) == 10**7
    assert count.signatures
    assert double(2) == 4
    assert not double.signatures


def answers(traffic):
    rates = (traffic.arrival_rates, traffic.service_rates, traffic.generator)
    batch = [np.stack([rate, 2 * rate, 3 * rate]) for rate in rates]
    return [
        *loss.solve_many(*batch, 9, threads=2).blocking,
        *transient.all_busy(traffic, 9, 0, [0.01, 3]),
        *transient.mean(traffic, 9, 4, [0.5, 40]),
        *schedule.solve(traffic, [1, 2], [4, 6], 1.0).blocking,
        *astuple(large_deviations.saddle_point(traffic, 12))[:2],
        birth_death.queue(2, 1, 3).mean,
        *astuple(bmap.many_servers(bmap.Bmap.from_traffic(traffic), 1, 150, 4, 0.5)),
    ]


@pytest.mark.parametrize("phases", [1, 2, 3])
def test_the_two_ways_agree_on_the_other_solvers(phases):
    rng = np.random.default_rng(phases)
    q = rng.uniform(2, 9, (phases, phases))
    q -= np.diag(q.sum(axis=1))
    traffic = Traffic(rng.uniform(1, 9, phases), rng.uniform(0.5, 2, phases), q)
    with interpreter.allowing(PLENTY) as allowance:
        interpreted = answers(traffic)
    assert 0 < allowance.steps < PLENTY  # it was used, and never gave up
    assert interpreted == pytest.approx(answers(traffic), rel=1e-9, abs=0)
