"""The random two-phase systems of Section 4.2.

A row's samples come in blocks of a fixed size, each drawn from a stream that depends only on the
seed, the row's values and the block's number. So no sample depends on the other rows, on the
number of jobs or on how many samples follow it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray

BLOCK_SIZE = 10_000

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Block:
    seed: int
    scale: int
    shifts: tuple[float, ...]
    hedge: float
    number: int
    size: int

    def draw(self) -> tuple[Floats, Floats, Floats]:
        """The scaled systems (Nλ, μ, NQ), of shapes (size, 2), (size, 2) and (size, 2, 2).

        q_12, q_21, λ_1/λ_2 and μ_1/μ_2 are 10^(c_i + ν_i), for standard Normal ν_i; αλ = αμ = 1.
        """
        # Adding 0.0 gives 0, 0.0 and -0.0 the same bits.
        row = (np.array([self.scale, *self.shifts, self.hedge]) + 0.0).astype("<f8").view("<u4")
        stream = np.random.SeedSequence(self.seed, spawn_key=(*row.tolist(), self.number))
        normal = np.random.default_rng(stream).standard_normal((self.size, 4))
        up, down, arrival_ratio, service_ratio = (10 ** (normal + self.shifts)).T

        def with_mean_one(ratio: Floats) -> Floats:
            second = (up + down) / (down * ratio + up)
            return np.column_stack([ratio * second, second])

        q = np.column_stack([-up, up, down, -down]).reshape(-1, 2, 2)
        lam, mu = with_mean_one(arrival_ratio), with_mean_one(service_ratio)
        return self.scale * lam, mu, self.scale * q


def blocks(
    seed: int,
    scale: int | str,
    samples: int,
    shifts: list[list[float]],
    hedges: list[float],
    jobs: int,
    part: int | str,
) -> Iterator[Block]:
    """The share of a table's blocks that falls to job number `part` of `jobs`."""
    every = (
        Block(seed, int(scale), tuple(shift), hedge, number, min(BLOCK_SIZE, samples - start))
        for shift, hedge in product(shifts, hedges)
        for number, start in enumerate(range(0, samples, BLOCK_SIZE))
    )
    return islice(every, int(part), None, jobs)
