import subprocess
import sys

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mmloss import Traffic, fast_regime, loss
from mmloss.fast_regime import TruncatedNormal

PAPER = Traffic([1.2, 0.6], [0.6, 1.8], [[-1, 1], [2, -2]])
ETAS = [-1e9, -2e5, -9e4, -300, -30, -4.001, -3.999, -1, 0, 0.5, 3, 9, 37, 1e4]


@mpmath.workdps(200)
def formula_15(lam, mu, generator):
    d = len(lam)
    jumps = mpmath.matrix(generator.clip(0).tolist())
    q = jumps - mpmath.diag(jumps * mpmath.ones(d, 1))
    law = mpmath.ones(1, d) * (mpmath.ones(d) - q) ** -1
    limit = mpmath.ones(d, 1) * law
    drift = mpmath.diag(lam) - mpmath.fdot(law, lam) / mpmath.fdot(law, mu) * mpmath.diag(mu)
    return float(sum(law * drift * ((limit - q) ** -1 - limit) * drift))


@pytest.mark.parametrize("decades", [1, 12])
@pytest.mark.parametrize("phases", [2, 3, 5])
def test_modulation_constant_of_stiff_and_sparse_chains(phases, decades):
    rng = np.random.default_rng(phases)
    lam, mu = 10 ** rng.uniform(-decades, decades, (2, 40, phases))
    shape = (40, phases, phases)
    edges = (rng.random(shape) < 0.4) | np.roll(np.eye(phases, dtype=bool), 1, axis=1)
    q = 10 ** rng.uniform(-decades, decades, shape) * edges * (1 - np.eye(phases))
    q -= q.sum(axis=2, keepdims=True) * np.eye(phases)
    batch = fast_regime.modulation_constants(lam, mu, q)
    assert_allclose(batch, list(map(formula_15, lam, mu, q)), rtol=1e-12)
    assert_allclose(fast_regime.modulation_constant(Traffic(lam[0], mu[0], q[0])), batch[0], 1e-14)


def test_modulation_constant_in_known_cases():
    assert_allclose(fast_regime.modulation_constant(PAPER), 0.24, rtol=1e-15)
    assert fast_regime.modulation_constant(Traffic.poisson(3, 2)) == 0
    assert fast_regime.modulation_constant(Traffic([2, 6, 0], [1, 3, 0], 1 - 3 * np.eye(3))) == 0


def test_scaling():
    assert [fast_regime.exponent(f) for f in (0.5, 1, 3)] == [0.75, 0.5, 0.5]
    assert fast_regime.servers(0.9999999999999999, 100, 1, 0.5) == 105
    assert fast_regime.servers(1 - 1e-12, 100, 1, 0.5) == 104
    assert fast_regime.servers(1, 500, 1, 2) == 544
    assert fast_regime.servers(1, 10_000, 0.5, -1) == 9000
    assert fast_regime.scaled(PAPER, 4, 0.5) == Traffic([4.8, 2.4], [0.6, 1.8], [[-2, 2], [4, -4]])


@pytest.mark.parametrize("eta", ETAS)
@mpmath.workdps(120)
def test_truncated_normal_in_both_tails(eta):
    law = TruncatedNormal(2, 2 * eta, 3)
    ratio = mpmath.npdf(eta) / mpmath.ncdf(eta)
    assert_allclose(law.mean, float(-2 * ratio), rtol=1e-12)
    assert_allclose(law.variance, float(4 * (1 - ratio * (eta + ratio))), rtol=1e-12)
    assert_allclose(law.blocking, float(2 * ratio / 3), rtol=1e-12)
    assert_allclose(law.log_blocking, float(mpmath.log(2 * ratio / 3)), rtol=1e-13)
    for p in (1e-300, 0.01, 0.6, 1 - 1e-6):
        x = mpmath.mpf(law.quantile(p)) / 2
        cdf = mpmath.ncdf(x)
        newton_step = mpmath.log(cdf / (p * mpmath.ncdf(eta))) * cdf / mpmath.npdf(x)
        assert abs(newton_step) < 1e-12 * max(abs(x), 1)


def test_truncated_normal_broadcasts_and_matches_scipy():
    sigma, hedge = np.array([[0.5], [2]]), np.array([-3, 0, 1])
    law, reference = TruncatedNormal(sigma, hedge, 1), stats.truncnorm(-50, hedge / sigma, 0, sigma)
    assert_allclose(law.mean, reference.mean(), rtol=1e-10)
    assert_allclose(law.variance, reference.var(), rtol=1e-9)
    assert_allclose(law.quantile(0.3), reference.ppf(0.3), rtol=1e-10)
    assert law.quantile([[[0]], [[1]]])[:, 0].tolist() == [[-np.inf] * 3, [-3, 0, 1]]


@pytest.mark.parametrize("sigma", [0, 1e-200, 1e-320])
def test_vanishing_sigma_gives_a_point_mass(sigma):
    law = TruncatedNormal(sigma, [-2, 0, 2], 4)
    assert_allclose(law.mean, [-2, 0, 0], rtol=1e-15, atol=sigma)
    assert_allclose(law.blocking, [0.5, 0, 0], rtol=1e-15, atol=sigma)
    assert_allclose(law.quantile(0.4), [-2, 0, 0], rtol=0, atol=sigma)
    assert law.variance.tolist() == [0, 0, 0]


@pytest.mark.parametrize(("f", "variance"), [(0.5, 0.24), (1, 1.24), (1.5, 1)])
def test_the_prelimit_tends_to_the_limit(f, variance):
    assert_allclose(fast_regime.limit(PAPER, f, 1).sigma ** 2, variance, rtol=1e-14)
    assert_allclose(fast_regime.prelimit(PAPER, 1e30, f, 1).sigma ** 2, variance, rtol=1e-14)


@pytest.mark.parametrize("f", [0.75, 1, 1.5])
def test_the_exact_system_is_close_to_the_prelimit(f):
    traffic, scale = Traffic([3, 0.5, 2], [1, 2, 0.5], 1 - 3 * np.eye(3)), 10**5
    unit = scale ** fast_regime.exponent(f)
    servers = fast_regime.servers(traffic.load, scale, f, 1)
    law = fast_regime.prelimit(traffic, scale, f, (servers - scale * traffic.load) / unit)
    scaled = fast_regime.scaled(traffic, scale, f)
    exact = loss.solve(scaled, servers)
    # The first neglected term is of relative order N^(γ − 1).
    assert_allclose(exact.blocking * scale / unit, law.blocking, rtol=unit / scale)
    assert_allclose(exact.variance / unit**2, law.variance, rtol=2 * unit / scale)
    assert_allclose(fast_regime.blocking(scaled, servers), law.blocking * unit / scale, rtol=1e-11)


@pytest.mark.parametrize(
    ("noise", "variance"), [("poisson", 100), ("modulation", 24), ("both", 124)]
)
def test_formulas_19_to_21(noise, variance):
    normal = stats.norm(scale=variance**0.5)
    ours = fast_regime.blocking(fast_regime.scaled(PAPER, 100, 1), 110, noise=noise)
    assert_allclose(ours, variance / 100 * normal.pdf(10) / normal.cdf(10), rtol=1e-13)


def test_importing_does_not_load_numba():
    code = "import sys, mmloss.fast_regime; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fast_regime.exponent(0), "f must be positive"),
        (lambda: fast_regime.servers(1, 100, 1, -11), "0 to 1e12 servers"),
        (lambda: fast_regime.servers(1e300, 1e300, 1, 1), "0 to 1e12 servers"),
        (lambda: fast_regime.scaled(PAPER, -1, 1), "scale must be positive"),
        (lambda: fast_regime.scaled(PAPER, 1e6, 6), "out of range"),
        (lambda: fast_regime.scaled(PAPER, 1e6, 600), "out of range"),
        (lambda: fast_regime.limit(PAPER, 1, np.nan), "hedge must be finite"),
        (lambda: fast_regime.limit(Traffic.poisson(0, 1), 1, 1), "positive arrival rate"),
        (lambda: fast_regime.blocking(PAPER, 2.5), "servers must be a whole"),
        (lambda: fast_regime.blocking(PAPER, 2, noise="all"), "noise must be"),
        (lambda: fast_regime.blocking(fast_regime.scaled(PAPER, 1e-3, 3), 1), "no probability"),
        (lambda: fast_regime.modulation_constants([1], [1], [[0]]), "arrival_rates must have"),
        (lambda: TruncatedNormal(-1, 0, 1), "sigma must not be negative"),
        (lambda: TruncatedNormal(1, 0, 0), "load must be positive"),
        (lambda: TruncatedNormal([1, 2], [1, 2, 3], 1), "broadcast together"),
        (lambda: TruncatedNormal(1, 0, 1).quantile(1.5), "p must be at most 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
