import numpy as np
import pytest

from mmloss import erlang
from mmloss.erlang import erlang_b, erlang_c
from oracle import mp


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


def exact_b(s, a):
    """1/B = ∫ exp(−x) (1 + x/a)^s dx, by quadrature about its peak."""
    with mp.workdps(25):
        s, a = mp.mpf(s), mp.mpf(a)
        peak = max(s - a, 0)
        width = mp.sqrt(s + 1) if a < s + mp.sqrt(s + 1) + 1 else a / (a - s)
        knots = sorted({max(peak + z * width, 0) for z in (-40, -8, -3, 0, 1e-3, 3, 8, 20, 80)})
        top = s * mp.log1p(peak / a) - peak
        return mp.exp(-top) / mp.quad(lambda x: mp.exp(s * mp.log1p(x / a) - x - top), knots)


@pytest.mark.parametrize("servers", [0.01, 1, 2.5, 29.5, 30, 1000, 123456.7, 10**7])
@pytest.mark.parametrize("hedge", [-1e4, -20, -1, -1e-3, 0, 0.5, 3, 36])
def test_against_quadrature(servers, hedge):
    root = servers**0.5
    load = servers / (1 + hedge / root) if hedge > 0 else servers - hedge * root
    b = exact_b(servers, load)
    assert erlang_b(servers, load) == close(float(b))
    assert erlang.log_erlang_b(servers, load) == close(float(mp.log(b)))
    if load < servers:
        assert erlang_c(servers, load) == close(float(servers * b / (servers - load + load * b)))


@pytest.mark.parametrize(
    ("formula", "servers", "load", "value"),
    [
        (erlang_c, 144, 143, 0.9012833013712),
        (erlang_b, 10**6, 999_000, 2.8742137577686792e-4),
        (erlang_c, 10**6, 999_000, 0.22330339029134409),
        (erlang_b, 10.5, 8, 0.100106093106),
        (erlang_c, 10.5, 8, 0.3184374864961),
        (erlang_c, 3, 2.5, 0.7022471910112),
        (erlang_b, 1, 0, 0),
        (erlang_c, 1, 0, 0),
        (erlang_b, 0, 3, 1),
    ],
)
def test_reference_values(formula, servers, load, value):
    assert formula(servers, load) == close(value)


@pytest.mark.parametrize("load", [1e-3, 0.7, 55, 4000])
def test_the_recursion_for_b_holds_down_to_1e_300(load):
    n = np.arange(7000)
    b = erlang_b(n, load)
    step = load * b[:-1] / (n[1:] + load * b[:-1])
    np.testing.assert_allclose(b[1:], step, rtol=1e-11, atol=1e-311)


def test_the_relations_between_b_and_c():
    n, a = np.arange(9, 60), 7.3
    b, c, before = erlang_b(n, a), erlang_c(n, a), erlang_c(n - 1, a)
    assert (c > b).all()
    assert b == close((n - a) * c / (n - a * c))
    assert c == close(a * (n - 1 - a) * before / ((n - 1) * (n - a) - a * before))


@pytest.mark.parametrize("n", [1, 10, 200])
def test_the_slope_of_c_at_full_load(n):
    slope = (1 - erlang_c(n, n - 1e-6)) / 1e-6
    assert slope == close(1 / (n * erlang_b(n - 1, n)), rel=1e-5)


def test_inverses_broadcast_and_undo_the_formulas():
    size, p = np.array([[0.9], [12], [1e6]]), np.array([1e-200, 1e-3, 0.5, 0.999])
    for found in (
        erlang_b(erlang.erlang_b_servers(size, p), size),
        erlang_b(size, erlang.erlang_b_load(size, p)),
        erlang_c(erlang.erlang_c_servers(size, p), size),
        erlang_c(size, erlang.erlang_c_load(size, p)),
    ):
        assert found == close(np.tile(p, (3, 1)), rel=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: erlang_b(3, -1), "load must not be negative"),
        (lambda: erlang_b([1, np.nan], 1), r"servers\[1\] must be finite"),
        (lambda: erlang_b(1e13, 1), "servers must be at most"),
        (lambda: erlang_b([1, 2], [1, 2, 3]), "must broadcast"),
        (lambda: erlang_c(14, 15.913), "no steady state, but is 15.913"),
        (lambda: erlang.erlang_b_servers(5, 0), "blocking must lie strictly between"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def by_gamma_function(s, a, delay):
    """B or C in 90 digits."""
    s, a = mp.mpf(s), mp.mpf(a)
    b = 1 / (mp.exp(a) * a**-s * mp.gammainc(s + 1, a))
    return s * b / (s - a + a * b) if delay else b


@pytest.mark.parametrize("size", [1e-30, 1e-9, 0.005, 0.011, 0.6227899944158501, 1, 7])
@pytest.mark.parametrize("target", [1e-30, 0.5, 0.9985, 1 - 1e-6, 0.999999999997209, 1 - 2**-53])
@pytest.mark.parametrize("name", ["b_servers", "b_load", "c_servers", "c_load"])
def test_inverses_at_their_extremes(name, size, target):
    found = float(getattr(erlang, f"erlang_{name}")(size, target))

    def excess(x):
        s, a = (x, size) if name.endswith("servers") else (size, x)
        return by_gamma_function(s, a, delay=name.startswith("c")) - target

    with mp.workdps(90):
        if found < 1e-300:
            assert excess(1e-300) > 0
        else:
            assert excess(found * (1 - 1e-11)) * excess(found * (1 + 1e-11)) < 0


@pytest.mark.parametrize("hedge", [-1, 0, 0.01, 3])
def test_the_most_servers(hedge):
    load = 1e12 - hedge * 1e6
    with mp.workdps(40):
        s, a = mp.mpf(1e12), mp.mpf(load)
        knots = [10**6 * z for z in (0, 1, 3, 6, 12, 40)]
        exact = 1 / mp.quad(lambda x: mp.exp(s * mp.log1p(x / a) - x), knots)
    assert erlang_b(1e12, load) == close(float(exact), rel=3e-12)
