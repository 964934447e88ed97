"""Exact solvers for the Markov-modulated Erlang loss system and related queues."""

from mmloss.traffic import Traffic

__all__ = ["Traffic"]
