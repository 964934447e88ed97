import pytest

from mmloss import Traffic, model

# Files of this form are in users' hands: every later release must read this text.
TEXT = """# Café
time_unit = "min"
servers = 12
waiting_places = "unlimited"
abandonment_rate = 0.5
arrival_rates = [3, 1.5]
service_rates = [0.25, 0.25]
generator = [[-1, 1], [2, -2]]
"""
MODEL = model.Model(Traffic([3, 1.5], [0.25, 0.25], [[-1, 1], [2, -2]]), 12, None, 0.5, "min")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_reads_the_same(tmp_path, encoding, newline):
    (tmp_path / "m.toml").write_text(TEXT, encoding=encoding, newline=newline)
    assert model.read(tmp_path / "m.toml") == MODEL


def test_writing_keeps_every_digit_and_character(tmp_path):
    traffic = Traffic.poisson(0.1 + 0.2, 1 / 3)
    for original in (MODEL, model.Model(traffic, time_unit='"\nservers = 1 \\')):
        model.write(original, tmp_path / "m.toml", replace=True)
        assert model.read(tmp_path / "m.toml") == original


def test_an_existing_file_survives_a_refusal_and_a_full_disk(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "m.toml"
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        model.write(MODEL, path)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        model.write(MODEL, path, replace=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("servers", "server", "unknown key 'server'; did you mean servers"),
        ("generator", "#", "missing generator"),
        ("[3, 1.5]", "[3]", "arrival_rates has 1, service_rates has 2, generator has 2"),
        ("[0.25, 0.25]", "[0.25]", "arrival_rates has 2, service_rates has 1"),
        ("[3, 1.5]", "[]", "arrival_rates must be a number, or a list"),
        ("[[-1, 1], [2, -2]]", "[-1, 1]", "a row and a column for each phase"),
        ("service_rates", "#", "missing service_rates"),
        ('"min"', "“min”", "straight quotes"),
        ('"unlimited"', "unlimited", "text goes in quotes"),
        ("[-1,", "[−1,", "plain hyphen"),
        ("# Café", "```toml", "delete the lines of backticks"),
        ("0.5", "1/2", "as a decimal"),
        ("[3, 1.5]", "[3, true]", "arrival_rates must hold numbers"),
        ("[2, -2]]", "[2]]", "generator must hold real numbers only, in rows of equal length"),
        ("12", '"12"', "servers is the text '12'; write the number without quotes"),
        ("= 12", "=\xa012", r"line 3.*which is 'servers =\\xa012'"),
        ("12", "12.5", "servers must be a whole number"),
        ('"unlimited"', '"many"', 'waiting_places must be a number or "unlimited"'),
        ('"min"', "60", "time_unit must be text"),
        ("0.5", "0,5", "not valid TOML.*line 5.*decimal point"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    (tmp_path / "m.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=f"m.toml.*{message}"):
        model.read(tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("text", "traffic"),
    [
        ("arrival_rates = 3\nservice_rates = 0.25", Traffic.poisson(3, 0.25)),
        ("arrival_rates = [3]\nservice_rates = [0.25]", Traffic.poisson(3, 0.25)),
        (TEXT.replace("[0.25, 0.25]", "0.25"), MODEL.traffic),
        (TEXT.replace("[3, 1.5]", "3"), Traffic([3, 3], [0.25, 0.25], MODEL.traffic.generator)),
    ],
)
def test_a_lone_rate_holds_for_every_phase(tmp_path, text, traffic):
    (tmp_path / "m.toml").write_text(text, encoding="utf-8")
    assert model.read(tmp_path / "m.toml").traffic == traffic


@pytest.mark.parametrize(
    ("name", "content"),
    [("my calls.txt", b"start;seconds\n09:00;12\n"), ("calls.xlsx", b"PK\3\4\0\0" + b"x" * 99)],
)
def test_a_log_is_sent_to_fit(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=r"looks like a log.*mmloss fit"):
        model.read(tmp_path / name)
