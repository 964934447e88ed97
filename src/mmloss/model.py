"""Model files: the traffic and the system that it is offered to, in TOML."""

import difflib
import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from mmloss import _checks, _files
from mmloss.traffic import Traffic, _checked

__all__ = ["Model", "read", "write"]

_RATES = ("arrival_rates", "service_rates", "generator")
_OPTIONAL = ("servers", "waiting_places", "abandonment_rate", "time_unit")
_MAX_BYTES = 50 * 10**6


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
        _checked(self.traffic)
        for name in ("servers", "waiting_places"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checks.count(name, value, 10**15))
        rate = _checks.number("abandonment_rate", self.abandonment_rate, _checks.nonnegative)
        object.__setattr__(self, "abandonment_rate", rate)
        if not isinstance(self.time_unit, str | None):
            raise ValueError(f'time_unit must be text, such as "min", but is {self.time_unit!r}')


def read(path: str | os.PathLike[str]) -> Model:
    """Read a model file of at most 50 MB. A ValueError names the file and its fault."""
    try:
        text = _files.decode(_files.read_bytes(Path(path), _MAX_BYTES))
        return _model(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else None
        quoted = f", which is {line!a:.80}" if line else ""
        raise ValueError(f"{path} is not valid TOML: {error}{quoted}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def write(model: Model, path: str | os.PathLike[str], *, replace: bool = False) -> None:
    """Write a model file, whole or not at all. An existing one is kept unless `replace`."""
    keys = {name: getattr(model, name) for name in _OPTIONAL}
    if model.waiting_places is None:
        keys["waiting_places"] = "unlimited"
    keys = {name: value for name, value in keys.items() if value is not None}
    keys |= {name: getattr(model.traffic, name).tolist() for name in _RATES}
    _files.write(Path(path), tomli_w.dumps(keys).encode(), replace)


def _model(keys: dict[str, Any]) -> Model:
    known = _RATES + _OPTIONAL
    for key in keys:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
            raise ValueError(f"unknown key {key!r:.60}; {hint}")
    if missing := [name for name in _RATES if name not in keys]:
        raise ValueError(f"missing {', '.join(missing)}")
    if isinstance(places := keys.get("waiting_places"), str):
        if places.strip().lower() != "unlimited":
            raise ValueError(f'waiting_places must be a number or "unlimited", but is {places!r}')
        keys["waiting_places"] = None
    for name in _RATES:
        if _has_boolean(keys[name]):
            raise ValueError(f"{name} must hold numbers, but holds true or false")
    return Model(Traffic(*(keys.pop(name) for name in _RATES)), **keys)


def _has_boolean(value: Any) -> bool:
    return any(map(_has_boolean, value)) if isinstance(value, list) else isinstance(value, bool)
