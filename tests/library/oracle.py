"""High-precision references that share nothing with the library, and random traffic for them."""

import mpmath
import numpy as np

from mmloss import Traffic

mp = mpmath.mp.clone()
mp.dps = 150


def with_diagonal(rates):
    """A generator with the given rates off the diagonal."""
    q = np.array(rates, dtype=float) * (1 - np.eye(np.shape(rates)[-1]))
    return q - q.sum(axis=-1)[..., None] * np.eye(q.shape[-1])


def stationary_law(traffic, top, departures=None):
    """π[k][j] on levels 0..top, by eliminating the states one by one, from the top down.

    `departures(k, mu)` is the total rate down from level k; by default k·mu.
    """
    d = traffic.phases
    size = (top + 1) * d
    rates = [{} for _ in range(size)]
    for state, row in enumerate(rates):
        k, i = divmod(state, d)
        row.update({k * d + j: mp.mpf(traffic.generator[i, j]) for j in range(d) if j != i})
        if k < top:
            row[state + d] = mp.mpf(traffic.arrival_rates[i])
        if k:
            mu = mp.mpf(traffic.service_rates[i])
            row[state - d] = departures(k, mu) if departures else k * mu
    leaving = [None] * size
    for n in range(size - 1, 0, -1):
        lower = {j: rate for j, rate in rates[n].items() if j < n}
        leaving[n] = sum(lower.values())
        for i in range(max(n - d, 0), n):
            share = rates[i].get(n, 0) / leaving[n]
            for j, rate in lower.items():
                rates[i][j] = rates[i].get(j, 0) + share * rate
    law = [mp.one]
    for n in range(1, size):
        inflow = sum(law[i] * rates[i].get(n, 0) for i in range(max(n - d, 0), n))
        law.append(inflow / leaving[n])
    return np.array(law).reshape(top + 1, d) / sum(law)


def loss_measures(traffic, law):
    """The fields of `loss.Measures`, from their definitions."""
    seen = law @ traffic.arrival_rates.astype(object)
    levels, k = law.sum(axis=1), np.arange(len(law)).astype(object)
    blocking, mean = seen[-1] / seen.sum(), levels @ k
    fields = {
        "blocking": blocking,
        "log_blocking": mp.log(blocking),
        "all_busy": levels[-1],
        "mean": mean,
        "variance": levels @ (k - mean) ** 2,
    }
    return {name: float(value) for name, value in fields.items()}


def level_generator(traffic, top):
    """The dense generator of the loss system, with the state (k, j) at index kd + j."""
    up = np.kron(np.eye(top + 1, k=1), np.diag(traffic.arrival_rates))
    down = np.kron(np.diag(np.arange(1, top + 1), k=-1), np.diag(traffic.service_rates))
    return with_diagonal(up + down + np.kron(np.eye(top + 1), traffic.generator))


def evolved(rates, t, kill=0):
    """exp(Gt), for the rates off the diagonal of G and those of killing, by Taylor and squaring."""
    g = np.vectorize(mp.mpf)(rates * (1 - np.eye(len(rates))))
    g = (g - np.diag(g.sum(axis=1) + kill)) * t
    squarings = max(int(mp.log(abs(g).max() + 1, 2)), 0) + 12
    term = total = np.eye(len(g)).astype(object)
    for n in range(1, len(g) + 20):
        term = term @ g / (n * 2**squarings)
        total = total + term
    for _ in range(squarings):
        total = total @ total
    return total


def random_traffic(rng, phases, load, switching=(-13, 12), spread=1.0):
    """Traffic of about that load: rates spread over decades, some zero, Q often sparse."""
    lam, mu = 10 ** (spread * rng.standard_normal((2, phases)))
    for rates in (lam, mu):
        rates[rng.permutation(phases)[1:]] *= rng.random(phases - 1) > 0.2
    ring = np.roll(np.eye(phases), 1, axis=1)
    edges = np.maximum(ring, rng.random((phases, phases)) < 0.6)
    scale = rng.uniform(*switching, size=edges.shape if rng.random() < 0.3 else None)
    q = with_diagonal(edges * 10 ** (scale + rng.uniform(-1, 1, edges.shape)))
    return Traffic(lam * load / Traffic(lam, mu, q).load, mu, q)


def fast_regime_example(scale):
    """The model of Section 4.1 C of Mandjes et al., with f = 1."""
    return Traffic(
        [1.2 * scale, 0.6 * scale], [0.6, 1.8], [[-scale, scale], [2 * scale, -2 * scale]]
    )
