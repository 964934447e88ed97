"""Random systems of any number of phases, and the error of (24) on them.

For two phases the law is that of Section 4.2 of Mandjes, Taylor and De Turck (2017).
"""

from dataclasses import dataclass

import numpy as np

from mandjes.sampling import Floats
from mmloss import fast_regime, loss


@dataclass(frozen=True)
class Sample:
    """Scaled systems (Nλ, μ, NQ), in which αλ = αμ = 1, so that the load is N."""

    scale: int
    rates: tuple[Floats, Floats, Floats]

    def errors(self, hedge: float) -> tuple[Floats, Floats]:
        """The relative errors of the deviation of (23) and of (24), at C = ⌊N + β√N⌋ itself."""
        servers = fast_regime.servers(1, self.scale, 1, hedge)
        exact = loss.solve_many(*self.rates, servers)
        sigma = np.sqrt(self.scale + fast_regime.modulation_constants(*self.rates))
        law = fast_regime.TruncatedNormal(sigma, servers - self.scale, self.scale)
        return np.sqrt(law.variance / exact.variance) - 1, law.blocking / exact.blocking - 1


def draw(seed: int, phases: int, scale: int, shifts: list[float], size: int) -> Sample:
    """Systems in which each rate of Q, λ_j/λ_d and μ_j/μ_d is 10^(c + ν), for a Normal ν.

    c is c₁ above the diagonal of Q, c₂ below it, c₃ for λ and c₄ for μ. The stream depends only on
    the arguments before `size`, and a larger sample begins with the smaller.
    """
    above, below, arrival_shift, service_shift = shifts
    key = (np.array([phases, scale, *shifts]) + 0.0).astype("<f8").view("<u4")
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key.tolist()))
    normal = random.standard_normal((size, phases + 2, phases))

    identity = np.eye(phases)
    q = 10 ** (normal[:, :phases] + np.where(np.tri(phases), below, above)) * (1 - identity)
    q -= identity * q.sum(axis=2, keepdims=True)
    # αQ = 0, with the last equation replaced by αe = 1.
    balance = q.swapaxes(1, 2).copy()
    balance[:, -1] = 1
    alpha = np.linalg.inv(balance)[:, :, -1]

    def with_mean_one(exponents: Floats) -> Floats:
        rates = 10**exponents
        rates[:, -1] = 1
        return rates / (alpha * rates).sum(axis=1, keepdims=True)

    lam = with_mean_one(normal[:, -2] + arrival_shift)
    mu = with_mean_one(normal[:, -1] + service_shift)
    return Sample(scale, (scale * lam, mu, scale * q))
