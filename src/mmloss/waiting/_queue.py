"""The stationary law of a modulated queue on the levels at which all C servers are busy.

The levels below C, the head, are eliminated in one pass. Place n is the level with n customers
waiting, each of whom abandons at the rate θ. The law is solved on the places 0 to K, and K grows
until the places above it do not matter. Whether they do depends on the kind of room:

- Unlimited and without abandonment, it is geometric: all places are alike, so those above K are
  summed exactly, as excursions that start and end at K.
- With abandonment, it is cut at K, and the arrivals that this turns away bound the error.
- Finite and without abandonment, it is cut only where its probabilities have underflowed.

Before K grows large, a forecast refuses a queue that even the greatest K would not hold.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmloss._core import chains, checks, stationary, work
from mmloss._core.checks import Floats
from mmloss._core.errors import ConvergenceError
from mmloss._core.kernels import ascent, levels, poisson
from mmloss._core.traffic import Traffic, rates_of
from mmloss.waiting import _forecast

_FIRST_PLACES = 256  # the first K, beyond what an overload is sure to fill
_BALANCE_MARGIN = 1.1  # on the length at which abandonment takes the excess of an overload
_GROWTH = 4  # from one K to the next
_FORECAST_FROM = 1 / 16  # the share of the limit on K past which a forecast is worth its cost
_ROUNDING_MARGIN = 1.001  # a forecast refuses only if it misses by this factor
_ABANDONMENT_MARGIN = 2  # or by this, since it also understates the chance of a queue a little
_CLEAR_OF_UNDERFLOW = 1e-321  # a sum over the phases that is this large has a term above 0
_STAGES = 200  # of logarithmic reduction, which then has seen 2^200 places


class TooLong(ValueError):
    """The queue has more places than can be stored."""


@dataclass(frozen=True)
class Law:
    """Probabilities of n customers waiting, and sums over the other levels. All have one norm.

    Attributes
    ----------
    queue : ndarray, shape (K + 1, d)
        P(all servers busy, n waiting, phase j).
    prompt : float
        The rate of arrivals that find a free server.
    late : float
        The rate of those that find more than K waiting.
    overhang : float
        E[number waiting; more than K waiting].
    """

    queue: Floats
    prompt: float
    late: float
    overhang: float


def law(
    traffic: Traffic,
    servers: float,
    places: int | None,
    theta: float,
    depth: int,
    rest: float,
    budget: work.Budget,
    final_rest: Callable[[], float] | None = None,
) -> Law:
    """The law for checked arguments; `servers` may be fractional if there is one phase.

    K is `places`, or less where the levels above it hold a share of the queue below `rest`. In a
    geometric room K need not pass `depth`. A caller that will come back for a smaller `rest` gives
    it as `final_rest`, so that a queue too long for that one is refused now.
    """
    censored, below, head_exponent = _head(traffic, servers, budget)
    room = _Room(traffic, servers, places, theta, depth, rest)
    shapes, exponents, queue = room.solve(censored, budget, final_rest or (lambda: rest))
    mass_above, late, height_above = room.above(queue[-1])

    # The head is 2^shift times as heavy as it looks. The lighter of head and queue is scaled down.
    shift = int(exponents[0] + head_exponent)
    idle, prompt = np.ldexp(shapes[0] @ below, min(shift, 0))
    scale = math.ldexp(1, -max(shift, 0))
    total = idle + scale * (queue.sum() + mass_above)
    if not 0 < total < math.inf:
        raise stationary.too_far_apart("traffic")
    scale /= total
    overhang = height_above + (len(queue) - 1) * mass_above
    return Law(queue * scale, prompt / total, late * scale, overhang * scale)


def share_beyond(traffic: Traffic, servers: float, place: int, budget: work.Budget) -> float:
    """The share of the delayed who find more than `place` waiting, in a stable geometric room."""
    lam, mu, q = rates_of(traffic)
    censored, _, _ = _head(traffic, servers, budget)
    passage, excursion = _excursions(lam, servers * mu, q)
    returns = lam[:, None] * passage
    phases, log_near = _forecast.last_place(
        lam, servers * mu, 0.0, q, censored, returns, lam, place
    )
    if not math.isfinite(log_near):
        return 0.0
    late = float(phases @ (lam * excursion[:, 1]))
    return math.exp(math.log(late) - np.logaddexp(math.log(late), log_near)) if late else 0.0


def decay_rate(exits: Floats, q: Floats) -> float:
    """The rate at which the tail of a time falls, if it ends at the rate exits[j] in phase j."""
    return 1 / np.linalg.eigvals(chains.sojourns(q, exits)).real.max()


def head_seconds(phases: int, servers: float) -> float:
    """The time that `law` takes for the levels at which a server is free."""
    return servers * work.level(phases) if phases > 1 else 0.0


class _Room:
    """The places of a queue, and how many of them must be solved."""

    def __init__(
        self,
        traffic: Traffic,
        servers: float,
        places: int | None,
        theta: float,
        depth: int,
        rest: float,
    ) -> None:
        lam, mu, q = rates_of(traffic)
        self.traffic, self.theta, self.rest = traffic, theta, rest
        self.service = servers * mu  # the rate of departures from the servers, in each phase
        self.excess = (traffic.load - servers) * traffic.mean_service_rate  # of arrivals over those
        self.most = stationary.most_stored(traffic.phases)
        self.geometric = places is None and theta == 0
        # An arrival stays at most this long in the mean: its patience, and then its service.
        self.stay = 1 / theta + stationary.longest_stay(traffic) if theta else math.inf
        self.last: float  # the K at which there is nothing more to ask
        if self.geometric:
            self.last = depth
            self.passage, self.excursion = _excursions(lam, self.service, q)
        else:
            self.last = math.inf if places is None else places
            self.passage, self.excursion = np.zeros_like(q), np.zeros((traffic.phases, 3))

    def solve(
        self, censored: Floats, budget: work.Budget, final_rest: Callable[[], float]
    ) -> tuple[Floats, np.ndarray, Floats]:
        """Shapes, exponents of at most 0, and the weights shapes · 2^exponents of places 0 to K."""
        lam, _, q = rates_of(self.traffic)
        returns = lam[:, None] * self.passage
        size = self._first_size()
        may_outgrow = self.last > self.most
        while size <= self.most:
            if may_outgrow and size > _FORECAST_FROM * self.most:
                if self._will_outgrow(censored, returns, final_rest()):
                    break
                may_outgrow = False
            down = self.service + self.theta * np.arange(size + 1.0)[:, None]
            seconds = size * stationary.stored_level(len(lam))
            shapes, exponents = budget.run(
                seconds, levels.stationary_levels, lam, down, q, censored, returns
            )
            exponents -= exponents.max()
            queue = np.ldexp(shapes, exponents[:, None])
            if size == self.last or self._is_long_enough(queue):
                return shapes, exponents, queue
            ceiling = max(self.most, size + 1)  # the limit itself is tried before it is passed
            size = int(min(self.last, _GROWTH * size, ceiling))
        raise TooLong(
            f"the queue needs more than {self.most} places, the limit for its number of phases: "
            "it is shorter with more servers, fewer waiting_places or a higher abandonment_rate"
        )

    def above(self, weights: Floats) -> Floats:
        """The mass, arrivals and summed height above a place of these weights; 0 if it is a cut."""
        return (weights * self.traffic.arrival_rates) @ self.excursion

    def _first_size(self) -> int:
        """In overload the queue grows until abandonment, or the room's end, takes the excess."""
        if self.excess < 0:
            filled = 0.0
        elif self.theta:
            filled = _BALANCE_MARGIN * self.excess / self.theta
        else:
            filled = self.last
        return int(min(self.last, _FIRST_PLACES + filled))

    def _is_long_enough(self, queue: Floats) -> bool:
        """Whether the places above these hold less than the share `rest` of the queue."""
        lam = self.traffic.arrival_rates
        if self.geometric:
            _, late, _ = self.above(queue[-1])
            return late <= self.rest * (queue @ lam).sum()
        turned_away = queue[-1] @ lam
        if self.theta:
            return turned_away * self.stay <= self.rest * queue[1:].sum()
        return turned_away == 0

    def _will_outgrow(self, censored: Floats, returns: Floats, rest: float) -> bool:
        """Whether `_is_long_enough` is sure to fail for this `rest`, even on the most places."""
        lam, _, q = rates_of(self.traffic)
        # It compares the last place, weighed by `left_out`, with all places, weighed by `kept`.
        kept, left_out, margin = np.ones_like(lam), lam, _ROUNDING_MARGIN
        if self.geometric:
            kept, left_out = lam, lam * self.excursion[:, 1]
        elif self.theta:
            left_out, margin = lam * self.stay, _ABANDONMENT_MARGIN
        else:
            rest = 0.0
        phases, log_kept = _forecast.last_place(
            lam, self.service, self.theta, q, censored, returns, kept, self.most
        )
        # The least of the products that it forms, any of which may underflow and so pass.
        least = np.minimum(np.minimum(lam, left_out), 1) * min(kept.max(), 1)
        with np.errstate(all="ignore"):
            matters = np.log(phases @ left_out) - log_kept > np.log(margin * rest)
            is_visible = np.log(phases @ least) - log_kept > np.log(_CLEAR_OF_UNDERFLOW)
        return bool(matters and is_visible)


def _head(traffic: Traffic, servers: float, budget: work.Budget) -> tuple[Floats, Floats, int]:
    """T_C, and the mass and arrivals below level C as `ascent.ascend` gives them."""
    lam, mu, q = rates_of(traffic)
    d = len(lam)
    if d == 1 and servers > 0:
        # The mass is (1 − B)/B, for Erlang's B, which takes fractional servers too.
        log_b = poisson.log_erlang_b(float(servers), traffic.load)
        exponent = math.floor(-log_b / math.log(2))
        mass = -math.expm1(log_b) * math.exp(-log_b - exponent * math.log(2))
        return q.copy(), np.array([[mass, mass * lam[0]]]), exponent
    servers = checks.count("servers", servers, stationary.MAX_SERVERS)
    seconds = head_seconds(d, servers)
    _, table, exponent = budget.run(seconds, ascent.ascend, lam, mu, q, 0, servers, 0.0)
    return table[:, :d].copy(), table[:, d : d + 2], exponent


def _excursions(up: Floats, down: Floats, q: Floats) -> tuple[Floats, Floats]:
    """What happens in an endless queue from level 1 until it first reaches level 0.

    Returns the phase law G at the end, of shape (d, d), and three rewards, of shape (d, 3): the
    mean time, number of arrivals and integral of the level.

    This is the logarithmic reduction of Latouche and Ramaswami (1993), carrying rewards. Stage j
    follows the chain until it has moved 2^j levels. Nothing is subtracted.
    """
    d = len(up)
    returns = q  # the changes of phase that leave the level as it is
    moves = np.hstack([np.diag(up), np.diag(down)])
    earned = np.column_stack([np.ones(d), up, np.ones(d)])
    reached = np.eye(d)  # the chance of having risen at every stage so far
    passage, total = np.zeros((d, d)), np.zeros((d, 3))
    width = 3 * d + 3
    for stage in range(_STAGES):
        table, rows = levels.new_table(d, width - d)
        table[:, :width] = np.hstack([returns, moves, earned])
        levels.absorb(table, moves.sum(axis=1), rows)
        rise, fall, earned = np.hsplit(table[:, d:width], [d, 2 * d])
        passage += reached @ fall
        total += reached @ earned
        reached = reached @ rise
        if not reached.any():
            return passage, total

        # Two moves of this stage make one of the next, or a return.
        returns = rise @ fall + fall @ rise
        moves = np.hstack([rise @ rise, fall @ fall])
        # The integral is of the height above the lower boundary, which drops by 2^stage.
        time = earned[:, 0]
        lift = 2.0**stage * (time + 2 * rise @ time)
        earned = earned + (rise + fall) @ earned
        earned[:, 2] += lift
    raise ConvergenceError("servers is too close to the load for double precision")
