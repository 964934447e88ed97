"""The series against high-precision derivatives, closed forms and the paper's formulas."""

import decimal
import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from mmloss.bmap import (
    Bmap,
    Deterministic,
    Gamma,
    Renewal,
    caudal_curve,
    eigenvalue_derivatives,
    heavy_traffic,
)

POISSON = Bmap([[[-1]], [[1]]])
BURSTY = Bmap.mmpp([2.5, 0.625], [[-0.5, 0.5], [0.125, -0.125]])
BATCHES = Bmap(
    [
        [[-7, 1, 0], [0.5, -2.5, 1], [2, 0, -4.25]],
        [[3, 0, 1], [0, 0.5, 0], [0, 1, 0]],
        [[0, 0, 0], [0, 0, 0], [0, 0, 0]],
        [[0, 2, 0], [0.25, 0, 0.25], [0, 0, 1.25]],
    ]
)
SERVICES = [Gamma(1, 0.5), Gamma(1, 3), Deterministic(1)]


def close(value, rel=1e-13):
    return pytest.approx(value, rel=rel, abs=0)


def derivatives(series):
    return [term * math.factorial(k) for k, term in enumerate(series)]


def exact(values):
    return [Fraction(value) for value in values]


def test_derivatives_against_differences_of_the_eigenvalue():
    def delta(z):
        terms = [mp.matrix(d.tolist()) * z**k for k, d in enumerate(BATCHES.matrices)]
        return max(mp.re(value) for value in mp.eig(sum(terms[1:], terms[0]))[0])

    with mp.workdps(30):
        expected = [float(value) for value in mp.diffs(delta, 1, 10)]
    assert eigenvalue_derivatives(BATCHES, 10) == close([0, *expected[1:]])


@pytest.mark.parametrize("speed", [2.0**-30, 1, 2.0**40])
def test_two_phases_against_the_quadratic_formula(speed):
    def delta(w):
        first, second = 100 * w - 2 * speed, 10 * w - speed
        return (first + second + mp.sqrt((first - second) ** 2 + 8 * speed**2)) / 2

    with mp.workdps(150):
        expected = [float(value) for value in mp.diffs(delta, 0, 12)]
    arrivals = Bmap.mmpp([100, 10], speed * np.array([[-2, 2], [1, -1]]))
    assert eigenvalue_derivatives(arrivals, 12)[1:] == close(expected[1:])


def test_erlang_arrivals_have_a_square_root():
    """δ(z) = 2(√z − 1), whichever way the process is given."""
    expected = [0, *(2 * float(mp.ff(0.5, k)) for k in range(1, 61))]
    for arrivals in (Bmap([[[-2, 2], [0, -2]], [[0, 0], [2, 0]]]), Renewal(Gamma(1, 2))):
        assert eigenvalue_derivatives(arrivals, 60) == close(expected)
        assert eigenvalue_derivatives(arrivals, 0).tolist() == [0]


def test_derivatives_add_under_superposition():
    total = eigenvalue_derivatives(BURSTY, 8) + eigenvalue_derivatives(BATCHES, 8)
    assert eigenvalue_derivatives(BURSTY.superpose(BATCHES), 8) == close(total)


@pytest.mark.parametrize("poisson", [POISSON, Bmap.mmpp([3, 3], [[-1, 1], [2, -2]])])
def test_mm1_has_one_term(poisson):
    series = heavy_traffic(poisson, Gamma(0.25, 1), 30)
    assert series.eta.tolist() == [0, 4] + [0] * 29
    assert series.inverse_sigma.tolist() == [1] * 31


def test_high_orders_against_a_closed_form():
    """In M/E₂/1, η = 2 − (ρ + √(ρ² + 8ρ))/2."""
    with mp.workdps(40):
        expected = mp.taylor(lambda x: 2 - (1 - x + mp.sqrt((1 - x) * (9 - x))) / 2, 0, 80)
    assert heavy_traffic(POISSON, Gamma(1, 2), 80).eta == close([float(x) for x in expected])


@pytest.mark.parametrize("arrivals", [BURSTY, BATCHES, Renewal(Gamma(5, 0.5))])
@pytest.mark.parametrize("service", [Gamma(7, 0.5), Gamma(0.1, 3), Deterministic(2)])
def test_the_series_sum_to_the_roots(arrivals, service):
    loads = np.array([0.7, 0.9, 0.99])
    series, curve = heavy_traffic(arrivals, service, 40), caudal_curve(arrivals, service, loads)
    assert polyval(1 - loads, series.eta) == close(curve.eta, rel=1e-12)
    assert polyval(1 - loads, series.inverse_sigma) == close(1 / curve.sigma, rel=1e-12)


def test_the_callers_decimal_context_is_ignored():
    expected = heavy_traffic(BATCHES, Gamma(1, 3), 5).eta.tolist()
    with decimal.localcontext(prec=3, traps=[decimal.Inexact, decimal.FloatOperation]):
        assert heavy_traffic(BATCHES, Gamma(1, 3), 5).eta.tolist() == expected


def table1(delta, m):
    """a_1 to a_7."""
    _, _, d2, d3, d4, d5, d6, d7, d8 = delta
    _, _, m2, m3, m4, m5, m6, m7, m8 = m
    rows = [
        m2 + d2,
        m3 + d2*3*m2 + d3,
        m4 + d2*(4*m3 + 3*m2**2) + d3*6*m2 + d4,
        m5 + d2*(5*m4 + 10*m3*m2) + d3*(10*m3 + 15*m2**2) + d4*10*m2 + d5,
        m6 + d2*(6*m5 + 15*m4*m2 + 10*m3**2) + d3*(15*m4 + 60*m3*m2 + 15*m2**3)
        + d4*(20*m3 + 45*m2**2) + d5*15*m2 + d6,
        m7 + d2*(7*m6 + 21*m5*m2 + 35*m4*m3) + d3*(21*m5 + 105*m4*m2 + 70*m3**2 + 105*m3*m2**2)
        + d4*(35*m4 + 210*m3*m2 + 105*m2**3) + d5*(35*m3 + 105*m2**2) + d6*21*m2 + d7,
        m8 + d2*(8*m7 + 28*m6*m2 + 56*m5*m3 + 35*m4**2)
        + d3*(28*m6 + 168*m5*m2 + 280*m4*m3 + 210*m4*m2**2 + 280*m3**2*m2)
        + d4*(56*m5 + 420*m4*m2 + 280*m3**2 + 840*m3*m2**2 + 105*m2**4)
        + d5*(70*m4 + 560*m3*m2 + 420*m2**3) + d6*(56*m3 + 210*m2**2) + d7*28*m2 + d8,
    ]  # fmt: skip
    return [row / (k + 1) for k, row in enumerate(rows, 1)]


def table2(a1, a2, a3, a4, a5, a6, a7):
    """b_1 to b_7."""
    rows = [
        1,
        -a2,
        3*a2**2 - a1*a3,
        10*a1*a2*a3 - a1**2*a4 - 15*a2**3,
        15*a1**2*a2*a4 + 10*a1**2*a3**2 + 105*a2**4 - a1**3*a5 - 105*a1*a2**2*a3,
        21*a1**3*a2*a5 + 35*a1**3*a3*a4 + 1260*a1*a2**3*a3 - a1**4*a6 - 280*a1**2*a2*a3**2
        - 945*a2**5 - 210*a1**2*a2**2*a4,
        28*a1**4*a2*a6 + 56*a1**4*a3*a5 + 35*a1**4*a4**2 + 3150*a1**2*a2**3*a4
        + 6300*a1**2*a2**2*a3**2 + 10395*a2**6 - a1**5*a7 - 378*a1**3*a2**2*a5
        - 1260*a1**3*a2*a3*a4 - 280*a1**3*a3**3 - 17325*a1*a2**4*a3,
    ]  # fmt: skip
    return [row / a1 ** (2 * k - 1) for k, row in enumerate(rows, 1)]


TABLE3 = [
    [1],
    [2, 1],
    [6, 6, 1],
    [24, 36, 12, 1],
    [120, 240, 120, 20, 1],
    [720, 1800, 1200, 300, 30, 1],
    [5040, 15120, 12600, 4200, 630, 42, 1],
]


@pytest.mark.parametrize("arrivals", [BURSTY, BATCHES.scaled(1 / BATCHES.rate)])
@pytest.mark.parametrize("service", SERVICES)
def test_tables_1_to_4(arrivals, service):
    delta = exact(eigenvalue_derivatives(arrivals, 8))
    m = exact(service.moment(k) for k in range(9))
    a = table1(delta, m)
    b = table2(*a)
    c = derivatives(heavy_traffic(arrivals, service, 7).eta)[1:]
    # The formulas cancel, and so magnify the rounding of their arguments.
    assert c == close([float(np.dot(row, b[: len(row)])) for row in TABLE3], rel=1e-9)
    a1, a2, a3, a4 = a[:4]
    table4 = [
        2 / (m[2] + delta[2]),
        4*(3*m[2]**2 + 3*delta[2]**2 - 2*m[3] - 2*delta[3]) / (3*(m[2] + delta[2])**3),
        (6*a1**4 - 6*a2*a1**2 + 3*a2**2 - a1*a3) / a1**5,
        (10*a1*a2*a3 - a1**2*a4 - 15*a2**3 + 36*a2**2*a1**2 - 12*a1**3*a3 - 36*a2*a1**4
         + 24*a1**6) / a1**7,
    ]  # fmt: skip
    assert c[:4] == close([float(value) for value in table4], rel=1e-9)


@pytest.mark.parametrize("service", SERVICES)
def test_table_5_with_6_for_the_10_in_its_fourth_row(service):
    series = heavy_traffic(BURSTY, service, 7)
    _, c1, c2, c3, c4, c5, c6, c7 = derivatives(series.eta)
    m2, m3, m4, m5, m6, m7 = map(service.moment, range(2, 8))
    rows = [
        c1,
        c2 + m2*c1**2,
        c3 + m2*3*c2*c1 + m3*c1**3,
        c4 + m2*(4*c3*c1 + 3*c2**2) + m3*6*c2*c1**2 + m4*c1**4,
        c5 + m2*(5*c4*c1 + 10*c3*c2) + m3*(10*c3*c1**2 + 15*c2**2*c1) + m4*10*c2*c1**3 + m5*c1**5,
        c6 + m2*(6*c5*c1 + 15*c4*c2 + 10*c3**2) + m3*(15*c4*c1**2 + 60*c3*c2*c1 + 15*c2**3)
        + m4*(20*c3*c1**3 + 45*c2**2*c1**2) + m5*15*c2*c1**4 + m6*c1**6,
        c7 + m2*(7*c6*c1 + 21*c5*c2 + 35*c4*c3)
        + m3*(21*c5*c1**2 + 105*c4*c2*c1 + 70*c3**2*c1 + 105*c3*c2**2)
        + m4*(35*c4*c1**3 + 210*c3*c2*c1**2 + 105*c2**3*c1)
        + m5*(35*c3*c1**4 + 105*c2**2*c1**3) + m6*21*c2*c1**5 + m7*c1**7,
    ]  # fmt: skip
    assert derivatives(series.inverse_sigma)[1:] == close(rows, rel=1e-12)


@pytest.mark.parametrize("gap", [Gamma(1, 0.3), Gamma(1, 4), Deterministic(1)])
def test_table_6(gap):
    v2, v3, v4 = map(gap.moment, (2, 3, 4))
    third = -v3 + 3 * v2**2 - 6 * v2 + 6
    fourth = v4 - 10 * v3 * v2 + 15 * v2**3 + 12 * v3 - 36 * v2**2 + 36 * v2 - 24
    assert eigenvalue_derivatives(Renewal(gap), 4) == close([0, 1, v2 - 2, third, fourth], 1e-12)


@pytest.mark.parametrize("service", SERVICES)
def test_mg1_formulas_52_and_53_with_c2_corrected(service):
    m2, m3, m4, m5 = map(service.moment, range(2, 6))
    first = [
        2 / m2,
        2*(6*m2**2 - 4*m3) / (3*m2**3),
        (36*m2**4 - 48*m3*m2**2 + 32*m3**2 - 12*m2*m4) / (3*m2**5),
        (2400*m2*m3*m4 - 288*m2**2*m5 - 3200*m3**3 + 5760*m3**2*m2**2 - 2160*m2**3*m4
         - 4320*m3*m2**4 + 2160*m2**6) / (45*m2**7),
    ]  # fmt: skip
    second = [
        2 / m2,
        4*(3*m2**2 - 2*m3) / (3*m2**3),
        (12*m2*(3*m2**3 - m4) - 16*m3*(3*m2**2 - 2*m3)) / (3*m2**5),
        (240*(3*m2**2 - 2*m3)*(4*m3**2 - 3*m2*m4) - 320*m3*(4*m3**2 - 3*m2*m4)
         + 144*m2**2*(15*m2**4 - 2*m5) - 1440*m2**2*m3*(3*m2**2 - 2*m3)) / (45*m2**7),
    ]  # fmt: skip
    c = derivatives(heavy_traffic(POISSON, service, 4).eta)[1:]
    assert c == close(first, rel=1e-11)
    assert c == close(second, rel=1e-11)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: heavy_traffic(POISSON, Gamma(1, 1), 0), "order must be at least 1"),
        (lambda: heavy_traffic(POISSON, Gamma(1, 1), 201), "order must be at most 200"),
        (lambda: heavy_traffic(POISSON, 1, 2), "service must be"),
        (lambda: heavy_traffic(Renewal(Deterministic(1)), Deterministic(1), 2), "deterministic"),
        (lambda: eigenvalue_derivatives(POISSON, 1.5), "order must be a whole number"),
        (lambda: eigenvalue_derivatives([[1]], 2), "arrivals must be"),
        (lambda: eigenvalue_derivatives(BURSTY, 200), "order is too high"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
