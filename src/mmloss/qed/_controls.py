"""The two kinds of control, as the user gives them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from mmloss.qed._weights import Function, GlobalWeights, LocalWeights, Weights


@dataclass(frozen=True)
class LocalControl:
    """Admission by the queue that an arrival finds: (3.5) of Janssen et al. (2013).

    An arrival that finds k waiting joins with the probability::

        p(k) = 1 / (1 + a((k + 1)/√s) / √s).

    Attributes
    ----------
    a : callable
        Maps an array of scaled lengths x ≥ 0 to values that are not negative; infinity closes the
        queue. This is checked wherever it is called, at first on a grid up to x = 10²¹, in steps
        of 0.5%.

    Notes
    -----
    `solve` and `series` let `a` fall as well as rise. They call it at every queue that matters up
    to 10⁵, and beyond that take it to lie between its values at neighbouring points of the grid.
    In overload, they may refuse an `a` that oscillates for ever. One that still falls at the end
    of the grid is credited only with the limit that its trend shows. The functions for many
    servers need it not to fall.

    Examples
    --------
    >>> from mmloss import qed
    >>> control = qed.LocalControl(lambda x: x**2)
    >>> round(qed.solve(100, 0.5, control).delay, 4)
    0.3277
    """

    a: Function
    _weights: LocalWeights = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_weights", LocalWeights(self.a))


@dataclass(frozen=True)
class GlobalControl:
    """Admission that gives the queue a chosen profile: (3.3) of Janssen et al. (2013).

    The probabilities of joining are such that::

        p(0)⋯p(n) = f((n + 1)/√s).

    Attributes
    ----------
    f : callable
        Maps an array of scaled lengths x ≥ 0 to values from 0 to 1 that do not increase, for no p
        may exceed 1. This is checked wherever it is called, at first on a grid up to x = 10²¹.
        `solve` and `series` have no use for f(0), but the limits need f(0) = 1.
    logarithmic : bool, default False
        Whether the function returns ln f in place of f.

    Notes
    -----
    Doubles hide f below 10⁻³⁰⁰. If it is exponential to rounding over the last half of the way
    there, it is continued so; if not, a load at which the hidden part could matter is refused.
    They also round 1 − f, so the rejection may have an absolute error of 10⁻¹⁶. Both limits go
    with `logarithmic=True`.

    If the rate of decay −f′/f still falls where f is last seen, f is credited only with the limit
    that the trend shows. So a subexponential f, such as exp(−x^0.9), is refused at every γ < 0.
    A weakening that begins only where f is hidden cannot be seen, and an f that drops to 0 from
    above 10⁻²⁸⁰ is taken to close the queue.

    Examples
    --------
    >>> from mmloss import qed
    >>> control = qed.GlobalControl(lambda x: -(x**3) / 3, logarithmic=True)
    >>> round(qed.solve(100, 0.5, control).delay, 4)
    0.3309
    """

    f: Function
    logarithmic: bool = field(default=False, kw_only=True)
    _weights: GlobalWeights = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_weights", GlobalWeights(self.f, self.logarithmic))


Control: TypeAlias = LocalControl | GlobalControl


def weights_of(control: Control) -> Weights:
    """The weights that a control gives the queues. Anything but a control is refused."""
    if not isinstance(control, Control):
        raise ValueError(f"control must be a LocalControl or GlobalControl, but is {control!r:.60}")
    return control._weights
