"""Model files: the traffic and the system that it is offered to, in TOML.

The keys are the three rates of a `Traffic`, and any other fields of `Model`::

    arrival_rates = [120, 20]
    service_rates = 1                   # one number holds for every phase
    generator = [[-0.1, 0.1], [0.1, -0.1]]
    servers = 100
    waiting_places = "unlimited"        # or a number; 0 if it is left out
    abandonment_rate = 0.5
    time_unit = "min"
"""

from __future__ import annotations

import difflib
import math
import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.traffic import Traffic, checked_traffic
from mmloss._planner import files

__all__ = ["Model", "read", "write"]

_RATES = ("arrival_rates", "service_rates", "generator")
_OPTIONAL = ("servers", "waiting_places", "abandonment_rate", "time_unit")
_LOG_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".log")
_MAX_BYTES = 50 * 10**6
_MAX_COUNT = 10**15  # of servers or places; each solver has its own, lower limit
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
    """Traffic, and the system that it is offered to: the content of a model file.

    Attributes
    ----------
    traffic : Traffic
        The arrival and service rates, and how the phase changes.
    servers : int or None
        The lines or agents. None if they are still to be found.
    waiting_places : int or None
        The size of the waiting room, or None for an unlimited one. The default is 0, the loss
        system, whereas the functions of `mmloss.waiting` have an unlimited room by default.
    abandonment_rate : float
        The rate at which each waiting caller gives up: the reciprocal of the mean patience.
    time_unit : str or None
        What the rates are per, such as "min". With it, commands take and print times with units.

    Examples
    --------
    >>> from mmloss import Traffic
    >>> from mmloss.model import Model
    >>> centre = Model(Traffic.poisson(4, 0.25), 20, waiting_places=None, time_unit="min")
    >>> centre.traffic.load
    16.0
    """

    traffic: Traffic
    servers: int | None = None
    waiting_places: int | None = 0
    abandonment_rate: float = 0.0
    time_unit: str | None = None

    def __post_init__(self) -> None:
        checked_traffic(self.traffic)
        for name in ("servers", "waiting_places"):
            value = getattr(self, name)
            if value is not None:
                object.__setattr__(self, name, checks.count(name, value, _MAX_COUNT))
        rate = checks.number("abandonment_rate", self.abandonment_rate, checks.nonnegative)
        object.__setattr__(self, "abandonment_rate", rate)
        if not isinstance(self.time_unit, str | None):
            raise ValueError(f'time_unit must be text, such as "min", but is {self.time_unit!r}')


def read(path: str | os.PathLike[str]) -> Model:
    """Read a model file.

    Parameters
    ----------
    path : str or path-like
        A TOML file of at most 50 MB, whose keys are the fields of `Model` and the rates of its
        `Traffic`. One number stands for the same rate in every phase, and one phase needs no
        generator.

    Returns
    -------
    Model
        The traffic and the system.

    Raises
    ------
    ValueError
        If the file is no valid model. The message names the file and its fault.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from mmloss import model
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trunks.toml")
    ...     _ = path.write_text("arrival_rates = 4 \\n service_rates = 0.25 \\n servers = 20")
    ...     trunks = model.read(path)
    >>> trunks.traffic.load, trunks.servers, trunks.waiting_places
    (16.0, 20, 0)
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
    """Write a model file, whole or not at all.

    Parameters
    ----------
    model : Model
        What to write. `read` gives it back to the last digit.
    path : str or path-like
        The TOML file. Its folder must exist.
    replace : bool
        Whether a file that exists may be replaced.

    Raises
    ------
    FileExistsError
        If the file exists and `replace` is false.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from mmloss import Traffic, model
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trunks.toml")
    ...     model.write(model.Model(Traffic.poisson(4, 0.25), servers=20), path)
    ...     print(path.read_text().splitlines()[0])
    servers = 20
    """
    if not isinstance(model, Model):
        raise ValueError(f"model must be a Model, but is a {type(model).__name__}")
    keys = {name: getattr(model, name) for name in _OPTIONAL}
    if model.waiting_places is None:
        keys["waiting_places"] = "unlimited"
    keys = {name: value for name, value in keys.items() if value is not None}
    keys |= {name: getattr(model.traffic, name).tolist() for name in _RATES}
    files.write(Path(path), tomli_w.dumps(keys).encode(), replace)


def _looks_like_a_log(path: Path, text: str) -> bool:
    if any(name in text for name in _RATES):
        return False
    has_keys = re.search(r"^\s*\w+\s*=", text, re.M)
    has_columns = re.search(r"\d[,;:\t]", text)
    return path.suffix.lower() in _LOG_SUFFIXES or bool(has_columns and not has_keys)


def _why_unreadable(path: Path, text: str, error: Exception) -> str:
    if _looks_like_a_log(path, text):
        return (
            f"{path} looks like a log of calls, not a model file. Make a model from it first: "
            f"mmloss fit {files.command([str(path)])} -o model.toml"
        )
    if not text:
        return f"{path}: {error}"
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    quoted = f", which is {line!a:.80}" if line else ""
    advice = next((f"; {advice}" for slip, advice in _SLIPS if re.search(slip, line)), "")
    return f"{path} is not valid TOML: {error}{quoted}{advice}"


def _model(keys: dict[str, Any]) -> Model:
    """The model that the keys of a file describe."""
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
    missing = [name for name in ("arrival_rates", "service_rates") if name not in rates]
    if missing:
        raise ValueError(f"missing {' and '.join(missing)}")
    for name, value in rates.items():
        if _has_boolean(value):
            raise ValueError(f"{name} must hold numbers, but holds true or false")
    arrays = {name: checks.real(name, value) for name, value in rates.items()}
    generator = arrays.pop("generator", None)
    phases = _phases(arrays, generator)
    return Traffic(
        np.broadcast_to(arrays["arrival_rates"], phases),
        np.broadcast_to(arrays["service_rates"], phases),
        [[0.0]] if generator is None else generator,
    )


def _phases(arrays: dict[str, Floats], generator: Floats | None) -> int:
    """The number of phases, on which all the rates that show one must agree."""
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
    return phases


def _has_boolean(value: Any) -> bool:
    return any(map(_has_boolean, value)) if isinstance(value, list) else isinstance(value, bool)
