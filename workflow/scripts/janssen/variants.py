"""Theorem 4.3 without the library's corrections, as Table 1 and our figure of the errors need."""

import math

from mmloss import qed


def expand(gamma: float, theta: float, *, printed_h: bool) -> qed.Expansion:
    """(4.22) and (4.24) for Erlang A, with the M of global control, and γ² in h if `printed_h`."""
    transform, m, _ = qed.series_terms(gamma, qed.erlang_a(theta, "global"))
    g = math.sqrt(2 / math.pi) * math.exp(-(gamma**2) / 2) / math.erfc(-gamma / math.sqrt(2))
    h = -(gamma ** (2 if printed_h else 3) + (gamma**2 + 2) * g) * g / 3
    total, rejected = 1 + g * transform, 1 - gamma * transform
    delay = ((h + g**2) * transform + g * (m + 1)) / total**2
    rejection = rejected * (h - g * (h * transform + g * m) / total)
    rejection -= gamma * g * (gamma * transform + m)
    return qed.Expansion((g * transform / total, delay), (g * rejected / total, rejection / total))


def two_terms(terms: tuple[float, ...], servers: int) -> float:
    """The first term plus the second over √s, whether or not that is a probability."""
    return terms[0] + terms[1] / math.sqrt(servers)
