"""Numerical inversion of Laplace transforms."""

from mmloss._core.errors import ConvergenceError
from mmloss._core.laplace import invert

__all__ = ["ConvergenceError", "invert"]
