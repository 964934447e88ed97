"""Markov-modulated traffic: the parameters (λ, μ, Q) that the solvers share."""

from mmloss._core.traffic import Traffic

__all__ = ["Traffic"]
