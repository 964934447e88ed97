"""Check the configuration's keys and values, and say in one line what is wrong.

config.yaml gives the shape: which keys there are, and which of them hold a number or a list of
numbers. schemas/<paper>.yaml adds limits where they are wanted; its format is in _types.yaml.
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
    types = loaded.pop("_types")
    defaults = yaml.safe_load((schemas.parent / "config.yaml").read_bytes())

    def named(validator: Any, name: str, value: Any, _: Any) -> Iterator[ValidationError]:
        yield from validator.descend(value, types[name])

    validator = validators.extend(
        Draft202012Validator,
        {"$ref": named, "properties": _exact_keys, "ascending": _ascending, "format": _traffic},
        type_checker=Draft202012Validator.TYPE_CHECKER.redefine_many(
            {"integer": lambda _, x: type(x) is int, "number": lambda _, x: _is_number(x)}
        ),
    )(_completed({"properties": loaded}, defaults))
    # The deepest fault is the most specific.
    error = max(validator.iter_errors(config), key=lambda error: len(error.path), default=None)
    return None if error is None else f"{error.json_path.removeprefix('$.')}: {_message(error)}"


def _completed(schema: Any, default: Any) -> dict[str, Any]:
    """The schema in full. Where it is silent, a value must have the shape of its default."""
    if isinstance(schema, str):
        return {"$ref": schema}
    schema = schema or {}
    if isinstance(default, dict) and "$ref" not in schema:
        given = schema.get("properties", {})
        keys = default | given
        return schema | {"properties": {k: _completed(given.get(k), default.get(k)) for k in keys}}
    if schema:
        return schema
    if isinstance(default, list):
        first = default[0] if default else None
        return {"type": "array", "minItems": 1, "items": _completed(None, first)}
    return {"type": "number"}


def _message(error: ValidationError) -> str:
    wanted = {"integer": "a whole number", "number": "a finite number", "array": "a list in [ ]"}
    if error.validator != "type" or error.validator_value not in wanted:
        return error.message
    if error.instance is None:
        return f"has no value, and needs {wanted[error.validator_value]}"
    message = f"{error.instance!r} is not {wanted[error.validator_value]}"
    if isinstance(error.instance, str):
        message += " but text; numbers are written like 50000, 0.001 or 1e-3"
    return message


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _exact_keys(validator: Any, keys: Any, value: Any, _: Any) -> Iterator[ValidationError]:
    if not isinstance(value, dict):
        fault = "is empty; remove it, or set some" if value is None else f"{value!r} is no mapping"
        yield ValidationError(f"{fault} of the keys {', '.join(keys)}")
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
