import copy
import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mmloss import Traffic

GOOD = {"arrival_rates": [3, 0], "service_rates": [0, 2], "generator": [[-1, 1], [2, -2]]}


def test_the_load_of_example_a_is_a_ratio_of_means():
    traffic = Traffic([12, 4, 8], [3, 5, 1], [[-10, 5, 5], [1, -2, 1], [1, 8, -9]])
    law = traffic.phase_probabilities
    assert traffic.phases == 3
    assert_allclose(law, np.array([1, 8.5, 1.5]) / 11, rtol=1e-15)
    assert_allclose(traffic.mean_arrival_rate, 58 / 11, rtol=1e-15)
    assert_allclose(traffic.mean_service_rate, 47 / 11, rtol=1e-15)
    assert_allclose(traffic.load, 58 / 47, rtol=1e-15)
    assert round(law @ (traffic.arrival_rates / traffic.service_rates), 4) == 2.0727


def test_the_load_at_the_ends_of_the_range_of_rates():
    traffic = Traffic([1e30, 0], [0, 1e-30], [[-1e-30, 1e-30], [1e30, -1e30]])
    assert_allclose(traffic.load, 1e120, rtol=1e-15)


def test_poisson_traffic_has_one_phase():
    assert Traffic.poisson(3, 2) == Traffic([3], [2], [[0]])
    assert Traffic.poisson(Fraction(3), 2).load == 1.5
    assert Traffic.poisson(0, 2).load == 0


def test_traffic_keeps_its_own_copy():
    given = {name: np.array(value, dtype=float) for name, value in GOOD.items()}
    traffic = Traffic(**given)
    for array in given.values():
        array *= 2
    assert traffic == Traffic(**GOOD)


@pytest.mark.parametrize(
    "clone", [lambda t: t, copy.deepcopy, lambda t: pickle.loads(pickle.dumps(t))]
)
def test_traffic_is_an_immutable_value(clone):
    traffic = clone(Traffic(**GOOD))
    assert len({traffic, Traffic(**GOOD)}) == 1
    assert traffic != Traffic(**GOOD | {"service_rates": [1, 2]})
    assert traffic != GOOD
    for name in (*GOOD, "phase_probabilities"):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(traffic, name, None)
        with pytest.raises(ValueError, match="read-only"):
            getattr(traffic, name)[0] = 1


@pytest.mark.parametrize("name", ["arrival_rates", "service_rates"])
@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([1, -1], r"\[1\] must not be negative"),
        ([np.nan, 1], r"\[0\] must be finite"),
        ([1, np.inf], r"\[1\] must be finite"),
        ([1, 1e31], r"\[1\] must be 0 or from"),
        ([1e-31, 1], r"\[0\] must be 0 or from"),
        ([1, 10**400], " must hold real numbers"),
        (["1", "2"], " must hold real numbers"),
        ([1, 2j], " must hold real numbers"),
        ([True, True], " must hold real numbers"),
        (None, " must hold real numbers"),
        ([], " must have shape"),
        (1, " must have shape"),
        ([[1, 2]], " must have shape"),
    ],
)
def test_bad_rates_are_refused_by_name(name, value, message):
    with pytest.raises(ValueError, match=name + message):
        Traffic(**GOOD | {name: value})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"service_rates": [0, 0]}, "service_rates must be positive in some phase"),
        ({"arrival_rates": [1, 2, 3]}, "to match arrival_rates"),
        ({"generator": [[0]]}, "generator must have shape"),
        ({"generator": [GOOD["generator"]]}, "generator must have shape"),
        ({"generator": [[0, 0], [1, -1]]}, "generator is reducible"),
        ({"generator": [[-1e31, 1e31], [1, -1]]}, r"generator\[0, 1\] must be 0 or from"),
    ],
)
def test_inconsistent_models_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        Traffic(**GOOD | change)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ((-1, 1), "arrival_rate must not be negative"),
        ((1, 0), "service_rate must be positive"),
        (([1, 2], 1), "arrival_rate must be one number"),
    ],
)
def test_bad_poisson_rates_are_refused(rates, message):
    with pytest.raises(ValueError, match=message):
        Traffic.poisson(*rates)
