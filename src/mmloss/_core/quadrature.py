"""Adaptive Clenshaw-Curtis panels, which give running integrals as well as totals.

A panel's nodes include its ends, so a jump of a monotone function cannot hide between panels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError

_DEGREE = 16
_MAX_SPLITS = 50_000
_NARROWEST = 4  # doubles across a panel that is not halved again
_NODES = chebyshev.chebpts2(_DEGREE + 1)
# From the values on a panel of width 1 to their Chebyshev coefficients, their running integral,
# and their slope at the left end.
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_RUNNING = chebyshev.chebval(_NODES, chebyshev.chebint(_COEFFICIENTS, lbnd=-1)) / 2
_SLOPE = 2 * chebyshev.chebval(-1, chebyshev.chebder(_COEFFICIENTS))


@dataclass(frozen=True)
class Panels:
    """Adjacent intervals. A function on them is the flat array of its values at `nodes`."""

    edges: Floats

    @property
    def nodes(self) -> Floats:
        x = self.edges[:-1, None] + np.diff(self.edges)[:, None] * (_NODES + 1) / 2
        return np.minimum(x, self.edges[1:, None]).ravel()

    def total(self, values: Floats) -> float:
        return float(self._parts(values)[:, -1].sum())

    def running(self, values: Floats) -> Floats:
        """The integral from the first edge to each node."""
        parts = self._parts(values)
        earlier_panels = np.append(0.0, np.cumsum(parts[:-1, -1]))
        return (parts + earlier_panels[:, None]).ravel()

    def first_slope(self, values: Floats) -> float:
        """The derivative at the first edge."""
        return float(_SLOPE @ values[: _DEGREE + 1] / (self.edges[1] - self.edges[0]))

    def errors(self, values: Floats) -> Floats:
        """How far the integral over each panel may be off."""
        last_coefficients = values.reshape(-1, _DEGREE + 1) @ _COEFFICIENTS[-3:].T
        return np.abs(last_coefficients).max(axis=1) * np.diff(self.edges)

    def _parts(self, values: Floats) -> Floats:
        """The integral from its own panel's left edge to each node, in a row for each panel."""
        return values.reshape(-1, _DEGREE + 1) @ _RUNNING * np.diff(self.edges)[:, None]


def resolve(
    name: str, function: Callable[[Panels], Floats], edges: Floats, rtol: float, atol: float = 0.0
) -> Panels:
    """Halve panels until a function that is not negative is a polynomial on each.

    The error of each panel is then at most `atol` plus `rtol` times the whole integral.
    """
    panels = Panels(edges)
    while True:
        values = function(panels)
        divisible = np.diff(panels.edges) > _NARROWEST * np.spacing(panels.edges[1:])
        split = divisible & (panels.errors(values) > rtol * panels.total(values) + atol)
        if not split.any():
            return panels
        middles = (panels.edges[:-1] + panels.edges[1:])[split] / 2
        panels = Panels(np.union1d(panels.edges, middles))
        if len(panels.edges) > len(edges) + _MAX_SPLITS:
            raise ConvergenceError(f"{name} is too rough for its integrals to converge")
