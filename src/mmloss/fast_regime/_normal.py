"""The truncated Normal law, evaluated so that neither of its tails loses digits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value

# Values of η = β/σ at which the method changes.
_UNCUT_ABOVE = 40  # φ(η) underflows
_FRACTION_BELOW = -4.0  # the continued fraction reaches double precision in _FRACTION_TERMS
_EXPONENTIAL_BELOW = -1e5  # the distance to the hedge is exponential, with mean σ/|η|

_FRACTION_TERMS = 50


class _Moments(NamedTuple):
    """The mean m and the variance v, in forms that do not underflow early."""

    log_shift: Floats  # log(−m)
    deviation: Floats  # √v


@compared_by_value
@dataclass(frozen=True, init=False)
class TruncatedNormal:
    """A Normal(0, σ²) variable, given that it is at most the hedge β.

    This is the law of (M − Nϱ)/N^γ in Proposition 3.1 of Mandjes, Taylor and De Turck (2017).
    `limit` and `prelimit` make one from a traffic. The arguments broadcast, and are kept as
    attributes. They and every result have the common shape. Below, η = β/σ.

    Parameters
    ----------
    sigma : array_like
        σ, the standard deviation before the cut. At 0 the law is its limit, a point mass at
        min(β, 0).
    hedge : array_like
        β, in the unit of σ. It may be negative.
    load : array_like
        ϱ, in erlangs. Positive. Only the blocking depends on it.

    Notes
    -----
    The moments and the blocking have a relative error below 1e-10, in both tails of η too.

    Examples
    --------
    >>> from mmloss.fast_regime import TruncatedNormal
    >>> law = TruncatedNormal(sigma=1, hedge=[0, 1], load=1)
    >>> law.mean.round(4).tolist(), law.variance.round(4).tolist()
    ([-0.7979, -0.2876], [0.3634, 0.6297])
    """

    sigma: Floats
    hedge: Floats
    load: Floats

    def __init__(self, sigma: ArrayLike, hedge: ArrayLike, load: ArrayLike):
        arrays = {
            "sigma": checks.nonnegative("sigma", sigma),
            "hedge": checks.finite("hedge", hedge),
            "load": checks.positive("load", load),
        }
        shape = checks.common_shape(**arrays)
        for name, array in arrays.items():
            # Indexing by () turns an array of no dimensions into a number.
            object.__setattr__(self, name, np.broadcast_to(array, shape)[()])

    @property
    def mean(self) -> Floats:
        """The mean m = −σφ(η)/Φ(η), which approximates (E M − Nϱ)/N^γ, and not E M itself."""
        return 0.0 - np.exp(self._moments.log_shift)  # a bare minus would give −0.0

    @property
    def variance(self) -> Floats:
        """The variance v = σ² − m(m − β), which approximates Var M / N^(2γ)."""
        return self._moments.deviation**2

    @property
    def blocking(self) -> Floats:
        """The b = −m/ϱ of (18). It approximates N^(1−γ) times a probability, so may exceed 1."""
        return np.exp(self.log_blocking)

    @property
    def log_blocking(self) -> Floats:
        """The natural logarithm of b, which stays right where b underflows; −∞ where b = 0."""
        return self._moments.log_shift - np.log(self.load)

    def quantile(self, p: ArrayLike) -> Floats:
        """The value below which the variable falls with probability p.

        Parameters
        ----------
        p : array_like
            Probabilities from 0 to 1, which broadcast with the shape of the law.

        Returns
        -------
        ndarray
            σΦ⁻¹(pΦ(η)), in the common shape, right to 1e-10 of σ + abs(β).

        Examples
        --------
        >>> from mmloss.fast_regime import TruncatedNormal
        >>> TruncatedNormal(sigma=1, hedge=0, load=1).quantile([0.05, 0.5, 1]).round(3).tolist()
        [-1.96, -0.674, 0.0]
        """
        p = checks.nonnegative("p", p)
        checks.refuse(p > 1, "p", p, "be at most 1")
        checks.common_shape(p=p, sigma=self.sigma)
        with np.errstate(all="ignore"):
            log_p = np.log(p)
            normal = self.sigma * special.ndtri_exp(log_p + special.log_ndtr(self._eta))
            exponential = self.hedge - self.sigma * (log_p / self._eta)
        value = np.where(self._eta < _EXPONENTIAL_BELOW, exponential, normal)
        value = np.where(p == 1, self.hedge, value)
        value = np.where(p == 0, -np.inf, value)
        value = np.where(self.sigma == 0, 0.0, value)
        return np.minimum(value, self.hedge)

    @cached_property
    def _eta(self) -> Floats:
        """η = β/σ, with 0/0 = 0."""
        with np.errstate(all="ignore"):
            return np.where(self.hedge == 0, 0.0, self.hedge / self.sigma)

    @cached_property
    def _moments(self) -> _Moments:
        eta, sigma, hedge = np.ravel(self._eta), np.ravel(self.sigma), np.ravel(self.hedge)
        log_shift, deviation = _moments_by_formula(eta, sigma)
        far = eta < _FRACTION_BELOW
        log_shift[far], deviation[far] = _moments_by_fraction(eta[far], sigma[far], hedge[far])
        shape = self._eta.shape
        return _Moments(log_shift.reshape(shape), deviation.reshape(shape))


def _moments_by_formula(eta: Floats, sigma: Floats) -> _Moments:
    """−m = σr and v = σ²(1 − r(η + r)), where r = φ(η)/Φ(η). Far to the left, these cancel."""
    with np.errstate(all="ignore"):
        log_density = -(eta**2 + math.log(2 * math.pi)) / 2
        log_ratio = log_density - special.log_ndtr(eta)
        ratio = np.exp(log_ratio)
        finite_eta = np.minimum(eta, _UNCUT_ABOVE)  # keeps 0·∞ out of rη
        return _Moments(
            log_shift=np.log(sigma) + log_ratio,
            deviation=sigma * np.sqrt(1 - ratio * (finite_eta + ratio)),
        )


def _moments_by_fraction(eta: Floats, sigma: Floats, hedge: Floats) -> _Moments:
    """The moments for η far below 0, by Laplace's continued fraction, which does not cancel.

    With x = −η and t_k = k/(x + t_(k+1)), φ(η)/Φ(η) = x + t_1 and v = σ² t_1 (t_2 − t_1).
    """
    x = -eta
    t1 = t2 = np.zeros_like(x)
    for k in range(_FRACTION_TERMS, 0, -1):
        t2 = t1
        t1 = k / (x + t2)
    return _Moments(
        log_shift=np.log(sigma * t1 - hedge),
        deviation=sigma * np.sqrt(t1) * np.sqrt(t2 - t1),
    )
