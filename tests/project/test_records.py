"""Results compare by value, also when they hold arrays."""

import dataclasses
import pkgutil
from importlib import import_module

import numpy as np
import pytest

import mmloss
from mmloss import Traffic, birth_death, bmap, fast_regime, slow_regime
from mmloss._core.records import compared_by_value

SERVICE = bmap.Gamma(0.1, 2)


def traffic(rate):
    return Traffic([rate, 1], [1, 1], [[-1, 1], [1, -1]])


def arrivals(rate):
    return bmap.Bmap.from_traffic(traffic(rate))


@pytest.mark.parametrize(
    "result",
    [
        lambda x: birth_death.queue(1, x),
        lambda x: slow_regime.expand(traffic(x), x, 2),
        lambda x: fast_regime.limit(traffic(x), 1, [0, 1]),
        lambda x: fast_regime.limit(traffic(x), 1, 0),
        lambda x: bmap.caudal_curve(arrivals(x), SERVICE, [0.2, 0.5]),
        lambda x: bmap.heavy_traffic(arrivals(x), SERVICE, 3),
        lambda x: bmap.waiting_time(arrivals(x), SERVICE),
    ],
)
def test_equal_inputs_give_equal_results(result):
    assert (result(2) == result(2)) is True
    assert (result(2) == result(3)) is False
    assert result(2) != 2
    assert len({result(2), result(2), result(3)}) == 2


def test_arrays_are_compared_whole():
    @compared_by_value
    @dataclasses.dataclass(frozen=True)
    class Record:
        values: np.ndarray | float | None

    assert Record(np.array([1, np.nan])) == Record(np.array([1, np.nan]))
    for other in (np.ones(1), np.ones((1, 2)), np.array([1, 2]), 1.0, None):
        assert Record(np.ones(2)) != Record(other)


def records_with_arrays():
    for found in pkgutil.iter_modules(mmloss.__path__):
        if found.name.startswith("_") or found.name == "cli":
            continue
        module = import_module(f"mmloss.{found.name}")
        for name in module.__all__:
            if dataclasses.is_dataclass(record := getattr(module, name)):
                fields = [str(field.type) for field in dataclasses.fields(record)]
                types = " ".join(field for field in fields if "Callable" not in field)
                if any(word in types for word in ("ndarray", "NDArray", "Floats", "~_Value")):
                    yield pytest.param(record, id=f"{found.name}.{name}")


@pytest.mark.parametrize("record", list(records_with_arrays()))
def test_no_public_record_with_arrays_is_left_to_the_default_equality(record):
    assert record.__eq__ is not object.__eq__
    assert record.__eq__.__code__.co_filename.endswith(".py"), "needs @compared_by_value"
