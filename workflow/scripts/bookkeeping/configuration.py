"""Read the configuration as it was meant, or say in one line why YAML would not."""

import math
import re
from collections.abc import Iterator
from copy import deepcopy
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml
from snakemake.utils import update_config

WHOLE = re.compile(r"[-+]?[0-9]+")
DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")
GROUPING = re.compile(r"(?<=[0-9])_(?=[0-9])")
INFINITY = re.compile(r"\+?\.(inf|Inf|INF)")
OCTAL_OR_BASE_60 = re.compile(r"[-+]?(0[0-9_]+|[0-9][0-9_]*(:[0-9]+)+(\.[0-9]*)?)")
# A byte that is no UTF-8, or the zero that UTF-16 puts beside each letter.
NOT_UTF8 = re.compile("[\0\udc80-\udcff]")
LARGEST_INTEGER = 2**63 - 1  # of NumPy


def completed(config: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The configuration over the defaults, with each number in one form."""
    whole = deepcopy(defaults)
    update_config(whole, config)
    return with_numbers(whole)


def with_numbers(value: Any) -> Any:
    """A copy in which each number has one form, however it was written: an int if it is whole.

    Snakemake hands over 1e6, and every nested value of --config, as text. Other text stays.
    """
    if isinstance(value, dict):
        return {key: with_numbers(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [with_numbers(entry) for entry in value]
    if not isinstance(value, str | float):
        return value
    text = GROUPING.sub("", str(value).strip())
    if INFINITY.fullmatch(text):
        return math.inf
    if WHOLE.fullmatch(text):
        return int(text)
    if not DECIMAL.fullmatch(text):
        return value
    number = Decimal(text)
    is_whole = abs(number) <= LARGEST_INTEGER and number == int(number)
    return int(number) if is_whole else float(number)


def misreading(path: Path) -> str | None:
    """The first thing in a file that YAML would silently take for something else, or None."""
    text = path.read_bytes().decode("utf-8-sig", "surrogateescape")
    if wrong := NOT_UTF8.search(text):
        line = text.count("\n", 0, wrong.start()) + 1
        return f"{path}, line {line}: this is not UTF-8. Save it as UTF-8."
    try:
        document = yaml.compose(text)
    except yaml.YAMLError:  # JSON with tabs, or a fault that Snakemake reports
        return None
    for node, fault in _misread(document):
        return f"{path}, line {node.start_mark.line + 1}: {fault}"
    return None


def _misread(node: yaml.Node) -> Iterator[tuple[yaml.Node, str]]:
    if isinstance(node, yaml.MappingNode):
        seen = []
        for key, entry in node.value:
            if key.value in seen:
                yield key, f"{key.value} is given twice, and the first would be lost; join them"
            seen.append(key.value)
            yield from _misread(entry)
    elif isinstance(node, yaml.SequenceNode):
        for entry in node.value:
            yield from _misread(entry)
    elif isinstance(node, yaml.ScalarNode) and OCTAL_OR_BASE_60.fullmatch(node.value):
        advice = "write it without leading zeros, colons or commas"
        yield node, f"YAML does not read {node.value} as a decimal number; {advice}"
