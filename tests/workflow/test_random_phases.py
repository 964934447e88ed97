"""The random systems of any number of phases, and the count behind the rule for (24)."""

import numpy as np
import pytest
from scipy import stats

from extensions import sampling, trust
from mandjes.sampling import Block
from mmloss import Traffic, fast_regime, loss

SHIFTS = [1, -2, 2, -1]


def test_two_phases_follow_the_law_of_the_paper():
    ours = sampling.draw(0, 2, 500, SHIFTS, 2000).rates
    papers = Block(0, 500, tuple(SHIFTS), 1, 0, 2000).draw()
    for one, other in zip(ours, papers, strict=True):
        tests = stats.ks_2samp(one.reshape(2000, -1), other.reshape(2000, -1))
        assert tests.pvalue.min() > 1e-4


@pytest.mark.parametrize("phases", [2, 3, 4])
def test_the_errors_are_those_of_the_library(phases):
    sample = sampling.draw(0, phases, 400, [0, 0, 0, 0], 10)
    for *rates, error in zip(*sample.rates, sample.errors(1)[1], strict=True):
        traffic = Traffic(*rates)
        assert (traffic.load, traffic.mean_service_rate) == pytest.approx((400, 1))
        ratio = fast_regime.blocking(traffic, 420) / loss.solve(traffic, 420).blocking
        assert 1 + error == pytest.approx(ratio, rel=1e-8)


def test_the_rule_is_counted_on_each_side_of_the_threshold():
    systems = [(0.01, 0.02), (0.02, -0.07), (0.03, 0.0), (0.5, 0.3)]
    sample = [{"phases": "2", "coarseness": str(k), "1": str(error)} for k, error in systems]
    [row] = trust.rows(sample, threshold=0.05)
    found = [row[key] for key in ("covered", "within_below", "worst_below", "within_above")]
    np.testing.assert_allclose(found, [3 / 4, 2 / 3, 0.07, 0])
