"""exp(Gt) · reward in steps, for the chain of `evolution`. `_core/pade.py` has the idea.

A step solves (sI − G)x = v at a few complex nodes s. With the levels below k eliminated, N_k is the
transform of the time spent at level k before the first move up from it, and

    y_k = N_k (v_k + down_k y_(k−1))   upward,      x_k = y_k + N_k up_k x_(k+1)   downward.
"""

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised
from mmloss._core.kernels.evolution import eliminate, enter_level

NODES = 4
_NEGLIGIBLE = 1e-270  # a smaller number is dropped, since subnormal numbers are slow


@kernel
def sojourns(
    up: Floats, down: Floats, kill: Floats, q: Floats, nodes: np.ndarray, stop: Flag
) -> np.ndarray:
    """N_k for each level and node, of shape (levels, NODES, d, d)."""
    levels, d = up.shape
    out = np.empty((levels, NODES, d, d), nodes.dtype)
    real, imag = np.zeros((d, 2 * d + 1, NODES)), np.zeros((d, 2 * d + 1, NODES))
    scratch = np.empty((2, NODES))
    for k in range(levels):
        if raised(stop):
            break
        enter_level(real, imag, down[k], kill[k], q, nodes)
        # With the identity in the place of v, the elimination leaves N_k there.
        for i in range(d):
            for j in range(d):
                for n in range(NODES):
                    real[i, d + 1 + j, n] = 1.0 if i == j else 0.0
                    imag[i, d + 1 + j, n] = 0.0
        eliminate(real, imag, up[k], scratch)
        for i in range(d):
            for j in range(d):
                for n in range(NODES):
                    out[k, n, i, j] = complex(real[i, d + 1 + j, n], imag[i, d + 1 + j, n])
    return out


@kernel
def _times(rate: float, z: complex) -> complex:
    """rate · z in two multiplications, or 0 if z is negligible."""
    if abs(z.real) + abs(z.imag) < _NEGLIGIBLE:
        return 0j
    return complex(rate * z.real, rate * z.imag)


@kernel
def stepped(
    up: Floats,
    down: Floats,
    stays: np.ndarray,
    weights: np.ndarray,
    reward: Floats,
    steps: int,
    phases: tuple[int, ...],
    stop: Flag,
) -> Floats:
    """Apply v ← Re Σ_n weights[n] (s_n I − G)⁻¹ v to the reward, given the `sojourns` as `stays`.

    `phases` is a tuple of length d, which the compiler thus knows. Level k is row k + 1 of x.
    """
    levels, d = len(up), len(phases)
    v = reward.copy()
    x = np.zeros((levels + 2, NODES, d), stays.dtype)
    fed = np.empty((NODES, d), stays.dtype)  # what N_k multiplies
    for _ in range(steps):
        for k in range(levels):
            if raised(stop):
                return v
            for n in range(NODES):
                for j in range(d):
                    fed[n, j] = v[k, j] + _times(down[k, j], x[k, n, j])
            for n in range(NODES):
                for i in range(d):
                    total = 0j
                    for j in range(d):
                        total += stays[k, n, i, j] * fed[n, j]
                    x[k + 1, n, i] = total
        for above in range(levels):
            # Unsigned, so that no index is tested for its sign.
            k = np.uint64(levels - 1 - above)  # type: ignore[assignment]
            here, after = k + np.uint64(1), k + np.uint64(2)
            for n in range(NODES):
                for j in range(d):
                    fed[n, j] = _times(up[k, j], x[after, n, j])
            for i in range(d):
                value = 0.0
                for n in range(NODES):
                    total = x[here, n, i]
                    for j in range(d):
                        total += stays[k, n, i, j] * fed[n, j]
                    x[here, n, i] = total
                    value += (weights[n] * total).real
                v[k, i] = value if abs(value) > _NEGLIGIBLE else 0.0
    return v
