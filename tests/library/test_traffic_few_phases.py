"""The quick acceptance of a few phases changes no value, no refusal and no message."""

import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from mmloss import Traffic
from mmloss._core import chains
from mmloss._core.traffic import checked_rates, rates_of

ODD = [0, -0.0, 3, -1.0, 1e-31, 1e-30, 1e30, 2e30, 10**400, math.nan, math.inf, True, "1", None, 1j]
ODD += [Fraction(1, 3), np.float32(0.1), np.float64(2), [1.0]]
FORMS = [list, tuple, np.array, np.ma.array, lambda rates: np.array(rates, dtype=object)]


def outcome(make):
    try:
        return [(a.tobytes(), a.shape, a.dtype, a.flags.writeable) for a in make()]
    except ValueError as error:
        return str(error)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_traffic_agrees_with_the_full_checks(d):
    rng, accepted = random.Random(d), 0
    for _ in range(600):
        lam, mu, *q = rows = [[10 ** rng.uniform(-3, 3) for _ in range(d)] for _ in range(d + 2)]
        for i, row in enumerate(q):
            row[i] = (row[i] - sum(row)) * rng.choice([1, 1, 1, 1 + 9e-6, 1 + 11e-6])
        if rng.random() < 0.6:
            rng.choice(rows)[rng.randrange(d)] = rng.choice(ODD)
        if rng.random() < 0.1:
            rng.choice([*rows, q]).pop()
        try:
            given = list(map(rng.choice(FORMS), (lam, mu, q)))
        except ValueError:  # NumPy makes no array of ragged rows
            given = lam, mu, q
        expected = outcome(lambda given=given: checked_rates(*given, batch=False))
        assert outcome(lambda given=given: rates_of(Traffic(*given))) == expected
        accepted += isinstance(expected, list)
    assert 100 < accepted < 500


def ladder(phases):
    """Each phase is as much rarer than the last as rates allow."""
    steps = np.ones(phases - 1)
    q = chains.balanced(np.diag(1e-30 * steps, 1) + np.diag(1e30 * steps, -1))
    return Traffic(np.ones(phases), np.ones(phases), q)


def test_too_rare_a_phase_is_refused_at_once():
    alpha = pickle.loads(pickle.dumps(ladder(5))).phase_probabilities
    assert alpha[-1] == pytest.approx(1e-240, rel=1e-12, abs=0)
    assert not alpha.flags.writeable
    with pytest.raises(ValueError, match="too rare"):
        ladder(7)
