"""The stationary law of a modulated queue on the levels at which all servers are busy."""

import math
from dataclasses import dataclass

import numpy as np

from mmloss._core import checks, stationary, work
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.kernels import ascent, levels, poisson
from mmloss._core.traffic import Traffic, rates_of


@dataclass(frozen=True)
class Law:
    """Probabilities of n customers waiting, and sums over the other levels. All have one norm."""

    queue: Floats
    """P(all servers busy, n waiting, phase j), for n from 0 to K."""
    prompt: float
    """The rate of arrivals that find a free server."""
    late: float = 0.0
    """The rate of those that find more than K waiting."""
    overhang: float = 0.0
    """E[number waiting; more than K waiting]."""


def law(
    traffic: Traffic,
    servers: float,
    places: int | None,
    theta: float,
    depth: int,
    rest: float,
    budget: work.Budget,
) -> Law:
    """The law for checked arguments; `servers` may be fractional if there is one phase.

    K is `places`, or less where the levels above it hold a share of the queue below `rest`. An
    unlimited room without abandonment has its upper levels summed exactly, so K need not pass
    `depth`.
    """
    lam, mu, q = rates_of(traffic)
    d = len(lam)
    censored, below, exponent = _head(traffic, servers, budget)
    geometric = places is None and theta == 0
    passage, excursion = (
        _excursions(lam, servers * mu, q) if geometric else (0 * q, np.zeros((d, 3)))
    )
    last = depth if geometric else math.inf if places is None else places
    stay = stationary.longest_stay(traffic) if theta else 0.0
    most = stationary.most_stored(d)
    # In overload the queue grows until abandonment, or the end of the room, takes the excess.
    excess = (traffic.load - servers) * traffic.mean_service_rate
    least = 0 if excess < 0 else 1.1 * excess / theta if theta else last
    size = int(min(last, 256 + least))
    # The law at some place, over the chance of a queue, from which to forecast the far places.
    place, known = size, np.zeros(d)
    if excess >= 0 and theta:
        # Near its balance, the queue passes a place in a phase about once for each visit to it.
        visits, speed = theta - np.diag(q), lam + servers * mu + excess
        place, known = int(excess / theta), traffic.phase_probabilities * visits / (speed + visits)
    may_overflow = last > most
    while True:
        seconds = size * stationary.stored_level(d)
        if size > most:
            raise _too_long(most)
        if may_overflow and size > most / 16 and known.any():
            may_overflow = False  # one forecast is enough
            far = _forecast(traffic, servers, theta, known, place, most)
            if geometric:
                too_long = (far * lam) @ excursion[:, 1] > rest * lam.max()
            else:
                cut = _turned_away(traffic, far, servers * mu + theta * most)
                too_long = cut * (1 / theta + stay) > max(rest, 1e-290) if theta else cut > 1e-290
            if too_long:
                raise _too_long(most)
        down = servers * mu + theta * np.arange(size + 1.0)[:, None]
        shapes, exponents = budget.run(
            seconds, levels.stationary_levels, lam, down, q, censored, lam[:, None] * passage
        )
        largest = exponents.max()
        queue = np.ldexp(shapes, (exponents - largest)[:, None])
        time, late, overhang = (queue[-1] * lam) @ excursion
        # Each arrival that the cut turns away would have stayed at most 1/θ + h in the mean.
        # Without abandonment, a finite room is cut only where its probabilities have underflowed.
        cut = queue[-1] @ lam
        beyond = late if geometric else cut * (1 / theta + stay) if theta else cut and math.inf
        if size == last or beyond <= rest * ((queue @ lam).sum() if geometric else queue[1:].sum()):
            break
        if excess < 0:
            place, known = size // 2, queue[size // 2] / queue.sum()
        size = int(min(last, 4 * size, max(most, size + 1)))
    shift = int(exponents[0] + exponent - largest)
    idle, prompt = np.ldexp(shapes[0] @ below, min(shift, 0))
    scale = math.ldexp(1, -max(shift, 0))
    total = idle + scale * (queue.sum() + time)
    if not 0 < total < math.inf:
        raise ValueError("the rates of traffic are too far apart for double precision")
    scale /= total
    return Law(queue * scale, prompt / total, late * scale, (overhang + size * time) * scale)


def decay_rate(exits: Floats, q: Floats) -> float:
    """The rate at which the tail of a time falls, if it ends at the rate exits[j] in phase j."""
    d = len(exits)
    table, rows = levels.new_table(d, d)
    table[:, : 2 * d] = np.hstack([q, np.eye(d)])
    levels.absorb(table, exits, rows)
    return 1 / np.linalg.eigvals(table[:, d : 2 * d]).real.max()


def head_seconds(phases: int, servers: float) -> float:
    """The time that `law` takes for the levels at which a server is free."""
    return servers * work.level(phases) if phases > 1 else 0.0


def _too_long(most: int) -> ValueError:
    return ValueError(
        f"the queue needs more than {most} places, the limit for its number of phases: "
        "give more servers, fewer waiting_places or a higher abandonment_rate"
    )


def _forecast(
    traffic: Traffic, servers: float, theta: float, known: Floats, place: int, far: int
) -> Floats:
    """A low estimate of the law at the place `far`, from the law `known` at `place`.

    Both are relative to the chance of a queue. While the rates stay the same, the law falls by one
    matrix R from each place to the next, and a power of R leaps over a stretch of any length.
    Abandonment speeds up the departures along a stretch, which takes the rates at its far end.
    """
    lam, mu, q = rates_of(traffic)
    stretches = 64 if len(lam) <= 16 else 8  # fewer where each is dear
    length = math.ceil((far - place) / stretches)
    mass, ratio = 1.0, None
    for stretch in range(1, stretches + 1):
        if theta or ratio is None:
            down = servers * mu + theta * (place + stretch * length)
            ratio = np.linalg.matrix_power(_ratio(lam, down, q), length)
        mass += length * known.sum()
        known = known @ ratio
    return known / mass


def _ratio(up: Floats, down: Floats, q: Floats) -> Floats:
    """R, with π_(n+1) = π_n R, for a stable queue whose rates do not depend on its length."""
    d = len(up)
    passage, _ = _excursions(up, down, q)
    table, rows = levels.new_table(d, d)
    table[:, : 2 * d] = np.hstack([q + up[:, None] * passage, np.eye(d)])
    levels.absorb(table, down, rows)
    return up[:, None] * table[:, d : 2 * d]


def _turned_away(traffic: Traffic, law: Floats, down: Floats) -> float:
    """About the rate of lost arrivals, if the room ended at a place with this law and departures.

    A phase in which the queue rises keeps the room full for the rest of its visit.
    """
    lam, _, q = rates_of(traffic)
    rise = np.maximum(lam - down, 0)
    visits = -1 / np.diag(q) if len(lam) > 1 else 0.0
    return float(law @ np.maximum(lam, rise**2 * visits))


def _head(traffic: Traffic, servers: float, budget: work.Budget) -> tuple[Floats, Floats, int]:
    """T_C, and the mass and arrivals below level C as `ascent.ascend` gives them."""
    lam, mu, q = rates_of(traffic)
    d = len(lam)
    if d == 1 and servers > 0:
        log_b = poisson.log_erlang_b(float(servers), traffic.load)
        exponent = math.floor(-log_b / math.log(2))
        mass = -math.expm1(log_b) * math.exp(-log_b - exponent * math.log(2))
        return q.copy(), np.array([[mass, mass * lam[0]]]), exponent
    servers = checks.count("servers", servers, stationary.MAX_SERVERS)
    seconds = head_seconds(d, servers)
    _, table, exponent = budget.run(seconds, ascent.ascend, lam, mu, q, 0, servers, 0.0)
    return table[:, :d].copy(), table[:, d : d + 2], exponent


def _excursions(up: Floats, down: Floats, q: Floats) -> tuple[Floats, Floats]:
    """From level 1 of an endless queue until level 0: the phase law G at the end, of shape (d, d),
    and the mean time, number of arrivals and integral of the level, of shape (d, 3).

    This is the logarithmic reduction of Latouche and Ramaswami (1993), carrying rewards. Stage j
    follows the chain until it has moved 2^j levels. Nothing is subtracted.
    """
    d = len(up)
    moves, earned = np.hstack([np.diag(up), np.diag(down)]), np.column_stack([up**0, up, up**0])
    returns, reached = q, np.eye(d)
    passage, total = np.zeros((d, d)), np.zeros((d, 3))
    for stage in range(200):
        table, rows = levels.new_table(d, 2 * d + 3)
        table[:, : 3 * d + 3] = np.hstack([returns, moves, earned])
        levels.absorb(table, moves.sum(axis=1), rows)
        rise, fall, earned = np.hsplit(table[:, d : 3 * d + 3], [d, 2 * d])
        passage, total = passage + reached @ fall, total + reached @ earned
        reached = reached @ rise
        if not reached.any():
            return passage, total
        returns, moves = rise @ fall + fall @ rise, np.hstack([rise @ rise, fall @ fall])
        # The integral is of the height above the lower boundary, which now drops by 2^stage.
        lift = 2.0**stage * (earned[:, 0] + 2 * rise @ earned[:, 0])
        earned = earned + (rise + fall) @ earned
        earned[:, 2] += lift
    raise ConvergenceError("servers is too close to the load for double precision")
