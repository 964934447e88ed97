import json
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from mmloss.cli._main import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run `mmloss`, in a folder that has the examples. Gives the JSON if that was asked for."""
    shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(line, fails=False):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert bool(result.exit_code) == fails, result.output
        if fails:
            return result.stderr
        return json.loads(result.stdout) if "--json" in line else result.output

    return run
