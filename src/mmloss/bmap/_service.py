"""Laws of a service time V."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmloss.bmap import _laws
from mmloss.bmap._phase_type import PhaseType


@dataclass(frozen=True)
class Gamma:
    """A gamma law of a time V, for services or for the gaps of a `Renewal`.

    Attributes
    ----------
    mean : float
        E V, in units of time, from 1e-30 to 1e30.
    shape : float
        From 1e-30 to 1e30. The variance is mean²/shape. Shape 1 is exponential, and whole shapes
        are Erlang.

    Examples
    --------
    >>> from mmloss import bmap
    >>> bmap.Gamma(mean=2.0, shape=4).moment(2)
    5.0
    """

    mean: float
    shape: float

    def __post_init__(self) -> None:
        for name in ("mean", "shape"):
            object.__setattr__(self, name, _laws.checked_parameter(name, getattr(self, name)))

    def moment(self, k: int) -> float:
        """A moment of the time V.

        Parameters
        ----------
        k : int
            The order, from 0 to 10 000. A moment beyond the range of a double is refused.

        Returns
        -------
        float
            E V^k.
        """
        return _laws.moment_from(
            [self.mean * (1 + j / self.shape) for j in range(_laws.checked_order(k))]
        )

    def log_mgf(self, s: ArrayLike) -> NDArray[Any]:
        """The logarithm of the moment generating function φ.

        Parameters
        ----------
        s : array_like, any shape
            Real or complex, per unit of time.

        Returns
        -------
        ndarray, in the shape of `s`
            log E exp(sV), which is infinite for real s ≥ shape/mean.
        """
        x = _laws.checked_argument(s) * (-self.mean / self.shape)
        with np.errstate(divide="ignore", over="ignore"):
            if not np.iscomplexobj(x):
                return -self.shape * np.log1p(np.maximum(x, -1))
            log_modulus = _laws.log_modulus_of_one_plus(x)
        return -self.shape * log_modulus - 1j * self.shape * np.angle(1 + x)


@dataclass(frozen=True)
class Deterministic:
    """A time V that is always the same, for services or for the gaps of a `Renewal`.

    Attributes
    ----------
    mean : float
        V, in units of time, from 1e-30 to 1e30.

    Examples
    --------
    >>> from mmloss import bmap
    >>> bmap.Deterministic(2.0).moment(2)
    4.0
    """

    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", _laws.checked_parameter("mean", self.mean))

    def moment(self, k: int) -> float:
        """A moment of the time V.

        Parameters
        ----------
        k : int
            The order, from 0 to 10 000. A moment beyond the range of a double is refused.

        Returns
        -------
        float
            E V^k.
        """
        return _laws.moment_from([self.mean] * _laws.checked_order(k))

    def log_mgf(self, s: ArrayLike) -> NDArray[Any]:
        """The logarithm of the moment generating function φ.

        Parameters
        ----------
        s : array_like, any shape
            Real or complex, per unit of time.

        Returns
        -------
        ndarray, in the shape of `s`
            log E exp(sV).
        """
        return _laws.checked_argument(s) * self.mean


Service: TypeAlias = Gamma | Deterministic | PhaseType


def inverse_log_mgf(law: Gamma | Deterministic, y: float) -> float:
    """The s at which log E exp(sV) is y."""
    if isinstance(law, Deterministic):
        return y / law.mean
    return -law.shape / law.mean * math.expm1(-y / law.shape)


def checked_service(service: Service, name: str = "service") -> Service:
    if not isinstance(service, Service):
        raise ValueError(
            f"{name} must be a Gamma, a Deterministic or a PhaseType, "
            f"but is a {type(service).__name__}"
        )
    return service
