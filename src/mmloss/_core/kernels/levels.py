"""One step of the level recursion, for any number of phases, without a subtraction.

Watch the chain only while it is at level k, the highest so far. Its phase then has a generator
T_k, and π_(k−1) = π_k R_k, where, with N_k the diagonal matrix of departure rates at level k,

    R_k = N_k (Λ − T_(k−1))⁻¹,     T_k = Q + R_k Λ  off the diagonal.

A sum Σ_(i≤k) π_i f_i equals π_k v_k with v_k = f_k + R_k v_(k−1). The kernels work in place on a
*table* of d rows: the d columns of T, whose diagonal is never read, then one column for each v.
"""

import math

import numpy as np

from mmloss._core.checks import Floats
from mmloss._core.kernels import Flag, kernel, raised

# Sums grow like 1/P(full). Past 2^SHIFT they are divided by it, which is exact.
SHIFT = 200
HUGE = 2.0**SHIFT

LINE = 8  # the doubles in a line of the processor's cache
REGISTER = 4  # the doubles in a vector register
_BLOCK = 4  # the pivots that a large table takes in one sweep; `absorb` spells out all four
_LARGE = 16  # the phases from which blocks pay
_VANISHING = -2000  # a binary exponent at which any double has become 0


@kernel
def aligned_zeros(size: int) -> Floats:
    """Zeros that begin on a line of the processor's cache, so that no vector straddles two."""
    memory = np.zeros(size + LINE)
    first = LINE - np.int64(memory.ctypes.data) // memory.itemsize % LINE
    return memory[first : first + size]


@kernel
def new_table(d: int, sums: int) -> tuple[Floats, Floats]:
    """A table of zeros, padded to whole vector registers, and the scratch rows of `absorb`."""
    width = (d + sums + REGISTER - 1) // REGISTER * REGISTER
    return np.zeros((d, width)), np.zeros((_BLOCK, width))


@kernel
def absorb(table: Floats, exits: Floats, rows: Floats) -> None:
    """Turn [T | v] into [A⁻¹E | A⁻¹v], for E = diag(exits) and A = E − T.

    Gauss-Jordan elimination in which each pivot is the sum of the rates that leave its phase, as
    in Grassmann, Taksar and Heyman (1985). Some exit rate must be positive. Large tables take
    four pivots in one sweep. Pivot rows are copied, and cleared entries are selected and not
    stored, so that the compiler can vectorise every inner loop.
    """
    d, width = table.shape
    in_fours = d // _BLOCK * _BLOCK
    blocked = in_fours if d >= _LARGE else 0  # the pivots below this are taken in blocks
    for p in range(d):
        # Rows low to high lose column p at once. The others wait for the end of the block.
        low, high = 0, d
        if p < blocked:
            low = p // _BLOCK * _BLOCK
            high = low + _BLOCK

        # Divide row p by its pivot, summed in four parts that the processor can overlap.
        table[p, p] = exits[p]
        sum0 = sum1 = sum2 = sum3 = 0.0
        for j in range(0, in_fours, _BLOCK):
            sum0 += table[p, j]
            sum1 += table[p, j + 1]
            sum2 += table[p, j + 2]
            sum3 += table[p, j + 3]
        for j in range(in_fours, d):
            sum0 += table[p, j]
        inverse = 1 / ((sum0 + sum1) + (sum2 + sum3))
        for j in range(width):
            rows[0, j] = table[p, j] = table[p, j] * inverse

        for i in range(low, high):
            if i != p:
                factor = table[i, p]
                for j in range(width):
                    kept = 0.0 if j == p else table[i, j]
                    table[i, j] = kept + factor * rows[0, j]

        if p < blocked and p == high - 1:  # the waiting rows lose the block's four columns
            for i in range(_BLOCK):
                for j in range(width):
                    rows[i, j] = table[low + i, j]
            for i in range(d):
                if not low <= i < high:
                    a, b, c, e = table[i, low], table[i, low + 1], table[i, low + 2], table[i, p]
                    for j in range(width):
                        kept = 0.0 if low <= j < high else table[i, j]
                        table[i, j] = (
                            kept + a * rows[0, j] + b * rows[1, j] + c * rows[2, j] + e * rows[3, j]
                        )


@kernel
def climb(table: Floats, up: Floats, down: Floats, q: Floats, rows: Floats) -> None:
    """Turn [T_(k−1) | v] into [T_k | R_k v], given the rates up from k − 1 and down from k."""
    absorb(table, up, rows)
    d, width = table.shape
    for i in range(d):
        rate = down[i]
        for j in range(d):
            table[i, j] = q[i, j] + rate * table[i, j]
        for j in range(d, width):
            table[i, j] *= rate


@kernel
def start(table: Floats, q: Floats) -> None:
    """Set the table to that of the lowest level, [Q | 0]."""
    d, width = table.shape
    for i in range(d):
        for j in range(width):
            table[i, j] = q[i, j] if j < d else 0.0


@kernel
def settle(table: Floats, law: Floats) -> None:
    """Write the stationary law of T to `law`. Destroys T, and keeps the other columns."""
    d = len(law)
    for k in range(d - 1, 0, -1):  # censor out phase k
        leaving = 0.0
        for j in range(k):
            leaving += table[k, j]
        table[k, k] = leaving
        for i in range(k):
            factor = table[i, k] / leaving
            for j in range(k):
                table[i, j] += factor * table[k, j]
    law[0] = 1.0
    for k in range(1, d):  # put it back, and keep the sum of the law at 1
        inflow = 0.0
        for i in range(k):
            inflow += law[i] * table[i, k]
        share = 1 / (inflow + table[k, k])
        law[k] = inflow * share
        for i in range(k):
            law[i] *= table[k, k] * share


@kernel
def stationary_levels(
    up: Floats, down: Floats, q: Floats, first: Floats, returns: Floats, stop: Flag
) -> tuple[Floats, np.ndarray]:
    """The stationary law, up to a factor, of the chain that leaves level k at the rates down[k].

    `down` has shape (levels, d). Level k has the weights shapes[k] · 2^exponents[k], with the
    sum of shapes[k] in [1/2, 1), so that no level underflows. `first` is T at the first level,
    and `returns` the rates of excursions above the last, by the phases at their start and end.
    """
    levels, d = down.shape
    if d == 1:
        mantissas, powers = _products(np.full(levels - 1, up[0]), down[1:, 0].copy())
        return mantissas.reshape((levels, 1)), powers
    ratios = np.empty((levels, d, d))
    shapes, exponents = np.empty((levels, d)), np.empty(levels, np.int64)
    table, rows = new_table(d, d)
    start(table, first)
    # Upwards: with the identity in the place of v, each climb leaves R_k there.
    for k in range(1, levels):
        if raised(stop):
            return shapes, exponents
        for i in range(d):
            for j in range(d):
                table[i, d + j] = 1.0 if i == j else 0.0
        climb(table, up, down[k], q, rows)
        for i in range(d):
            for j in range(d):
                ratios[k, i, j] = table[i, d + j]
    for i in range(d):
        for j in range(d):
            table[i, j] += returns[i, j]
    settle(table, shapes[-1])
    exponents[-1] = 0
    # Downwards: π_(k−1) = π_k R_k.
    for k in range(levels - 1, 0, -1):
        if raised(stop):
            break
        total = 0.0
        for j in range(d):
            shapes[k - 1, j] = 0.0
        for i in range(d):
            for j in range(d):
                flow = shapes[k, i] * ratios[k, i, j]
                shapes[k - 1, j] += flow
                total += flow
        exponent = math.frexp(total)[1]
        exponents[k - 1] = exponents[k] + exponent
        for j in range(d):
            shapes[k - 1, j] = math.ldexp(shapes[k - 1, j], -exponent)
    return shapes, exponents


@kernel
def _products(births: Floats, deaths: Floats) -> tuple[Floats, np.ndarray]:
    """The weights of one phase, π_(n+1) = π_n births[n]/deaths[n], as mantissas and exponents."""
    mantissas, exponents = np.empty(len(births) + 1), np.empty(len(births) + 1, np.int64)
    weight, exponent = 0.5, 1
    mantissas[0], exponents[0] = weight, exponent
    for n in range(len(births)):
        birth, birth_exponent = math.frexp(births[n])
        death, death_exponent = math.frexp(deaths[n])
        weight, shift = math.frexp(weight * birth / death)
        exponent += birth_exponent - death_exponent + shift
        mantissas[n + 1], exponents[n + 1] = weight, exponent
    return mantissas, exponents


@kernel
def product_form(births: Floats, deaths: Floats) -> Floats:
    """The law of one phase, with the exponents kept apart until the end."""
    law, exponents = _products(births, deaths)
    largest = exponents.max()
    for n in range(len(law)):
        law[n] = math.ldexp(law[n], int(max(exponents[n] - largest, _VANISHING)))
    return law / law.sum()
