"""What planners ask of the commands, and how each answer says what it is for."""

import re
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from mmloss import model, planning, waiting
from mmloss._planner import units

TRUNKS, CENTRE = "examples/bursty_trunks.toml", "examples/call_centre.toml"
HALF_HOUR = "erlang --interval 30min --handling-time 3min"
IN_TIME = "--service-level 80% --within 20s"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (f"{HALF_HOUR} --calls 1000 {IN_TIME}", {"agents": 107, "occupancy": 0.9345794393}),
        (
            f"{HALF_HOUR} --calls 1000 {IN_TIME} --max-occupancy 85%",
            {"agents": 118, "occupancy": 0.8474576271},
        ),
        ("erlang --erlangs 158.33 --blocking 3%", {"agents": 168, "blocking": 0.02908534003}),
        (f"{HALF_HOUR} --agents 14 {IN_TIME}", {"calls": 108.6849136, "service_level": 0.8}),
        ("erlang --load 28 --blocking 5% --redials 50%", {"agents": 35, "blocking": 0.03778137223}),
        ("erlang --load 17 --agents 27 --waiting-places 0", {"blocking": 0.006397131594}),
        (f"{HALF_HOUR} --calls 0 {IN_TIME}", {"agents": 0, "servers": 0, "service_level": 1}),
        (f"{HALF_HOUR} --calls 0 --blocking 1%", {"agents": 0, "servers": 0, "blocking": 0}),
        (f"staff {CENTRE} --occupancy 70% --shrinkage 30%", {"servers": 34, "agents": 49}),
    ],
)
def test_the_calculator(run, line, expected):
    found = run(f"{line} --json")
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)


def test_a_wait_that_is_not_known_in_seconds_is_null(run):
    assert run("erlang --load 17 --agents 27 --json")["mean_wait"] is None


def test_a_unit_of_time_that_is_not_known_is_named(run):
    Path("m.toml").write_text(Path(CENTRE).read_text().replace('"min"', '"min."'))
    assert "time_unit 'min.' is not" in run("solve m.toml --within 20s", fails=True)


def test_a_target_that_removes_the_queue_says_how_to_keep_it(run):
    line = f"{HALF_HOUR} --calls 10000 {IN_TIME} --blocking 5% --json"
    lost, kept = run(line), run(f"{line} --waiting-places unlimited")
    assert (lost["agents"], kept["agents"]) == (966, 1011)
    assert re.search("removed the queue.*--waiting-places", lost["notes"][0])
    assert "--blocking is no target" in kept["notes"][0]


def test_a_target_that_ignores_the_calls_turned_away_gets_a_note(run):
    found = run(f"{HALF_HOUR} --calls 2000 --waiting-places 4 --mean-wait 5min --json")
    assert found["blocking"] > 0.9
    assert "add --blocking" in found["notes"][0]


def test_whoever_checks_lines_is_told_their_blocking(run):
    shown = run("erlang --load 17 --agents 27")
    assert re.search(r"--waiting-places 0.*0\.6397%", shown)
    assert "Calls blocked" not in shown


def test_a_service_level_without_a_room_gets_one_note(run):
    shown = run(f"staff {TRUNKS} {IN_TIME}")
    assert shown.count("Note:") == 1
    assert "--waiting-places unlimited" in shown
    found = run(f"staff {TRUNKS} {IN_TIME} --waiting-places unlimited --json")
    traffic = model.read(TRUNKS).traffic
    assert found["servers"] == waiting.required_servers(traffic, service_level=0.8, within=1 / 3)
    assert found["notes"] == []


@pytest.mark.parametrize(
    "command",
    [f"solve {TRUNKS}", f"staff {TRUNKS} --delay 30%", f"{HALF_HOUR} --calls 9 --delay 5%"],
)
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--waiting-places 0", "No waiting room.* are lost"),
        ("--waiting-places 5", "room of 5 places.*nobody gives up"),
        ("--waiting-places unlimited --patience unlimited", "unlimited room.*nobody gives up"),
        ("--patience 90s", "unlimited room; exponential patience, 90 s"),
    ],
)
def test_every_answer_says_which_system_it_is_for(run, command, options, words):
    assert re.search(words, run(f"{command} {options}"))
    assert re.search(words, run(f"{command} {options} --json")["system"])


def test_the_options_take_the_place_of_the_files_room(run):
    found = run(f"solve {CENTRE} --waiting-places 3 --patience 30s --json")
    assert found["abandonment"] == waiting.solve(model.read(CENTRE).traffic, 30, 3, 2).abandonment


@pytest.mark.parametrize("text", ["3:20", "03:20.0", "0:03:20", "3m20s", "3 min 20 s", "0h3m20s"])
def test_times_as_typed(run, text):
    line = f"erlang --calls 9 --interval 30:00 --handling-time '{text}' --agents 3 --json"
    assert run(line)["load"] == pytest.approx(1)


@pytest.mark.parametrize("text", ["3:75", "1:75:00", "3m20", "20s3m", "3m3m", "3m20x", "-3:00", ""])
def test_what_is_no_time(text):
    assert units.typed(text) is None


@pytest.mark.parametrize(("stay", "row"), [("5d", r"\(days\) +5"), ("5min", r"\(min\) +5")])
def test_the_wait_is_in_a_unit_that_suits(run, stay, row):
    shown = run(f"erlang --load 0.5 --handling-time {stay} --agents 1")
    assert re.search(f"Mean wait {row}$", shown, re.M)


def test_a_plot_leaves_out_a_target_that_has_no_measure(run):
    run(f"staff {TRUNKS} --occupancy 50% --mean-wait 5s --plot a.svg")
    assert Path("a.svg").stat().st_size > 1000


def test_a_warning_of_the_library_is_one_plain_note(run, monkeypatch):
    def warning(*args, measures=planning.measures, **options):
        warnings.warn("mind the gap", stacklevel=1)
        return measures(*args, **options)

    monkeypatch.setattr(planning, "measures", warning)
    shown = run(f"solve {TRUNKS}")
    assert re.findall(".*gap.*", shown) == ["Note: mind the gap."]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_command_inside_compiled_code():
    program = (
        "import hashlib, signal\n"
        "from mmloss.cli._main import main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "@main.command()\n"
        "def long():\n"
        "    print(flush=True)\n"
        "    hashlib.pbkdf2_hmac('sha256', b'', b'', 10**9)\n"
        "main(['long'])"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=20) == (b"", b"")
            assert process.returncode == -signal.SIGINT
        finally:
            process.kill()


def test_the_calculator_loads_no_reader_or_plotter():
    program = (
        "import sys\n"
        "from mmloss.cli._main import main\n"
        "main('erlang --load 3 --agents 5'.split(), standalone_mode=False)\n"
        "print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert not re.search(rb"\b(pandas|matplotlib|mmloss\.(fit|call_log|bmap|qed))\b", done.stdout)
