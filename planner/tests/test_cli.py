import json
import re
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from mmloss import Traffic, erlang, loss, model, waiting
from mmloss._planner import files
from mmloss.cli._main import main

HOLDING = "--holding-time", "--handling-time"
TRUNKS, CENTRE = "examples/bursty_trunks.toml", "examples/call_centre.toml"
CALLS = "erlang --calls 100 --interval 30min --handling-time 3min"
OVERLOAD = "erlang --calls 44.34 --interval 0.5h --handling-time 646s --agents 14"
SLOW = "erlang --calls 0.25 --interval 1min --handling-time 10min"


def close(expected):
    return pytest.approx(expected, rel=1e-9)


def test_solve_prints_the_records_fields_beside_erlangs(run):
    found = run(f"solve {TRUNKS} --json")
    assert found.items() >= asdict(loss.solve(model.read(TRUNKS).traffic, 100)).items()
    assert found["erlang"]["blocking"] == close(erlang.erlang_b(100, 70))
    assert re.search(r"Calls blocked +14.22% +0.01378%", run(f"solve {TRUNKS}"))
    traffic, found = model.read(CENTRE).traffic, run(f"solve {CENTRE} --within 30s --json")
    assert found.items() >= asdict(waiting.solve(traffic, 30, None, 0.5)).items()
    assert found["service_level"] == waiting.service_level(traffic, 30, 0.5, None, 0.5)


@pytest.mark.parametrize(
    ("path", "option", "name", "limit"),
    [
        (TRUNKS, "--blocking 0.01", "blocking", 0.01),
        ("examples/outage.toml", "--blocking 0.3%", "blocking", 0.003),
        (CENTRE, "--delay 20%", "delay", 0.2),
        (CENTRE, "--abandonment 2%", "abandonment", 0.02),
        (CENTRE, "--mean-wait 6s", "mean_wait", 0.1),
        (CENTRE, "--service-level 90% --within 20s", "service_level", 0.9),
    ],
)
def test_staff_finds_the_fewest_servers(run, path, option, name, limit):
    found = run(f"staff {path} {option} --json")
    fewer = run(f"solve {path} --servers {found['servers'] - 1} --within 20s --json")
    low, high = (fewer, found) if name == "service_level" else (found, fewer)
    assert low[name] < limit < high[name]


def test_the_planners_answer_is_rounded_once(run):
    found = run(f"{CALLS} --service-level 80% --within 0.33min --shrinkage 30% --json")
    assert (found["fractional_agents"], found["after_shrinkage"]) == close(
        (13.04297216, 18.63281737)
    )
    assert (found["agents"], found["servers"]) == (19, 14)


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        (f"{CALLS} --agents 14 --within 20s", "service_level", 0.8883500191795),
        (f"{CALLS} --agents 14", "mean_wait", 7.835937011777),
        (f"{CALLS} --blocking 1%", "fractional_agents", erlang.erlang_b_servers(10, 0.01)),
        (f"{CALLS} --delay 1%", "fractional_agents", erlang.erlang_c_servers(10, 0.01)),
        (f"{OVERLOAD} --patience 300s", "abandonment", 0.1882384167479),
        (f"{SLOW} --agents 3", "delay", 0.7022471910112),
        ("erlang --calls 0 --interval 1h --handling-time 3min --delay 5%", "agents", 0),
    ],
)
def test_the_planners_cases(run, line, name, value):
    assert run(f"{line} --json")[name] == close(value)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (OVERLOAD, "no steady state: the load is 15.913 erlangs, which needs at least 16"),
        ("erlang --calls 9 --interval 30 --handling-time 3min", "'30' is not a time with a unit"),
        ("erlang --calls -1 --interval 1h --handling-time 3min", "--calls must not be negative"),
        (f"{CALLS} --service-level 80 --within 20s", "such as 0.01 or 1%"),
        (f"{CALLS} --service-level 80 --within 20s", "type 80%"),
        (f"{CALLS} --service-level 80/20", "type --service-level 80% --within 20s"),
        (f"{CALLS} --blocking 0,5%", "type 0.5%"),
        (f"{CALLS} --agents 14.01", "type 14 or 15"),
        (f"{CALLS} --agents 14 --waiting-places some", "0 for none, or unlimited"),
        (f"{CALLS} --agents 14 --patience 0s", "give --waiting-places 0"),
        (f"{CALLS} --agents 14 --shrinkage 30%", "leave out --shrinkage"),
        (f"{CALLS} --load 10 --agents 14", "--calls or --load, not both"),
        (f"{CALLS} --delay 5% --redials 50% --patience 1min", "give --waiting-places 0"),
        (OVERLOAD, "give --patience if they give up, or --waiting-places 0"),
        ("erlang --calls 1,200", "type 1200 or 1.200"),
        ("erlang --calls 12,5", "type 12.5"),
        ("erlang --calls nan", "not a number such as"),
        ("erlang --calls 9 --interval 0:30", "type 30min or 30s"),
        ("erlang --calls 9 --handling-time 3min --delay 5%", "needs the --interval"),
        ("erlang --calls 9 --interval 1h --delay 5%", "give the mean --handling-time"),
        ("erlang --load 9 --mean-wait 20s", "need --handling-time"),
        ("erlang --agents 9", "give the traffic"),
        ("solve examples/simulated_calls.csv", "mmloss fit examples/simulated_calls.csv -o"),
        (f"{CALLS} --calls=200 --agents 30", "--calls is given more than once"),
        (f"{CALLS} --agents 14 --servers 15", "--agents or --servers is given more than once"),
        (f"solve {TRUNKS} --servers 1 --servers 2", "more than once"),
        (f"staff {TRUNKS} --blocking 1% --blocking 2%", "more than once"),
        ("fit examples/simulated_calls.csv -o a.toml --output b.toml", "more than once"),
        (f"{CALLS} --service-level 100% --within 20s", "not a share below 100%"),
        (f"{CALLS} --service-level 80%", "needs --within"),
        (f"{CALLS} --agents 14 --delay 5%", "neither a target nor"),
        (f"staff {TRUNKS}", "give a target"),
        (f"staff {TRUNKS} --blocking 0", "cannot be met"),
        (f"staff {CENTRE} --service-level 0 --within 1s", "more than 0"),
        (f"staff {TRUNKS} --abandonment 1%", "nobody waits"),
        (f"staff {CENTRE} --blocking 1%", "turns nobody away"),
        (f"solve {CENTRE} --within 20", "not a time with a unit"),
        ("solve none.toml", "none.toml: No such file"),
        (f"solve {TRUNKS} --plot a.doc", "must end in .png"),
        (f"solve {TRUNKS} --plot none/a.png", "folder of none/a.png does not exist"),
    ],
)
def test_bad_input_gets_one_message(run, line, message):
    assert message in run(line, fails=True)


def test_patience_without_a_waiting_room_is_pointed_out(run):
    Path("m.toml").write_text(Path(CENTRE).read_text().replace("waiting_places", "#"))
    assert "no effect without waiting_places" in run("solve m.toml")


def test_a_plot_is_replaced_only_when_asked(run):
    Path("a.png").write_text("mine")
    assert "--force" in run(f"solve {CENTRE} --plot a.png", fails=True)
    assert Path("a.png").read_text() == "mine"
    run(f"solve {CENTRE} --plot a.png --force")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("form", ["", "--json"])
def test_a_queue_too_long_to_plot_keeps_its_measures(run, form):
    Path("full.toml").write_text(
        "arrival_rates = [149.85, 49.95]\nservice_rates = [1, 1]\n"
        "generator = [[-0.01, 0.01], [0.01, -0.01]]\n"
    )
    line = f"solve full.toml --servers 100 --waiting-places unlimited {form}".split()
    plain, plotted = (CliRunner().invoke(main, line + more) for more in ([], ["--plot", "a.png"]))
    assert plotted.exit_code == 0
    assert "the plot a.png was not drawn: the queue needs more than" in plotted.stderr
    assert not Path("a.png").exists()
    if form:
        assert json.loads(plotted.stdout)["delay"] == json.loads(plain.stdout)["delay"]
    else:
        assert plotted.stdout == plain.stdout


@pytest.mark.parametrize(
    "line",
    [
        f"solve {TRUNKS}",
        f"staff {TRUNKS} --blocking 1%",
        "fit examples/simulated_calls.csv --phases 1",
        "plan examples/forecast.csv --holding-time 3min --blocking 1%",
    ],
)
def test_a_plot_that_cannot_be_written_keeps_the_answer(run, line, monkeypatch):
    def full_disk(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(files, "write", full_disk)
    plain, plotted = (CliRunner().invoke(main, line + more) for more in ("", " --plot a.png"))
    assert (plotted.exit_code, plotted.stdout) == (0, plain.stdout)
    assert "the plot a.png was not drawn: No space left" in plotted.stderr


def test_a_plot_without_matplotlib_names_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'extra "plot"' in run(f"solve {TRUNKS} --plot a.png", fails=True)


@pytest.mark.parametrize("command", ["", *main.commands])
def test_the_examples_in_the_help_run(run, command):
    examples = run(f"{command} --help").split("Examples:")[1].replace("\\\n", "")
    lines = re.findall(r"^ +mmloss (.*)", examples, re.MULTILINE)
    assert len(lines) >= 2
    assert all(map(run, lines))


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "mmloss", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not re.search(r"\b(numpy|numba|scipy|pandas|matplotlib)\b", imports)


def test_letters_that_the_terminal_lacks_are_escaped(tmp_path):
    path = tmp_path / "model.toml"
    model.write(model.Model(Traffic.poisson(1, 1), 2, None, time_unit="分"), path)
    result = CliRunner(charset="cp1252").invoke(main, ["solve", str(path)])
    assert result.exit_code == 0
    assert r"Mean wait (\u5206)" in result.output


@pytest.mark.parametrize(
    ("line", "one", "other"),
    [
        ("erlang --calls 100 --interval 30min {} 3min --blocking 1%", *HOLDING),
        ("plan examples/forecast.csv {} 3min --blocking 1%", *HOLDING),
        (f"solve {TRUNKS} {{}} 90", "--servers", "--agents"),
    ],
)
def test_each_command_takes_the_words_of_both_trades(run, line, one, other):
    assert run(line.format(one)) == run(line.format(other))


@pytest.mark.parametrize(
    ("platform", "expected"),
    [
        ("linux", """fit 'C:\\my calls.csv' --where 'Queue=R&D "A"' --blocking 1%"""),
        ("win32", 'fit "C:\\my calls.csv" --where "Queue=R&D ""A""" --blocking 1%'),
    ],
)
def test_an_offered_command_is_quoted_for_the_shell(monkeypatch, platform, expected):
    words = ["fit", "C:\\my calls.csv", "--where", 'Queue=R&D "A"', "--blocking", "1%"]
    monkeypatch.setattr(files, "sys", SimpleNamespace(platform=platform))
    assert files.command(words) == expected
