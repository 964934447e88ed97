"""Machines that share a folder share compiled code only if their CPUs are alike."""

import os
import subprocess
import sys

PROGRAM = """
from mmloss._core.kernels import kernel

@kernel
def double(x):
    return 2 * x

assert double(2) == 4
"""


def test_each_kind_of_cpu_has_its_own_index(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM, encoding="utf-8")

    def indexes_after_a_run(**cpu):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | cpu
        subprocess.run([sys.executable, tmp_path / "program.py"], env=environment, check=True)
        return len(list(tmp_path.rglob("*.nbi")))

    assert indexes_after_a_run() == 1
    assert indexes_after_a_run(NUMBA_CPU_NAME="generic") == 2
    assert indexes_after_a_run() == 2
