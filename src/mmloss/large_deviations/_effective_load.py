"""The effective load of modulated traffic, and the area between it and a capacity.

Tilt the traffic by z ≥ 0. Its effective load a(z) is the a at which Q + z diag(λ − aμ) has the
Perron root 0. It rises from the load ϱ at z = 0 towards the greatest λ_j/μ_j. The decay rates of
`large_deviations` are areas between a(z) and a ceiling: C for a fluid, and C/(1 + z) for calls.

The sign of that root comes from `_perron.censor`. Where the area would feel its rounding, the same
steps are taken in decimals of 60 digits.
"""

import decimal
from contextlib import suppress
from decimal import Decimal

import numpy as np
from scipy.optimize import elementwise

from mmloss._core import search, work
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.quadrature import Panels, resolve
from mmloss._core.traffic import Traffic
from mmloss.large_deviations import _perron

DIGITS = decimal.Context(
    prec=60, rounding=decimal.ROUND_HALF_EVEN, Emin=-999_999, Emax=999_999, traps=[]
)
_EPSILON = float(np.finfo(float).eps)
_DECIMAL_RESOLUTION = 1e-32  # of a(z), relative to the ceiling
_NEAR = 1e-4  # a capacity within this share of the load needs decimals

# All four are relative: the first three to the whole area.
_QUADRATURE_ERROR, _PANEL_ERROR, _ROUNDING_ERROR, _ROOT_ERROR = 1e-9, 1e-11, 1e-10, 1e-12

_LEAST_TILT, _GREATEST_TILT = 1e-150, 1e150
_MOST_PANELS = 2000

_SECONDS_PER_CUBE = {False: 1e-9, True: 1e-7}  # of one censoring, in doubles and in decimals
_USUAL_CENSORINGS = 300  # for one area

_decimals = np.frompyfunc(Decimal, 1, 1)


class _Censoring:
    """The rates of a traffic in one of the two arithmetics. Use it in the context DIGITS."""

    def __init__(self, traffic: Traffic, precise: bool):
        self.precise = precise
        self.phases = traffic.phases
        self.seconds = 0.0
        lam, mu = traffic.arrival_rates, traffic.service_rates
        # A large tilt holds the chain in the phase of the greatest load, so that one is kept.
        order = np.argsort(-np.arctan2(lam, mu), kind="stable")
        self.lam, self.mu = self.numbers(lam[order]), self.numbers(mu[order])
        self.q = self.numbers(traffic.generator[np.ix_(order, order)])

    def numbers(self, values: Floats) -> np.ndarray:
        return np.asarray(_decimals(values)) if self.precise else values

    def afford(self, censorings: int) -> float:
        """The time spent once so many more are done, unless that is too long."""
        seconds = self.seconds + censorings * self.phases**3 * _SECONDS_PER_CUBE[self.precise]
        digits = f" in {DIGITS.prec} digits, which this capacity needs," if self.precise else ""
        work.affordable(seconds, f"a decay rate for {self.phases} phases{digits}")
        return seconds

    def cycle(
        self, tilt: np.ndarray, drift: np.ndarray, weight: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The sums of two rates between visits to the first phase, and whether they converge.

        The chain is Q + tilt diag(drift). `drift` and `weight` have a row for each tilt.
        """
        self.seconds = self.afford(len(tilt))
        rates = np.dstack([drift, weight, np.broadcast_to(self.q, (len(tilt), *self.q.shape))])
        censor = _perron.censor.function if self.precise else _perron.censor
        converges = np.array([not censor(table, z) for table, z in zip(rates, tilt, strict=True)])
        return rates[:, 0, _perron.DRIFT], rates[:, 0, _perron.WEIGHT], converges

    def excess(self, tilt: np.ndarray, load: np.ndarray) -> Floats:
        """A number from −1 to 1 with the sign of a(tilt) − load."""
        leaving = load[:, None] * self.mu
        # Subtract before censoring, so that the pivots and the sum see the same rounded drift.
        drift, flow, converges = self.cycle(tilt, self.lam - leaving, self.lam + leaving)
        return np.where(converges, drift / flow, 1).astype(float)


def load_beside(traffic: Traffic, capacity: float) -> Decimal:
    """The load ϱ, with enough digits to subtract it from this capacity."""
    if abs(capacity - traffic.load) > _NEAR * capacity:
        return Decimal(traffic.load)
    with decimal.localcontext(DIGITS):
        censoring = _Censoring(traffic, precise=True)
        zero = censoring.numbers(np.zeros(1))
        arriving, serving, _ = censoring.cycle(zero, censoring.lam[None], censoring.mu[None])
        return arriving[0] / serving[0]


def area(traffic: Traffic, capacity: float, spare: float, fluid: bool) -> float:
    """∫ (ceiling − a(z))⁺ dz over z ≥ 0, which must be finite. `spare` is 1 − ϱ/C."""
    with decimal.localcontext(DIGITS), np.errstate(all="ignore"):
        for precise in (False, True) if spare > _NEAR else (True,):
            with suppress(ConvergenceError):
                return _Region(_Censoring(traffic, precise), capacity, spare, fluid).area()
    raise ConvergenceError("the decay rate cannot be found to 1e-8: the rates are too far apart")


class _Region:
    """The points (z, a) above the effective load and below the ceiling."""

    def __init__(self, censoring: _Censoring, capacity: float, spare: float, fluid: bool):
        censoring.afford(_USUAL_CENSORINGS)
        self.censoring = censoring
        self.capacity = capacity
        self.spare = spare
        self.fluid = fluid
        self.resolution = _DECIMAL_RESOLUTION if censoring.precise else _EPSILON

    def excess(self, share: Floats, tilt: Floats) -> Floats:
        """That of a(z) over the load which is this share below the ceiling."""
        numbers = self.censoring.numbers
        z = numbers(tilt)
        load = numbers(np.array([self.capacity])) * (1 - numbers(share))
        return self.censoring.excess(z, load if self.fluid else load / (1 + z))

    def width(self) -> float:
        """The tilt at which a(z) meets the ceiling."""

        def reached(tilt: float) -> bool:
            return not self.excess(np.zeros(1), np.array([tilt]))[0] < 0

        if reached(_LEAST_TILT) or not reached(_GREATEST_TILT):
            raise ConvergenceError("the effective load meets the ceiling at no tilt in range")
        return search.threshold(reached, _LEAST_TILT, _GREATEST_TILT)

    def heights(self, tilts: Floats) -> Floats:
        """The ceiling less a(z), or NaN where it was not found."""
        bracket = (0.0, min(1.0, 2 * self.spare))
        tolerances = {"xatol": self.resolution, "xrtol": _ROOT_ERROR}
        root = elementwise.find_root(self.excess, bracket, args=(tilts,), tolerances=tolerances)
        share = np.where(root.success, root.x, np.nan)
        share[root.f_bracket[0] > 0] = 0  # rounding has put this tilt past the end
        return share * self.capacity / (1 if self.fluid else 1 + tilts)

    def area(self) -> float:
        """Raises ConvergenceError if this arithmetic cannot give the area."""
        width = self.width()
        under_ceiling = self.capacity * (width if self.fluid else np.log1p(width))
        rounding = self.censoring.phases * self.resolution * under_ceiling
        known: dict[float, float] = {}  # each height is a search for a root, so none is repeated

        def heights(panels: Panels) -> Floats:
            new = [tilt for tilt in panels.nodes if tilt not in known]
            if new:
                known.update(zip(new, self.heights(np.array(new)), strict=True))
            values = np.array([known[tilt] for tilt in panels.nodes])
            clear_of_rounding = rounding < _ROUNDING_ERROR * panels.total(values)  # NaN is not
            if not clear_of_rounding or len(panels.edges) > _MOST_PANELS:
                raise ConvergenceError("rounding hides the effective load")
            return values

        panels = resolve("the effective load", heights, np.array([0, width]), _PANEL_ERROR)
        values = heights(panels)
        if panels.errors(values).sum() > _QUADRATURE_ERROR * panels.total(values):
            raise ConvergenceError("the errors of the panels add up to too much")
        return panels.total(values)
