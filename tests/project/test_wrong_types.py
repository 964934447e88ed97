"""Every public function refuses a wrong kind of traffic, control, arrivals, service or model."""

import inspect
import pkgutil
import re
from importlib import import_module

import numpy as np
import pytest

import mmloss
from mmloss import Traffic, bmap, model, qed

TRAFFIC = Traffic([2, 1], [1, 1], [[-1, 1], [1, -1]])
ARRIVALS = bmap.Bmap.from_traffic(TRAFFIC)
RIGHT = {
    Traffic: TRAFFIC,
    model.Model: model.Model(TRAFFIC, 4),
    bmap.Bmap: ARRIVALS,
    bmap.Gamma: bmap.Gamma(0.1, 1),
    qed.GlobalControl: qed.erlang_a(1, "global"),
}
# For the other arguments. Any that is not listed gets 2.
ORDINARY = {"blocking": 0.1, "delay": 0.5, "gamma": 0.5, "loads": 0.5, "servers": 4}


def public_callables():
    for found in pkgutil.iter_modules(mmloss.__path__):
        if found.name.startswith("_") or found.name == "cli":
            continue
        module = import_module(f"mmloss.{found.name}")
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isfunction(member) or hasattr(member, "__post_init__"):
                yield f"{found.name}.{name}", member
    yield "Bmap.from_traffic", bmap.Bmap.from_traffic
    yield "Bmap.superpose", ARRIVALS.superpose


def right_kinds(parameter):
    """The classes of RIGHT that the annotation names, alone or in a union."""
    words = re.findall(r"\w+", str(parameter.annotation))
    return [kind for kind in RIGHT if kind.__name__ in words]


CASES = [
    pytest.param(function, parameter, id=f"{name}-{parameter.name}")
    for name, function in public_callables()
    for parameter in inspect.signature(function, eval_str=True).parameters.values()
    if right_kinds(parameter)
]


def test_the_walk_finds_every_kind_of_argument():
    assert {kind for case in CASES for kind in right_kinds(case.values[1])} == set(RIGHT)
    assert len(CASES) > 60


@pytest.mark.parametrize(("function", "parameter"), CASES)
def test_a_wrong_type_is_named(function, parameter, tmp_path):
    arguments = {}
    for name, other in inspect.signature(function, eval_str=True).parameters.items():
        if kinds := right_kinds(other):
            arguments[name] = RIGHT[kinds[0]]
        elif name == "path":
            arguments[name] = tmp_path / "model.toml"
        elif other.default is other.empty and other.kind is not other.VAR_KEYWORD:
            arguments[name] = ORDINARY.get(name, 2)
    others = [value for kind, value in RIGHT.items() if kind not in right_kinds(parameter)]
    nothing = [] if "None" in str(parameter.annotation) else [None]
    for wrong in [5, "text", [1, 2], np.ones(2), np.exp, *nothing, *others]:
        with pytest.raises(ValueError, match=rf"{parameter.name} must be an? "):
            function(**arguments | {parameter.name: wrong})


def test_the_walk_misses_no_argument_with_a_telling_name():
    for name, function in public_callables():
        for parameter in inspect.signature(function, eval_str=True).parameters.values():
            if parameter.name in ("traffic", "control", "arrivals", "service", "model"):
                assert right_kinds(parameter), name
