"""The exact laws of the waiting time and the workload in the BMAP/G/1 queue."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from mmloss._core import checks, search, work
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.records import compared_by_value
from mmloss.bmap._arrivals import Bmap, checked_bmap
from mmloss.bmap._decay import DecayRates, decay_rates
from mmloss.bmap._g_matrix import busy_period
from mmloss.bmap._phase_type import PhaseType, hastened
from mmloss.bmap._service import Gamma, Service
from mmloss.bmap._tail_lattice import Lattice
from mmloss.bmap._tail_phases import PhaseTail, phase_tail
from mmloss.bmap._tail_transform import Transform

_MAX_LOAD = 1 - 1e-5
_MAX_PHASES = 128
_TAILS_PER_QUANTILE = 10
_SAMPLE = 16  # values of x from which the time for all is foretold
_UNDERFLOW = 800.0  # ηx past which a tail is below the smallest double
_SMALLEST_TAIL = 1e-300
_OVERSHOOT = 1e-6  # by which a tail may exceed P(W > 0), relatively, and still be believed
_ROUNDING = 1e-14
_LEAST_LOG_QUANTILE = -600  # a quantile below e⁻⁶⁰⁰ counts as 0


@compared_by_value
@dataclass(frozen=True)
class Delay:
    """The stationary law of a delay W, from `waiting_time` or `workload`.

    As x grows, P(W > x) approaches α exp(−ηx), as in (38) of Choudhury and Whitt (1994). The
    three numbers have a relative error below 1e-7, with two exceptions. Under gamma or
    deterministic service, the mean may also be off by 1e-14 service times, which matters if
    hardly anyone waits; an Erlang law given as a `PhaseType` has no such error. Under phase-type
    service, α is unreliable if a second mode of the tail decays at a rate within 1e-8 of η.

    Attributes
    ----------
    mean : float
        E W, in units of time. It counts the delays that are zero.
    decay_rate : float
        η, per unit of time.
    asymptotic_constant : float
        α.
    """

    mean: float
    decay_rate: float
    asymptotic_constant: float
    _law: Transform | PhaseTail = field(repr=False)
    _unit: float = field(repr=False)

    def tail(self, x: ArrayLike) -> Floats:
        """The chance that the delay exceeds x.

        Parameters
        ----------
        x : array_like, any shape
            Times that are not negative. Under deterministic service, an x within rounding of a
            multiple of the service time counts as that multiple.

        Returns
        -------
        ndarray, in the shape of `x`
            P(W > x), to a relative error of 1e-7.

        Raises
        ------
        ConvergenceError
            Possibly for gamma service of shape above about 1e8, close to a multiple of its mean.
            Beyond 6000 service times, possibly for any nearly constant service, if batches hold
            hundreds or bursts bring more than about 70 arrivals in one service.
        ValueError
            If the values would take over three minutes in all.
        """
        x = checks.nonnegative("x", x)
        work.affordable(self._seconds(x / self._unit), f"the tail at {x.size} values of x")
        tails = [self._tail(float(t) / self._unit) for t in x.flat]
        return np.reshape(tails, x.shape)[()]

    def quantile(self, p: ArrayLike) -> Floats:
        """The delay that a given fraction does not exceed.

        Parameters
        ----------
        p : array_like, any shape
            Probabilities, strictly between 0 and 1.

        Returns
        -------
        ndarray, in the shape of `p`
            The least time x with P(W ≤ x) ≥ p. It may be 0.

        Notes
        -----
        It inverts `tail`, and has its limits. So P(W > x) is 1 − p to the accuracy of `tail`,
        unless x is an atom.
        """
        p = checks.probability("p", p)
        seconds = _TAILS_PER_QUANTILE * self._seconds(self._asymptotic_quantile(1 - p))
        work.affordable(seconds, f"the quantiles at {p.size} values of p")
        quantiles = [self._exceeded(1 - q) for q in p.flat]
        return self._unit * np.reshape(quantiles, p.shape)[()]

    # From here on, time is in mean service times, of which `_unit` is the length.

    @cached_property
    def _method(self) -> Lattice | Transform | PhaseTail:
        if isinstance(self._law, Transform) and np.isinf(self._law.shape):
            return Lattice(self._law)
        return self._law

    def _seconds(self, x: Floats) -> float:
        """About how long the tails at x take, from a sample of them."""
        x = np.sort(x[(x > 0) & (x * self._law.eta <= _UNDERFLOW)])
        sample = x[:: 1 + len(x) // _SAMPLE]
        return sum(self._method.seconds(t) for t in sample) * len(x) / max(len(sample), 1)

    def _asymptotic_quantile(self, chance: Floats | float) -> Floats:
        """The x at which α exp(−ηx) falls to `chance`, or 0 if it starts below."""
        return np.asarray(np.log(np.maximum(self.asymptotic_constant / chance, 1)) / self._law.eta)

    def _tail(self, x: float) -> float:
        if x * self._law.eta > _UNDERFLOW:
            return 0.0
        top = min(self._law.at_zero(), 1.0)
        value = self._method.tail(x) if x > 0 else top
        if not 0 <= value <= top * (1 + _OVERSHOOT):
            raise ConvergenceError(f"the tail at x = {x * self._unit:g} is lost to rounding")
        return min(value, top)

    def _exceeded(self, chance: float) -> float:
        """The least x whose tail is at most `chance`."""
        if self._tail(0) <= chance:
            return 0.0
        atom = self._atom_across(chance)
        if atom is not None:
            return atom

        @cache
        def excess(log_x: float) -> float:
            return np.log(max(self._tail(np.exp(log_x)), _SMALLEST_TAIL) / chance)

        guess = float(self._asymptotic_quantile(chance))
        if guess == 0:
            guess = self.mean / self._unit / self._tail(0)  # the mean of the positive delays
        try:
            log_x = search.crossing(
                excess,
                np.log(guess),
                step=0.02,
                growth=3,
                longest_up=0.7,  # about a doubling, since far tails cost more
                least=_LEAST_LOG_QUANTILE,
                xtol=1e-11,
            )
        except search.NoCrossing:
            return 0.0
        return np.exp(log_x)

    def _atom_across(self, chance: float) -> int | None:
        """The whole number of constant services at which the tail jumps past `chance`, if any."""
        if isinstance(self._law, PhaseTail) or np.isfinite(self._law.shape):
            return None
        atoms = range(len(self._law.ahead))
        n = bisect_left(atoms, True, key=lambda n: self._tail(n) <= chance * (1 + _ROUNDING))
        if n not in atoms:
            return None
        reached_earlier = n > 0 and self._tail(n * (1 - _ROUNDING)) <= chance
        return None if reached_earlier else n


def waiting_time(arrivals: Bmap, service: Service) -> Delay:
    """The law of the wait before service of an arbitrary customer, first come first served.

    This is the exact law behind Tables 10 and 11 of Choudhury and Whitt (1994). With batches, the
    wait includes the service of those ahead of the customer in its own batch. Under deterministic
    service it then has atoms at multiples of the service time.

    Parameters
    ----------
    arrivals : Bmap
        The arrival process, of at most 128 phases.
    service : Gamma, Deterministic or PhaseType
        The law of a service time, in the same unit of time. The load may be at most 1 − 1e-5.

    Returns
    -------
    Delay
        The mean, the tail, its asymptote and the quantiles, each to the accuracy stated there.

    Notes
    -----
    With deterministic service, tails are refused if n²d³ > 1e10, for d phases and up to n arrivals
    in one service time; n is about 25 times the largest batch. With phase-type service of m phases,
    d·m times the largest batch may be at most 1000.

    Examples
    --------
    >>> from mmloss import bmap
    >>> bursty = bmap.Bmap.mmpp([1.0, 0.25], [[-0.1, 0.1], [0.1, -0.1]])
    >>> wait = bmap.waiting_time(bursty, bmap.Deterministic(1.0))
    >>> round(wait.mean, 3), round(float(wait.quantile(0.99)), 3)
    (2.173, 12.216)
    """
    return _delay(arrivals, service, of_customer=True)


def workload(arrivals: Bmap, service: Service) -> Delay:
    """The law of the unfinished work at an arbitrary time: (38) of Choudhury and Whitt (1994).

    It is the wait of a customer who would come alone, at a moment that has no regard to the phase.

    Parameters
    ----------
    arrivals : Bmap
        The arrival process, of at most 128 phases.
    service : Gamma, Deterministic or PhaseType
        The law of a service time, in the same unit of time. The load may be at most 1 − 1e-5.

    Returns
    -------
    Delay
        The mean, the tail, its asymptote and the quantiles, within the limits of `waiting_time`.

    Examples
    --------
    In M/D/1 the mean is ρ/(2(1 − ρ)) service times.

    >>> from mmloss import bmap
    >>> poisson = bmap.Bmap.mmpp([0.8], [[0.0]])
    >>> round(bmap.workload(poisson, bmap.Deterministic(1.0)).mean, 6)
    2.0
    """
    return _delay(arrivals, service, of_customer=False)


def waiting_tail(arrivals: Bmap, service: Service, x: ArrayLike) -> Floats:
    """The chance that a customer waits longer than x: `waiting_time(arrivals, service).tail(x)`.

    With batches, the wait includes the service of those ahead of the customer in its own batch.

    Parameters
    ----------
    arrivals : Bmap
        The arrival process, of at most 128 phases.
    service : Gamma, Deterministic or PhaseType
        The law of a service time, in the same unit of time. The load may be at most 1 − 1e-5.
    x : array_like, any shape
        Times that are not negative.

    Returns
    -------
    ndarray, in the shape of `x`
        P(W > x), with the accuracy and the limits of `Delay.tail`.

    Examples
    --------
    In M/M/1 it is ρ exp(−(μ − λ)x).

    >>> from mmloss import bmap
    >>> poisson = bmap.Bmap.mmpp([0.8], [[0.0]])
    >>> bmap.waiting_tail(poisson, bmap.Gamma(mean=1.0, shape=1), [0, 5]).round(4)
    array([0.8   , 0.2943])
    """
    return waiting_time(arrivals, service).tail(x)


def workload_tail(arrivals: Bmap, service: Service, x: ArrayLike) -> Floats:
    """The chance that the unfinished work exceeds x: `workload(arrivals, service).tail(x)`.

    Parameters
    ----------
    arrivals : Bmap
        The arrival process, of at most 128 phases.
    service : Gamma, Deterministic or PhaseType
        The law of a service time, in the same unit of time. The load may be at most 1 − 1e-5.
    x : array_like, any shape
        Times that are not negative.

    Returns
    -------
    ndarray, in the shape of `x`
        P(W > x) at an arbitrary time, with the accuracy and the limits of `Delay.tail`.

    Examples
    --------
    At x = 0 it is the load.

    >>> from mmloss import bmap
    >>> bursty = bmap.Bmap.mmpp([1.0, 0.25], [[-0.1, 0.1], [0.1, -0.1]])
    >>> bmap.workload_tail(bursty, bmap.Deterministic(1.0), [0, 5]).round(4)
    array([0.625 , 0.0975])
    """
    return workload(arrivals, service).tail(x)


def _delay(arrivals: Bmap, service: Service, *, of_customer: bool) -> Delay:
    phases = checked_bmap(arrivals).phase_probabilities
    checks.count("the number of phases of arrivals", len(phases), _MAX_PHASES)
    rates = decay_rates(arrivals, service)
    unit = service.mean
    load = arrivals.rate * unit
    checks.refuse(load > _MAX_LOAD, "the load of arrivals", load, f"be at most {_MAX_LOAD}")
    law: Transform | PhaseTail
    if isinstance(service, PhaseType):
        matrices, eta = arrivals.matrices * unit, rates.eta * unit
        law = phase_tail(matrices, phases, load, hastened(service, unit), eta, of_customer)
    else:
        law = _transform(arrivals, service, rates, of_customer)
    mean, constant = law.mean(), law.asymptotic_constant()
    if not (0 < mean < np.inf and 0 <= constant < np.inf):
        raise ConvergenceError("the delay of these arrivals and this service is lost to rounding")
    return Delay(unit * mean, rates.eta, constant, law, unit)


def _transform(arrivals: Bmap, service: Service, rates: DecayRates, of_customer: bool) -> Transform:
    """For gamma or deterministic service."""
    unit, phases = service.mean, arrivals.phase_probabilities
    load, matrices = arrivals.rate * unit, arrivals.matrices * unit
    shape = service.shape if isinstance(service, Gamma) else np.inf
    if of_customer:
        # Each batch of more than j holds one customer who has j of it ahead.
        ahead = np.cumsum(matrices[:0:-1].sum(axis=2), axis=0)[::-1] / load
    else:
        ahead = np.ones((1, len(phases)))
    return Transform(
        matrices=matrices,
        generator=arrivals.generator * unit,
        phases=phases,
        ahead=ahead,
        period=busy_period(matrices, phases, load, shape),
        shape=shape,
        eta=rates.eta * unit,
        growth=-np.log(rates.sigma),
    )
