"""Laws of a service time V."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmloss._core import checks

_SMALLEST, _LARGEST = 1e-30, 1e30


@dataclass(frozen=True)
class Gamma:
    """A gamma law, of variance mean²/shape. Shape 1 is exponential, and whole shapes are Erlang."""

    mean: float
    shape: float

    def __post_init__(self) -> None:
        for name in ("mean", "shape"):
            object.__setattr__(self, name, _parameter(name, getattr(self, name)))

    def moment(self, k: int) -> float:
        """E V^k."""
        return _product([self.mean * (1 + j / self.shape) for j in range(_order(k))])

    def log_mgf(self, s: ArrayLike) -> NDArray[Any]:
        """log E exp(sV), for real or complex s. It is infinite for real s ≥ shape/mean."""
        x = _argument(s) * (-self.mean / self.shape)
        with np.errstate(divide="ignore", over="ignore"):
            if not np.iscomplexobj(x):
                return -self.shape * np.log1p(np.maximum(x, -1))
            # NumPy's complex log1p forms 1 + x, and so loses the real part of a small x.
            small = np.where(abs(x) < 0.5, x, 0)
            near = np.log1p(small.real * (2 + small.real) + small.imag**2) / 2
            modulus = np.where(abs(x) < 0.5, near, np.log(abs(1 + x)))
        return -self.shape * modulus - 1j * self.shape * np.angle(1 + x)

    def _inverse_log_mgf(self, y: float) -> float:
        return -self.shape / self.mean * math.expm1(-y / self.shape)


@dataclass(frozen=True)
class Deterministic:
    """A time that always equals `mean`."""

    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", _parameter("mean", self.mean))

    def moment(self, k: int) -> float:
        """E V^k."""
        return _product([self.mean] * _order(k))

    def log_mgf(self, s: ArrayLike) -> NDArray[Any]:
        """log E exp(sV), for real or complex s."""
        return _argument(s) * self.mean

    def _inverse_log_mgf(self, y: float) -> float:
        return y / self.mean


Service: TypeAlias = Gamma | Deterministic


def _checked(service: Service, name: str = "service") -> Service:
    if not isinstance(service, Service):
        raise ValueError(
            f"{name} must be a Gamma or a Deterministic, but is a {type(service).__name__}"
        )
    return service


def _parameter(name: str, value: float) -> float:
    number = checks.number(name, value, checks.positive)
    rule = f"be from {_SMALLEST} to {_LARGEST}"
    checks.refuse(not _SMALLEST <= number <= _LARGEST, name, number, rule)
    return number


def _order(k: int) -> int:
    return checks.count("k", k, 10_000)


def _product(factors: list[float]) -> float:
    moment = math.prod(factors, start=1.0)
    if not 0 < moment < math.inf:
        raise ValueError(f"k is too large: moment {len(factors)} is beyond the range of a double")
    return moment


def _argument(s: ArrayLike) -> NDArray[Any]:
    if np.iscomplexobj(s):
        z = np.asarray(s, dtype=complex)
        checks.finite("s", abs(z))
        return z
    return checks.finite("s", s)
