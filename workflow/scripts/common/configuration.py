"""Check the configuration against schemas/<paper>.yaml, and say in one line what is wrong.

The schemas are JSON Schema with three changes. A mapping with `properties` must have exactly those
keys. `$ref` names a type in _types.yaml. `ascending: [a, b]` asks that a be at most b.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError, validators

from mmloss import Traffic


def problem(config: dict[str, Any], schemas: Path) -> str | None:
    """The first fault, as "where.it.is: what is wrong", or None."""
    loaded = {path.stem: yaml.safe_load(path.read_bytes()) for path in schemas.glob("*.yaml")}

    def named(validator: Any, name: str, value: Any, _: Any) -> Iterator[ValidationError]:
        yield from validator.descend(value, loaded["_types"][name])

    validator = validators.extend(
        Draft202012Validator,
        {"$ref": named, "properties": _exact_keys, "ascending": _ascending, "format": _traffic},
        type_checker=Draft202012Validator.TYPE_CHECKER.redefine_many(
            {"integer": lambda _, x: type(x) is int, "number": lambda _, x: _is_number(x)}
        ),
    )({"properties": {paper: loaded[paper] for paper in sorted(loaded) if paper != "_types"}})
    # The deepest fault is the most specific.
    error = max(validator.iter_errors(config), key=lambda error: len(error.path), default=None)
    return None if error is None else f"{error.json_path.removeprefix('$.')}: {error.message}"


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _exact_keys(validator: Any, keys: Any, value: Any, _: Any) -> Iterator[ValidationError]:
    if not isinstance(value, dict):
        yield ValidationError(f"{value!r} is not a mapping with the keys {', '.join(keys)}")
        return
    for key in value:
        if key not in keys:
            yield ValidationError(f"unknown key; those here are {', '.join(keys)}", path=[str(key)])
    for key, schema in keys.items():
        if key in value:
            yield from validator.descend(value[key], schema, path=key)
        else:
            yield ValidationError("missing", path=[key])


def _ascending(validator: Any, keys: Any, value: Any, _: Any) -> Iterator[ValidationError]:
    low, high = (value.get(key) if isinstance(value, dict) else None for key in keys)
    if low is not None and high is not None and _is_number(low) and _is_number(high) and low > high:
        yield ValidationError(f"{low} is more than {keys[1]}, which is {high}", path=[keys[0]])


def _traffic(validator: Any, name: str, value: Any, _: Any) -> Iterator[ValidationError]:
    try:
        Traffic(**value)
    except (TypeError, ValueError) as error:
        yield ValidationError(str(error))
