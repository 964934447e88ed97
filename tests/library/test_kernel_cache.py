"""The cache of compiled code only saves time, and a first compilation is announced to a person."""

import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from mmloss._core.kernels import compiler
from mmloss.loss._kernels import lanes

KERNELS = """
from mmloss._core.kernels import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def twice_the_count(items):
    return double(len(items))

def hits():
    return sum(twice_the_count.compiled().stats.cache_hits.values())
"""
BOTH = "from kernels import *; print(twice_the_count((1, 1)), twice_the_count((1, 1, 1)), hits())"
NOTICE = "mmloss is compiling"


@pytest.fixture
def python(tmp_path, monkeypatch):
    """Run a program that may import the kernels above, with a cache of its own."""
    (tmp_path / "kernels.py").write_text(KERNELS, encoding="utf-8")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)

    def python(program, stderr=subprocess.PIPE):
        command = [sys.executable, "-c", program]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=stderr, text=True)
        assert (done.returncode, done.stderr or "") == (0, "")
        return done.stdout.strip()

    return python


def test_each_kind_of_cpu_has_its_own_index(python, tmp_path, monkeypatch):
    def indexes_after_a_run():
        assert python("import kernels; print(kernels.double(2))") == "4"
        return len(list(tmp_path.rglob("*.nbi")))

    assert indexes_after_a_run() == 1
    with monkeypatch.context() as other_machine:
        other_machine.setenv("NUMBA_CPU_NAME", "generic")
        assert indexes_after_a_run() == 2
    assert indexes_after_a_run() == 2


@pytest.mark.parametrize("other", ["*twice_the_count*.2.nbc", "*double*.1.nbc"])
def test_mixed_files_cost_one_compilation(python, tmp_path, other):
    assert python(BOTH) == "4 6 0"
    [first], [second] = tmp_path.rglob("*twice_the_count*.1.nbc"), tmp_path.rglob(other)
    first.write_bytes(second.read_bytes())
    assert python(BOTH) == "4 6 1"
    assert python(BOTH) == "4 6 2"


def test_an_edit_beside_a_kernel_is_noticed(python, tmp_path):
    assert python(BOTH) == "4 6 0"
    (tmp_path / "neighbour.py").write_text("# it could hold a kernel that is called")
    assert python(BOTH) == "4 6 0"


@pytest.mark.parametrize(
    "renaming",
    [
        "del numba.core.caching.FunctionCache",
        "numba.core.caching.FunctionCache.__init__ = lambda self, function, more: None",
        "del numba.core.caching.Cache._load_overload",
        "del numba.core.caching.Cache._save_overload",
    ],
)
def test_kernels_survive_a_change_of_numbas_internals(python, renaming):
    start = "import numba; numba.njit(lambda: 0)()"  # so that numba has imported all of itself
    assert python(f"{start}\n{renaming}\n{BOTH}") == "4 6 0"


def on_a_terminal(python, program):
    """What the program writes to a standard error that is a terminal."""
    screen, terminal = pytest.importorskip("pty", reason="Windows has none").openpty()
    python(program, stderr=terminal)
    os.write(terminal, b"end")
    shown = os.read(screen, 10_000).decode()
    os.close(screen), os.close(terminal)
    return shown


def test_a_terminal_is_told_once(python):
    assert on_a_terminal(python, BOTH).count(NOTICE) == 1
    assert NOTICE not in on_a_terminal(python, BOTH)


def test_the_notice_names_each_solver_that_compiles(python):
    calls = "mmloss.erlang.erlang_b(2, 1); mmloss.birth_death.queue(1, 2)"
    shown = on_a_terminal(python, f"import mmloss; {calls}")
    assert re.findall(rf"{NOTICE} (\S+),", shown) == ["erlang.erlang_b", "birth_death.queue"]


def test_a_doctest_is_quiet_even_on_a_terminal(python):
    example = ">>> import kernels\n>>> kernels.double(2)\n4"
    program = f"{example!r}\nimport doctest; assert doctest.testmod() == (0, 2)"
    assert NOTICE not in on_a_terminal(python, program)


@pytest.mark.usefixtures("python")
def test_a_notebook_is_told_once():
    cell = new_code_cell(f"import mmloss; mmloss.interpret_small_problems(False)\n{BOTH}")
    notebook = NotebookClient(new_notebook(cells=[cell]), timeout=120).execute()
    assert "".join(output.text for output in notebook.cells[0].outputs).count(NOTICE) == 1


def test_the_pass_in_lanes_aligns_its_stack():
    rates, indices = np.ones((1, 1)), np.zeros(1, int)
    arguments = (rates, rates, rates[None], (0,), indices, indices, 1, rates[0], rates)
    signature = tuple(map(numba.typeof, (*arguments, np.zeros(1, np.uint8))))
    # Code from the cache cannot be inspected.
    fresh = numba.njit([signature], **compiler.OPTIONS)(lanes.few_phases.function)
    assert re.search(r"= alloca double, align 64", fresh.inspect_llvm(signature))
    if platform.machine() == "x86_64":
        assert re.search(r"andq\s+\$-64, %rsp", fresh.inspect_asm(signature))
