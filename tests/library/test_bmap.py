"""Arrival processes, service laws and exact decay rates."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest

from mmloss import Traffic
from mmloss.bmap import Bmap, Deterministic, Gamma, Renewal, caudal_curve, decay_rates

POISSON = Bmap([[[-1]], [[1]]])
BURSTY = Bmap.mmpp([2.5, 0.625], [[-0.5, 0.5], [0.125, -0.125]])


def close(value, rel=1e-13):
    return pytest.approx(value, rel=rel, abs=0)


def random_bmap(rng, decades):
    phases, sizes = rng.integers(1, 5), rng.integers(2, 5)
    d = 10 ** rng.uniform(-decades, decades, (sizes, phases, phases))
    d[2:] *= rng.random(d[2:].shape) < 0.5
    np.fill_diagonal(d[0], 0)
    np.fill_diagonal(d[0], -d.sum(axis=(0, 2)))
    return Bmap(d)


def erlang(stages, rate):
    d = np.zeros((2, stages, stages))
    d[0] = np.eye(stages, k=1) - np.eye(stages)
    d[1, -1, 0] = 1
    return Bmap(d * stages * rate)


def excess(arrivals, service, y):
    """δ(z) − η where z = φ(η) = exp(y), from all the eigenvalues in high precision."""
    d = [mp.matrix(matrix.tolist()) for matrix in arrivals.matrices]
    total = sum((matrix * mp.exp(k * y) for k, matrix in enumerate(d)), 0 * d[0])
    total -= mp.diag(sum(d[1:], d[0]) * mp.ones(arrivals.phases, 1))
    delta = max(mp.re(value) for value in mp.eig(total)[0])
    eta = service.shape * -mp.expm1(-y / service.shape) if isinstance(service, Gamma) else y
    return delta - eta / service.mean


def assert_is_root(arrivals, service, rel):
    rates = decay_rates(arrivals, service)
    y = -math.log(rates.sigma)
    if y < 0.1:
        y = float(service.log_mgf(rates.eta))
    with mp.workdps(120):
        assert excess(arrivals, service, mp.mpf(y) * (1 - rel)) < 0
        assert excess(arrivals, service, mp.mpf(y) * (1 + rel)) > 0
    assert rates.sigma == close(math.exp(-y))


@pytest.mark.parametrize("load", [1e-20, 1e-6, 0.1, 0.5, 0.99, 1 - 1e-6])
@pytest.mark.parametrize("mean", [1, 2.0**-20])
@pytest.mark.parametrize("poisson", [POISSON, Renewal(Gamma(1, 1))])
def test_mm1(load, mean, poisson):
    rates = decay_rates(poisson.scaled(load / mean), Gamma(mean, 1))
    assert rates.eta == close((1 - load) / mean, rel=2e-15 / (1 - load))
    assert rates.sigma == close(load)


@pytest.mark.parametrize("seed", range(30))
def test_decay_rates_against_high_precision_eigenvalues(seed):
    rng = np.random.default_rng(seed)
    arrivals = random_bmap(rng, decades=[1, 6][seed % 2])
    load = [1e-8, 0.05, 0.6, 0.99, 1 - 1e-6][seed % 5]
    mean = load / arrivals.rate
    service = Gamma(mean, 10 ** rng.uniform(-1, 1)) if seed % 3 else Deterministic(mean)
    assert_is_root(arrivals, service, rel=1e-14 / (1 - load))


@pytest.mark.parametrize("speed", [1e-12, 1e-9, 1e12])
@pytest.mark.parametrize("load", [0.1, 0.7, 1 - 1e-6])
def test_slow_and_fast_phases(speed, load):
    arrivals = Bmap.mmpp([100, 10], speed * np.array([[-2, 2], [1, -1]]))
    assert_is_root(arrivals, Gamma(load / arrivals.rate, 0.5), rel=1e-14 / (1 - load))


@pytest.mark.parametrize("stages", [2, 12])
@pytest.mark.parametrize("load", [1e-4, 0.5, 0.999])
@pytest.mark.parametrize("service", [Gamma(1, 0.3), Deterministic(1)])
def test_erlang_arrivals_as_a_renewal_process_and_as_a_bmap(stages, load, service):
    markovian = decay_rates(erlang(stages, load), service)
    renewal = decay_rates(Renewal(Gamma(1 / load, stages)), service)
    assert (renewal.eta, renewal.sigma) == close((markovian.eta, markovian.sigma), rel=1e-11)


def test_dm1_against_lamberts_function():
    rates = decay_rates(Renewal(Deterministic(2)), Gamma(1, 1))
    sigma = float(-mp.lambertw(-2 * mp.exp(-2)) / 2)
    assert (rates.eta, rates.sigma) == close((1 - sigma, sigma))


def test_superposition_adds_rates_and_eigenvalues():
    rng = np.random.default_rng(1)
    for _ in range(10):
        parts = random_bmap(rng, 1), random_bmap(rng, 1)
        merged = parts[0].superpose(parts[1])
        assert merged.rate == close(parts[0].rate + parts[1].rate)
        assert merged.phase_probabilities == close(np.kron(*(p.phase_probabilities for p in parts)))
        total, first, second = (
            np.linalg.eigvals(np.polynomial.polynomial.polyval(1.7, p.matrices)).real.max()
            for p in (merged, *parts)
        )
        assert total == close(first + second, rel=1e-12)


def test_caudal_curve_keeps_the_shape_and_ignores_the_given_rate():
    loads, service = np.array([[0.1, 0.4], [0.7, 0.95]]), Gamma(3, 0.5)
    curve = caudal_curve(BURSTY.scaled(50), service, loads)
    assert curve.eta.shape == curve.sigma.shape == (2, 2)
    rates = decay_rates(BURSTY.scaled(0.7 / 3), service)
    assert (curve.eta[1, 0], curve.sigma[1, 0]) == close((rates.eta, rates.sigma))
    assert (np.diff(curve.eta.ravel()) < 0).all()
    assert (np.diff(curve.sigma.ravel()) > 0).all()


def test_a_bmap_is_a_value():
    traffic = Traffic([2.5, 0.625], [1, 7], BURSTY.generator)
    padded = Bmap([*BURSTY.matrices, np.zeros((2, 2))])
    assert {Bmap.from_traffic(traffic), padded, pickle.loads(pickle.dumps(BURSTY))} == {BURSTY}
    assert BURSTY.rate == close(traffic.mean_arrival_rate)
    with pytest.raises(ValueError, match="read-only"):
        BURSTY.matrices[1, 0, 0] = 1


def test_batches_count_every_customer():
    assert Bmap([[[-3]], [[1]], [[0]], [[2]]]).rate == 7


@pytest.mark.parametrize("s", [1e-12, -40, 0.2, 1e-12 + 1e-12j, -3 + 50j, 0.1 - 0.05j])
def test_transforms(s):
    with mp.workdps(40):
        expected = complex(-0.5 * mp.log(1 - 4 * mp.mpmathify(s)))
    value = Gamma(2, 0.5).log_mgf(s)
    assert (value.real, value.imag) == close((expected.real, expected.imag))
    assert Deterministic(2).log_mgf(s) == 2 * s


def test_the_gamma_transform_is_infinite_from_its_pole_on():
    assert Gamma(2, 0.5).log_mgf([0.25, 3]).tolist() == [math.inf] * 2


def test_moments():
    assert [Gamma(2, 1).moment(k) for k in range(4)] == [1, 2, 8, 48]
    assert Deterministic(2).moment(3) == 8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Bmap([[[-1]]]), "matrices must be two or more"),
        (lambda: Bmap([[[-1]], [[2]]]), r"row \[0\] must be zero"),
        (lambda: Bmap([[[1]], [[-1]]]), r"matrices\[1, 0, 0\] must not be negative"),
        (lambda: Bmap([[[0]], [[0]]]), "matrices must bring arrivals"),
        (lambda: Bmap([[[-1]], [[math.nan]]]), "be finite"),
        (lambda: Bmap([-np.eye(2), np.eye(2)]), "matrices is reducible"),
        (lambda: Bmap(np.zeros((2, 257, 257))), "at most 256"),
        (lambda: Bmap.mmpp([1, 2, 3], BURSTY.generator), "arrival_rates and generator"),
        (lambda: Bmap.mmpp([0, 0], BURSTY.generator), "arrival_rates must be positive"),
        (lambda: Bmap.from_traffic(BURSTY), "must be a Traffic"),
        (lambda: BURSTY.scaled(0), "factor"),
        (lambda: BURSTY.superpose(Renewal(Gamma(1, 1))), "other must be a Bmap"),
        (lambda: erlang(17, 1).superpose(erlang(16, 1)), "at most 256"),
        (lambda: Gamma(-1, 1), "mean"),
        (lambda: Gamma(1, math.inf), "shape"),
        (lambda: Deterministic("1"), "mean"),
        (lambda: Gamma(1, 1).moment(500), "k is too large"),
        (lambda: Renewal(1.0), "interarrival"),
        (lambda: decay_rates(POISSON, Gamma(1, 1)), "load of 1, so the queue has no steady"),
        (lambda: decay_rates(POISSON, Deterministic(1.5)), "load of 1.5"),
        (lambda: decay_rates(POISSON, 0.5), "service must be"),
        (lambda: decay_rates(POISSON.matrices, Gamma(1, 1)), "arrivals must be"),
        (lambda: decay_rates(erlang(40, 1e-9), Deterministic(1)), "sigma is too small"),
        (lambda: decay_rates(Renewal(Deterministic(2)), Deterministic(1)), "both deterministic"),
        (lambda: caudal_curve(POISSON, Gamma(1, 1), [0.5, 1]), r"loads\[1\]"),
        (lambda: caudal_curve(POISSON, Gamma(1, 1), 1e-40), "loads holds 1e-40"),
        (lambda: BURSTY.scaled(1e308), "factor must keep the rates"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
