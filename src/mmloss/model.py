"""Model files: the traffic and the system that it is offered to, in TOML."""

import difflib
import math
import os
import re
import shlex
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from mmloss._core import checks, files
from mmloss._core.traffic import Traffic, checked_traffic

__all__ = ["Model", "read", "write"]

_RATES = ("arrival_rates", "service_rates", "generator")
_OPTIONAL = ("servers", "waiting_places", "abandonment_rate", "time_unit")
_LOG_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".log")
_MAX_BYTES = 50 * 10**6
# What is often typed on a line that TOML refuses, and what to type instead.
_SLIPS = (
    (r"^\s*```", "delete the lines of backticks around the model"),
    (r"[“”‘’]", 'use straight quotes, as in "min"'),
    (r"[−–—]", "use a plain hyphen for a minus sign"),
    (r"[\xa0\u2000-\u200b\u202f\ufeff]", "retype it: it has a special space or a hidden mark"),
    (r"^\s*\w+\s*:", "put = between a key and its value"),
    (r"=\s*[A-Za-z]", 'text goes in quotes, as in "min"'),
    (r"=\s*\d+,\d", "use a decimal point, and put several numbers in brackets, as in [0.5, 2]"),
    (r"\d\s*/\s*\d|(?<!\d)\.\d", "write each number as a decimal, such as 0.25"),
)


@dataclass(frozen=True)
class Model:
    """The content of a model file. `waiting_places` is None for an unlimited room."""

    traffic: Traffic
    servers: int | None = None
    waiting_places: int | None = 0
    abandonment_rate: float = 0.0
    time_unit: str | None = None
    """What the rates are per, such as "min"."""

    def __post_init__(self) -> None:
        checked_traffic(self.traffic)
        for name in ("servers", "waiting_places"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.count(name, value, 10**15))
        rate = checks.number("abandonment_rate", self.abandonment_rate, checks.nonnegative)
        object.__setattr__(self, "abandonment_rate", rate)
        if not isinstance(self.time_unit, str | None):
            raise ValueError(f'time_unit must be text, such as "min", but is {self.time_unit!r}')


def read(path: str | os.PathLike[str]) -> Model:
    """Read a model file.

    Parameters
    ----------
    path
        A TOML file of at most 50 MB, whose keys are the fields of `Model` and the rates of its
        `Traffic`. One number stands for the same rate in every phase, and one phase needs no
        generator.

    Returns
    -------
    Model
        A ValueError names the file and its fault.
    """
    text = ""
    try:
        text = files.decode(files.read_bytes(Path(path), _MAX_BYTES))
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(_why_unreadable(Path(path), text, error)) from None
    try:
        return _model(keys)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def write(model: Model, path: str | os.PathLike[str], *, replace: bool = False) -> None:
    """Write a model file, whole or not at all. An existing one is kept unless `replace`."""
    if not isinstance(model, Model):
        raise ValueError(f"model must be a Model, but is a {type(model).__name__}")
    keys = {name: getattr(model, name) for name in _OPTIONAL}
    if model.waiting_places is None:
        keys["waiting_places"] = "unlimited"
    keys = {name: value for name, value in keys.items() if value is not None}
    keys |= {name: getattr(model.traffic, name).tolist() for name in _RATES}
    files.write(Path(path), tomli_w.dumps(keys).encode(), replace)


def _why_unreadable(path: Path, text: str, error: Exception) -> str:
    is_table = not re.search(r"^\s*\w+\s*=", text, re.M) and re.search(r"\d[,;:\t]", text)
    has_rates = any(name in text for name in _RATES)
    if not has_rates and (is_table or path.suffix.lower() in _LOG_SUFFIXES):
        return (
            f"{path} looks like a log of calls, not a model file. Make a model from it first: "
            f"mmloss fit {shlex.quote(str(path))} -o model.toml"
        )
    if not text:
        return f"{path}: {error}"
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    quoted = f", which is {line!a:.80}" if line else ""
    advice = next((f"; {advice}" for slip, advice in _SLIPS if re.search(slip, line)), "")
    return f"{path} is not valid TOML: {error}{quoted}{advice}"


def _model(keys: dict[str, Any]) -> Model:
    known = _RATES + _OPTIONAL
    for key in keys:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
            raise ValueError(f"unknown key {key!r:.60}; {hint}")
    for name, value in keys.items():
        if name != "time_unit" and isinstance(value, str) and re.fullmatch(r"[\d.]+", value):
            raise ValueError(f"{name} is the text {value!r}; write the number without quotes")
    rates = {name: keys.pop(name) for name in _RATES if name in keys}
    places = keys.get("waiting_places")
    if isinstance(places, str) and places.strip().lower() != "unlimited":
        raise ValueError(f'waiting_places must be a number or "unlimited", but is {places!r}')
    if isinstance(places, str) or places == math.inf:
        keys["waiting_places"] = None
    return Model(_traffic(rates), **keys)


def _traffic(rates: dict[str, Any]) -> Traffic:
    """The traffic of a file, in which a lone rate holds for every phase."""
    if missing := [name for name in ("arrival_rates", "service_rates") if name not in rates]:
        raise ValueError(f"missing {' and '.join(missing)}")
    for name, value in rates.items():
        if _has_boolean(value):
            raise ValueError(f"{name} must hold numbers, but holds true or false")
    arrays = {name: checks.real(name, value) for name, value in rates.items()}
    generator = arrays.pop("generator", None)
    for name, array in arrays.items():
        if array.ndim > 1 or not array.size:
            raise ValueError(f"{name} must be a number, or a list with one for each phase")
    counts = {name: len(array) for name, array in arrays.items() if array.ndim}
    if generator is not None:
        if generator.ndim != 2 or generator.shape[0] != generator.shape[1]:
            raise ValueError(
                "generator must have a row and a column for each phase, as in [[-1, 1], [2, -2]]"
            )
        counts["generator"] = len(generator)
    phases = max(counts.values(), default=1)
    if any(count != phases for count in counts.values()):
        found = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise ValueError(f"the number of phases must be the same throughout, but {found}")
    if generator is None and phases > 1:
        raise ValueError(f"missing generator: the rates of change between the {phases} phases")
    arrivals, services = (array if array.ndim else [array] * phases for array in arrays.values())
    return Traffic(arrivals, services, [[0.0]] if generator is None else generator)


def _has_boolean(value: Any) -> bool:
    return any(map(_has_boolean, value)) if isinstance(value, list) else isinstance(value, bool)
