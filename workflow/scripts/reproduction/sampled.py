"""How far a paper's estimate from n samples may lie from ours from m, if both have one law.

Each function gives the lowest and highest acceptable estimate. `level` is the chance of a false
alarm that one cell may have. METHOD is the statement that goes into the summary.
"""

import math
from statistics import NormalDist

import numpy as np
from scipy.special import betaln

FAMILY_LEVEL = 0.01
OUTLIER_FACTOR = 2.0

METHOD = f"""\
A sampled cell is an estimate in the paper, from n samples, and in our table, from m. Its tolerance
is one unit of the last digit plus the distance, on the printed side, to the end of the range below.
n is the paper's effective sample size, given in `workflow/published/<paper>/sampled.csv`. A level
of {FAMILY_LEVEL:.0%} is shared equally among a paper's sampled cells (Bonferroni), and z is the
Normal quantile of that share.

- **A share** must pass Fisher's exact test, which holds for counts down to 0.
- **A mean** may be z s √(1/n + 1/m) away. s is the larger of the two standard deviations, since an
  outlier that moves either mean also raises that sample's s.
- **A standard deviation** may differ by a factor of {OUTLIER_FACTOR:g} exp(z r √(1 + m/n)), where
  r is our relative standard error. The exponential is the delta method. The first factor allows
  for heavy tails: one outlier in the paper's sample, of which ours shows no sign, may carry three
  quarters of its variance. That is an allowance and not a bound, so these cells are only a rough
  check. They are left out if m < n, when our sample has seen too little of the tails.
"""


def share(ours: float, m: int, n: int, level: float) -> tuple[float, float]:
    """Fisher's test, inverted: its tails are those of two beta-binomial laws."""
    k, counts = round(ours * m), np.arange(n + 1)
    log_choices = -math.log(n + 1) - betaln(counts + 1, n - counts + 1)

    def cdf(a: int, b: int) -> np.ndarray:
        return np.exp(log_choices + betaln(counts + a, n - counts + b) - betaln(a, b)).cumsum()

    low = np.searchsorted(cdf(k, m - k + 1), level / 2) if k > 0 else 0
    high = np.searchsorted(cdf(k + 1, m - k), 1 - level / 2) if k < m else n
    return float(low / n), float(high / n)


def mean(ours: float, larger_sd: float, m: int, n: int, level: float) -> tuple[float, float]:
    reach = _z(level) * larger_sd * math.sqrt(1 / n + 1 / m)
    return ours - reach, ours + reach


def sd(ours: float, standard_error: float, m: int, n: int, level: float) -> tuple[float, float]:
    relative = standard_error / ours if ours else 0.0
    factor = OUTLIER_FACTOR * math.exp(_z(level) * relative * math.sqrt(1 + m / n))
    return ours / factor, ours * factor


def _z(level: float) -> float:
    return -NormalDist().inv_cdf(level / 2)
