"""The exact laws of the waiting time and the workload in the BMAP/G/1 queue."""

from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.records import compared_by_value
from mmloss.bmap._arrivals import Bmap, _checked
from mmloss.bmap._decay import decay_rates
from mmloss.bmap._g_matrix import busy_period
from mmloss.bmap._service import Deterministic, Gamma
from mmloss.bmap._tail_lattice import Lattice
from mmloss.bmap._tail_transform import Transform

_MAX_LOAD = 1 - 1e-5
_MAX_PHASES = 128
_TAILS_PER_QUANTILE = 10
_SAMPLE = 16
_UNDERFLOW = 800.0  # ηx past which a tail is below the smallest double


@compared_by_value
@dataclass(frozen=True)
class Delay:
    """The stationary law of a delay W, from `waiting_time` or `workload`.

    P(W > x) approaches `asymptotic_constant` · exp(−`decay_rate` · x) as x grows: equations (37)
    and (38) of Choudhury and Whitt. `mean` counts the delays that are zero. The three numbers have
    a relative error below 1e-7.
    """

    mean: float
    decay_rate: float
    asymptotic_constant: float
    _law: Transform = field(repr=False)
    _unit: float = field(repr=False)

    def tail(self, x: ArrayLike) -> Floats:
        """P(W > x) for x ≥ 0, in the shape of x, to a relative error of 1e-7.

        Under deterministic service, an x within rounding of a multiple of the service time counts
        as that multiple. Gamma service of shape above about 1e8 may raise ConvergenceError close to
        a multiple of its mean. Beyond 6000 service times, so may any nearly constant service, if
        batches hold hundreds or bursts bring more than about 70 arrivals in one service.
        Values that would take over five minutes in all are refused.
        """
        x = checks.nonnegative("x", x)
        checks.affordable(self._seconds(x / self._unit), f"the tail at {x.size} values of x")
        return np.reshape([self._tail(float(t) / self._unit) for t in x.flat], x.shape)[()]

    def quantile(self, p: ArrayLike) -> Floats:
        """The least x with P(W ≤ x) ≥ p, for 0 < p < 1, in the shape of p. It may be 0.

        It inverts `tail`, so P(W > x) is 1 − p to the accuracy of that, unless x is an atom.
        """
        p = checks.probability("p", p)
        seconds = _TAILS_PER_QUANTILE * self._seconds(self._asymptotic_quantile(1 - p))
        checks.affordable(seconds, f"the quantiles at {p.size} values of p")
        return self._unit * np.reshape([self._exceeded(1 - q) for q in p.flat], p.shape)[()]

    @cached_property
    def _method(self) -> Lattice | Transform:
        return Lattice(self._law) if np.isinf(self._law.shape) else self._law

    def _seconds(self, x: Floats) -> float:
        """About how long the tails at x take, in mean service times, from a sample of them."""
        x = np.sort(x[(x > 0) & (x * self._law.eta <= _UNDERFLOW)])
        sample = x[:: 1 + len(x) // _SAMPLE]
        return sum(self._method.seconds(t) for t in sample) * len(x) / max(len(sample), 1)

    def _asymptotic_quantile(self, chance: Floats | float) -> Floats:
        return np.asarray(np.log(np.maximum(self.asymptotic_constant / chance, 1)) / self._law.eta)

    def _tail(self, x: float) -> float:
        if x * self._law.eta > _UNDERFLOW:
            return 0.0
        top = min(self._law.at_zero(), 1.0)
        value = self._method.tail(x) if x else top
        if not 0 <= value <= top * (1 + 1e-6):
            raise ConvergenceError(f"the tail at x = {x * self._unit:g} is lost to rounding")
        return min(value, top)

    def _exceeded(self, chance: float) -> float:
        """The least x, in mean service times, whose tail is at most `chance`."""
        if self._tail(0) <= chance:
            return 0.0
        if np.isinf(self._law.shape):
            atoms = range(len(self._law.ahead))
            n = bisect_left(atoms, True, key=lambda n: self._tail(n) <= chance * (1 + 1e-14))
            if n in atoms and (n == 0 or self._tail(n * (1 - 1e-14)) > chance):
                return n

        @cache
        def excess(log_x: float) -> float:
            return np.log(max(self._tail(np.exp(log_x)), 1e-300) / chance)

        guess = float(self._asymptotic_quantile(chance))
        near = np.log(guess or self.mean / self._unit / self._tail(0))
        step = 0.02 if excess(near) > 0 else -0.02
        while (excess(near + step) > 0) == (step > 0):
            near, step = near + step, min(3 * step, 0.7)
            if near + step < -600:
                return 0.0
        return np.exp(optimize.brentq(excess, near, near + step, xtol=1e-11))


def waiting_time(arrivals: Bmap, service: Gamma | Deterministic) -> Delay:
    """The wait before service of an arbitrary customer, first come first served.

    With batches, the wait includes the service of those ahead of the customer in its own batch.
    Under deterministic service it then has atoms at multiples of the service time.

    The load may be at most 1 − 1e-5, and the phases at most 128. With deterministic service, tails
    are refused if n²d³ > 1e10, for d phases and up to n arrivals in one service time; n is about
    25 times the largest batch.
    """
    return _delay(arrivals, service, of_customer=True)


def workload(arrivals: Bmap, service: Gamma | Deterministic) -> Delay:
    """The unfinished work at an arbitrary time. The limits are those of `waiting_time`."""
    return _delay(arrivals, service, of_customer=False)


def waiting_tail(arrivals: Bmap, service: Gamma | Deterministic, x: ArrayLike) -> Floats:
    """P(W > x) for the wait of an arbitrary customer: `waiting_time(arrivals, service).tail(x)`.

    With batches, the wait includes the service of those ahead of the customer in its own batch.
    """
    return waiting_time(arrivals, service).tail(x)


def workload_tail(arrivals: Bmap, service: Gamma | Deterministic, x: ArrayLike) -> Floats:
    """P(W > x) for the work at an arbitrary time: `workload(arrivals, service).tail(x)`."""
    return workload(arrivals, service).tail(x)


def _delay(arrivals: Bmap, service: Gamma | Deterministic, *, of_customer: bool) -> Delay:
    phases = _checked(arrivals).phase_probabilities
    checks.count("the number of phases of arrivals", len(phases), _MAX_PHASES)
    rates, unit = decay_rates(arrivals, service), service.mean
    load, matrices = arrivals.rate * unit, arrivals.matrices * unit
    checks.refuse(load > _MAX_LOAD, "the load of arrivals", load, f"be at most {_MAX_LOAD}")
    shape = service.shape if isinstance(service, Gamma) else np.inf
    ahead = np.ones((1, len(phases)))
    if of_customer:
        ahead = np.cumsum(matrices[:0:-1].sum(axis=2), axis=0)[::-1] / load
    period = busy_period(matrices, phases, load, shape)
    eta, growth = rates.eta * unit, -np.log(rates.sigma)
    law = Transform(matrices, arrivals.generator * unit, phases, ahead, period, shape, eta, growth)
    mean = float(law(np.zeros(1, complex))[0].real)
    constant = law.asymptotic_constant()
    if not (0 < mean < np.inf and 0 <= constant < np.inf):
        raise ConvergenceError("the delay of these arrivals and this service is lost to rounding")
    return Delay(unit * mean, rates.eta, constant, law, unit)
