"""The law at the last place of a very long queue, in few steps and without storing the others.

A stretch of places with the same rates matters to the rest of the queue only through its two ends.
Two stretches join into one, so a stretch of 2^j places takes j steps. Nothing is subtracted.

Without abandonment all places have the same rates, and the forecast is exact. With it, each stretch
takes the departure rates of its last place. Those are its highest, so the forecast errs low.
"""

import math
from dataclasses import dataclass

import numpy as np

from mmloss._core import chains
from mmloss._core.checks import Floats
from mmloss._core.kernels import levels

# The least number of stretches. More follow abandonment more closely, but many phases are dear.
_STRETCHES, _FEW_STRETCHES, _MANY_PHASES = 64, 8, 64
_UNIT = 1e-100  # sums are scaled by this, so that they can reach 1e400 times the last place


@dataclass(frozen=True)
class _Stretch:
    """The trips into a stretch of places from its low end and from its high end.

    Attributes
    ----------
    rises, falls : ndarray, shape (d, d)
        The rates of trips that cross it, by the phases at their start and end.
    low_returns, high_returns : ndarray, shape (d, d)
        The rates of trips that come back to the end from which they started.
    low_sum, high_sum : ndarray, shape (d,)
        The weight that trips collect between the ends, per unit of time at that end.
    """

    rises: Floats
    falls: Floats
    low_returns: Floats
    high_returns: Floats
    low_sum: Floats
    high_sum: Floats

    def doubled(self, q: Floats, weights: Floats) -> "_Stretch":
        """Two of these stretches, one after the other."""
        exits = (self.rises + self.falls).sum(axis=1)
        in_middle = chains.sojourns(q + self.low_returns + self.high_returns, exits)
        from_low, from_high = self.rises @ in_middle, self.falls @ in_middle
        middle_sum = weights + self.low_sum + self.high_sum
        return _Stretch(
            rises=from_low @ self.rises,
            falls=from_high @ self.falls,
            low_returns=self.low_returns + from_low @ self.falls,
            high_returns=self.high_returns + from_high @ self.rises,
            low_sum=self.low_sum + from_low @ middle_sum,
            high_sum=self.high_sum + from_high @ middle_sum,
        )


def last_place(
    up: Floats,
    service: Floats,
    theta: float,
    q: Floats,
    first: Floats,
    returns: Floats,
    weights: Floats,
    last: int,
) -> tuple[Floats, float]:
    """The law of the phase at place `last`, and log(Σ_n π_n · weights / P(place `last`)).

    Place n is left downwards at the rates service + nθ. `first` and `returns` are those of
    `levels.stationary_levels`. The logarithm is infinite or NaN if the place is out of reach.
    """
    weights = _UNIT * weights
    censored, total, place = first, weights, 0
    longest = last // (_STRETCHES if theta and len(up) < _MANY_PHASES else _FEW_STRETCHES)
    with np.errstate(all="ignore"):
        while place < last:
            # The first stretches are short, so that none more than doubles the rate of abandonment.
            length = min(longest, last - place, place if theta else last)
            doublings = math.floor(math.log2(max(length, 1)))
            place += 2**doublings
            stretch = _one_step(up, service + theta * place)
            for _ in range(doublings):
                stretch = stretch.doubled(q, weights)
            exits = stretch.rises.sum(axis=1)
            below = stretch.falls @ chains.sojourns(censored + stretch.low_returns, exits)
            censored = q + stretch.high_returns + below @ stretch.rises
            total = weights + stretch.high_sum + below @ (total + stretch.low_sum)
        law = np.empty(len(up))
        levels.settle(censored + returns, law)
        return law, float(np.log(law @ total)) - math.log(_UNIT)


def _one_step(up: Floats, down: Floats) -> _Stretch:
    """Two neighbouring places, with nothing between them."""
    no_returns, no_sum = np.zeros((len(up), len(up))), np.zeros(len(up))
    return _Stretch(np.diag(up), np.diag(down), no_returns, no_returns, no_sum, no_sum)
