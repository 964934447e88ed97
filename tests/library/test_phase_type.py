"""Phase-type laws, as service times and as gaps."""

import pickle

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from mmloss import bmap
from mmloss.bmap import Bmap, Gamma, PhaseType, Renewal
from oracle import mp

HYPEREXPONENTIAL = PhaseType([0.8, 0.2], [[-1.6, 0], [0, -0.4]])
CYCLIC = PhaseType(
    [0.7, 0, 0.3, 0], np.array([[-1, 1, 0, 0], [0, -1, 1, 0], [0, 0, -1, 1], [0.75, 0, 0, -1]])
)
LAWS = {
    "hyperexponential": HYPEREXPONENTIAL,
    "cyclic": CYCLIC,
    "a rare and long branch": PhaseType([1 - 2**-40, 2**-40], [[-1, 0], [0, -(2**-20)]]),
    "a fast cycle": PhaseType([1, 0], [[-(2**30), 2**30], [2**30 - 1, -(2**30)]]),
}
BATCHES = Bmap(
    [[[-1.4, 0.2], [0.1, -0.4]], [[0.3, 0.4], [0, 0.2]], np.zeros((2, 2)), [[0, 0.5], [0.1, 0]]]
)
every_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)


def close(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


def poisson(rate):
    return Bmap.mmpp([rate], [[0]])


def erlang(mean, stages):
    return PhaseType(np.eye(stages)[0], (np.eye(stages, k=1) - np.eye(stages)) * stages / mean)


def exact(law):
    """α, T and e, in high precision."""
    alpha = mp.matrix([law.initial.tolist()])
    return alpha / mp.fsum(alpha), mp.matrix(law.generator.tolist()), mp.ones(len(law.initial), 1)


def mgf(law, s):
    alpha, t, e = exact(law)
    return (alpha * (-s * mp.eye(len(e)) - t) ** -1 * -t * e)[0]


def test_known_values():
    wait = bmap.waiting_time(poisson(0.5), HYPEREXPONENTIAL)
    assert wait.decay_rate == close(0.25755710991019476, 1e-14)
    assert wait.tail(10) == close(0.028687873865859633, 1e-12)


@every_law
def test_moments_and_transform(law):
    alpha, t, e = exact(law)
    for k in (0, 1, 2, 9):
        assert law.moment(k) == close(float(mp.factorial(k) * (alpha * (-t) ** -k * e)[0]), 1e-13)
    for s in (1e-20, -1e-9, -3, -1e12, 1e-12j - 1e-12, 2j - 0.5):
        assert law.log_mgf(s) == close(complex(mp.log(mgf(law, mp.mpc(s)))), 1e-13)
    assert law.log_mgf([[0, 1, 1e10]]).tolist() == [[0, np.inf, np.inf]]


@every_law
@pytest.mark.parametrize("load", [1e-12, 0.3, 0.999])
def test_decay_rates_against_high_precision(law, load):
    """With Poisson arrivals, −η is the largest eigenvalue of T + λtα(−T)⁻¹, and 1/σ = 1 + η/λ."""
    rate, (alpha, t, e) = load / law.mean, exact(law)
    eta = -max(map(mp.re, mp.eig(t + rate * t * e * alpha * t**-1, right=False)))
    found = bmap.decay_rates(poisson(rate), law)
    expected = float(eta), float(rate / (rate + eta))
    assert (found.eta, found.sigma) == close(expected, 1e-14 / (1 - load))


@every_law
@pytest.mark.parametrize("load", [1e-12, 0.3, 1 - 2e-5])
def test_poisson_arrivals_against_the_matrix_formula(law, load):
    """The wait is a geometric sum of residual services, after Pollaczek and Khinchine."""
    rate, (alpha, t, e) = load / law.mean, exact(law)
    start = rate * alpha * (-t) ** -1
    generator = t - t * e * start
    values, vectors = mp.eig(generator)
    weights = [a * b for a, b in zip(start * vectors, vectors**-1 * e, strict=True)]
    wait = bmap.waiting_time(poisson(rate), law)
    x = [0, 1e-9, law.mean, 30 * law.mean, *(np.array([1, 30, 550]) / wait.decay_rate)]
    tails = [mp.fsum(w * mp.exp(v * y) for w, v in zip(weights, values, strict=True)) for y in x]
    assert wait.tail(x) == close([float(mp.re(tail)) for tail in tails])
    assert wait.mean == close(float((start * (-generator) ** -1 * e)[0]))
    slowest = np.argmax([mp.re(value) for value in values])
    assert wait.asymptotic_constant == close(float(mp.re(weights[slowest])))
    assert wait.tail(wait.quantile(1 - 2**-45)) == close(2**-45)


@pytest.mark.parametrize(("stages", "load"), [(100, 0.7), (50, 0.3), (10, 0.1), (4, 1e-12)])
def test_long_chains_of_phases_keep_their_digits(stages, load):
    """In E_n/E_n/1, with stages of service at the rate 1, η = 1 − ρ and σ = ρⁿ."""
    service = erlang(stages, stages)
    found = bmap.decay_rates(Renewal(erlang(stages / load, stages)), service)
    assert found.eta == close(1 - load, 1e-14)
    assert found.sigma == close(load**stages, 1e-12)
    assert service.log_mgf([0.5, -9]) == close(Gamma(stages, stages).log_mgf([0.5, -9]), 1e-13)


@pytest.mark.parametrize("rate", [2e-7, 2e-6, 2e-5, 2e-4, 0.2])
def test_redundant_phases_leave_the_asymptote_alone(rate):
    """The service is exponential, so the tail of the wait is its own asymptote."""
    service = PhaseType([0.3, 0.3, 0.4], -2 * np.eye(3))
    wait = bmap.waiting_time(Bmap.renewal(Gamma(3 / rate, 3)), service)
    assert wait.asymptotic_constant == close(wait.tail(0))


@pytest.mark.parametrize("stages", [1, 3, 12])
@pytest.mark.parametrize("arrivals", [BATCHES, Bmap.renewal(CYCLIC)], ids=["batches", "renewal"])
def test_an_erlang_law_gives_what_gamma_gives(arrivals, stages):
    mean = 0.8 / arrivals.rate
    ours, gamma = erlang(mean, stages), Gamma(mean, stages)
    for delay in (bmap.waiting_time, bmap.workload):
        found, expected = delay(arrivals, ours), delay(arrivals, gamma)
        x = np.array([0, 0.1, 1, 20, 500]) / expected.decay_rate
        assert found.tail(x) == close(expected.tail(x))
        assert found.mean == close(expected.mean)
        assert found.asymptotic_constant == close(expected.asymptotic_constant)
    found, expected = (bmap.heavy_traffic(arrivals, law, 6) for law in (ours, gamma))
    assert found.eta == close(expected.eta, 1e-11)
    found, expected = (bmap.caudal_curve(Renewal(law), CYCLIC, [0.1, 0.9]) for law in (ours, gamma))
    assert (*found.eta, *found.sigma) == close((*expected.eta, *expected.sigma), 1e-12)


@pytest.mark.parametrize("law", [HYPEREXPONENTIAL, CYCLIC])
def test_batches_and_cycles_against_a_dense_chain(law):
    """The state is the number present, the phase of service, and that of the arrivals."""
    top = 120
    arrivals, m = BATCHES.scaled(0.4 / BATCHES.rate / law.mean), len(law.initial)
    d, ends = arrivals.phases, np.outer(law.exit_rates, law.initial)
    # An idle server already holds the phase in which its next service will start.
    serving = np.kron(np.diag(np.arange(top) > 0), law.generator) + np.kron(np.eye(top, k=-1), ends)
    q = np.kron(serving, np.eye(d))
    for size, matrix in enumerate(arrivals.matrices):
        q += np.kron(np.eye(top * m, k=size * m), matrix)
    q -= np.diag(q.sum(axis=1))
    q[:, 0] = 1
    states = spsolve(sparse.csc_array(q.T), np.eye(len(q))[0]).reshape(top * m, d)

    found = sum(
        np.roll(states @ matrix.sum(axis=1), ahead * m) / arrivals.rate
        for size, matrix in enumerate(arrivals.matrices)
        for ahead in range(size)
    )
    for delay, start in ((bmap.waiting_time, found), (bmap.workload, states.sum(axis=1))):
        x = law.mean * np.array([0, 0.3, 4, 15])
        expected = [(start[m:] @ linalg.expm(serving[m:, m:] * y)).sum() for y in x]
        assert delay(arrivals, law).tail(x) == close(expected)


@pytest.mark.parametrize("law", [HYPEREXPONENTIAL, CYCLIC])
def test_gaps_as_a_renewal_process_and_as_a_bmap(law):
    both, service = (Renewal(law), Bmap.renewal(law)), Gamma(0.7 * law.mean, 0.5)
    first, second = (bmap.eigenvalue_derivatives(arrivals, 8) for arrivals in both)
    assert first == close(second, 1e-12)
    assert bmap.eigenvalue_derivatives(both[0], 0).tolist() == [0]
    first, second = (bmap.decay_rates(arrivals, service).eta for arrivals in both)
    assert first == close(second, 1e-13)
    series = bmap.heavy_traffic(both[0], law, 20).eta
    assert np.polyval(series[::-1], 0.1) == close(bmap.caudal_curve(both[1], law, 0.9).eta, 1e-12)


@pytest.mark.parametrize("last_row", [[0, 0, -1e-9], [0, 0, 0], [1, 2, -3]])
def test_a_phase_that_cannot_be_reached_changes_nothing(last_row):
    law = PhaseType([0.8, 0.2, 0], [[-1.6, 0, 0], [0, -0.4, 0], last_row])
    assert law == HYPEREXPONENTIAL == pickle.loads(pickle.dumps(law))
    assert Bmap.renewal(law).phases == 2


def test_the_rounding_of_a_row_is_no_exit():
    with pytest.raises(ValueError, match="no way out"):
        PhaseType([1, 0, 0], [[-0.8, 0.1, 0.7], [1, -1, 0], [1, 0, -1]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PhaseType([0.5, 0.4], -np.eye(2)), "sum of initial must be 1"),
        (lambda: PhaseType([1.5, -0.5], -np.eye(2)), r"initial\[1\] must not be negative"),
        (lambda: PhaseType([1], -np.eye(2)), r"initial must have shape \(2,\)"),
        (lambda: PhaseType([1], [-1]), "square matrix"),
        (lambda: PhaseType([1], [[2]]), r"row generator\[0\] must not be above zero"),
        (lambda: PhaseType([1, 0], [[-1, -1], [0, -1]]), "not be negative off the diagonal"),
        (lambda: PhaseType([1, 0], [[-2, 1], [0, 0]]), "no way out of phase 1"),
        (lambda: PhaseType([1], [[np.nan]]), "finite"),
        (lambda: Bmap.renewal(Gamma(1, 2.5)), "shape of law must be a whole number"),
        (lambda: Bmap.renewal(bmap.Deterministic(1)), "must be a PhaseType or a Gamma"),
        (lambda: bmap.waiting_time(Renewal(CYCLIC), CYCLIC), r"Bmap\.renewal"),
        (lambda: bmap.workload(BATCHES, erlang(0.1, 200)), "at most 1000"),
    ],
)
def test_a_bad_law_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
