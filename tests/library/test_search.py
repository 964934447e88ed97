"""The searches find known roots, and say so when there is none."""

import math

import pytest

from mmloss._core import search


@pytest.mark.parametrize("guess", [0, 16, 17, 18, 1000])
def test_fewest_finds_the_first_that_is_enough(guess):
    assert search.fewest(lambda n: n >= 17, guess) == 17
    assert search.fewest(lambda n: n >= 17, guess, least=20) == 20


@pytest.mark.parametrize("guess", [1e-200, 2.9, 3.0, 1e200])
def test_root_is_found_from_any_guess(guess):
    assert search.root(lambda x: math.log(x / 3), guess) == pytest.approx(3, rel=1e-14)


def test_root_keeps_to_its_range():
    assert search.root(lambda x: 1.0, 5.0) == 0
    with pytest.raises(ValueError, match="above the limit of 2"):
        search.root(lambda x: x - 3, 1.0, most=2.0)


@pytest.mark.parametrize("root", [-40.0, 0.0, 0.3, 1e6])
def test_crossing_walks_either_way(root):
    found = search.crossing(lambda x: root - x, 0.0, step=1.0, xtol=1e-14)
    assert found == pytest.approx(root, rel=1e-13)


def test_crossing_backs_away_from_the_edge_of_the_domain():
    options = {"step": 10.0, "xtol": 1e-16, "refusals": (ValueError,), "tries": 100}
    found = search.crossing(lambda x: -math.log(x / 1e-3), 1.0, **options)
    assert found == pytest.approx(1e-3, rel=1e-12)
    with pytest.raises(search.NoCrossing) as end:
        search.crossing(lambda x: -1 - math.sqrt(x), 1.0, **options)
    assert 0 <= end.value.last < 1e-9
    assert isinstance(end.value.__cause__, ValueError)


def test_crossing_stops_at_its_least():
    with pytest.raises(search.NoCrossing) as end:
        search.crossing(lambda x: -9 - x, 0.0, step=1.0, xtol=1e-14, least=-5)
    assert end.value.last == -3


def test_threshold_is_right_to_rounding():
    found = search.threshold(lambda x: x >= math.pi, 1e-150, 600.0)
    assert found == pytest.approx(math.pi, rel=1e-15)
