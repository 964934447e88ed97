"""A delay under phase-type service is itself of phase type. Time is in mean service times.

Picture the work in the system as a stack, with each new batch laid on top, one service after
another and one phase of service after another. Read from the bottom up, the stack is a Markov
chain, whose state says which phase of which service lies at that height. The workload is the
height at which this chain ends. This is the argument of Sengupta (1989), for batches.

A state is (j, i, a): j services of the batch lie above, the service is in phase i, and the batch
left the arrivals in phase a. With the row v of the mean work laid down in each state,

    P(workload > x) = v exp(Sx) e,    S = (moves within a batch) + Ψ (arrivals of batches),

where Ψ gives the arrivals' phase once the server has worked back down to that height. Reversing S
with respect to v gives a chain whose rates are all sums of positive terms.
"""

from dataclasses import dataclass

import numpy as np

from mmloss._core import checks
from mmloss._core.checks import Floats
from mmloss._core.records import compared_by_value
from mmloss.bmap._g_matrix import busy_period, exponential, rest_of_a_service
from mmloss.bmap._phase_type import PhaseType, until_exit, with_exit

_MAX_STATES = 1000
_SQUARINGS = 38  # these part modes whose rates differ by 1e-10, but not those parted by rounding
_PRODUCTS = 150  # of matrices, about, in one exponential


@compared_by_value
@dataclass(frozen=True)
class PhaseTail:
    """One delay in one queue: P(W > x) = `start` exp(Tx) e, for T of these rates and exits."""

    start: Floats
    rates: Floats
    exits: Floats
    eta: float

    def at_zero(self) -> float:
        return float(self.start.sum())

    def mean(self) -> float:
        return float(self.start @ self._sojourns().sum(axis=1))

    def asymptotic_constant(self) -> float:
        """Under a high power P of (−T)⁻¹ only the slowest mode is left, as αλⁿ. P² gives αλ²ⁿ."""
        power = self._sojourns()
        for _ in range(_SQUARINGS):
            power /= power.trace()
            power = power @ power
        power /= power.trace()
        once, twice = self.start @ power.sum(axis=1), self.start @ power @ power.sum(axis=1)
        return float(once * (once / twice)) if twice else 0.0

    def tail(self, x: float) -> float:
        moved, _ = exponential(with_exit(self.rates, self.exits) * x)
        return float(self.start @ moved[1:, 1:].sum(axis=1))

    def seconds(self, x: float) -> float:
        """About how long `tail` takes."""
        return _PRODUCTS * (3e-6 + 5e-11 * len(self.start) ** 3)

    def _sojourns(self) -> Floats:
        return until_exit(self.rates, self.exits, np.eye(len(self.start)))


def phase_tail(
    matrices: Floats, phases: Floats, load: float, service: PhaseType, eta: float, of_customer: bool
) -> PhaseTail:
    """The wait of a customer, or else the workload. The service has the mean 1."""
    batches, d, m = matrices[1:], len(phases), len(service.initial)
    states = len(batches) * m * d
    name = "the largest batch, times the phases of arrivals, times those of service,"
    checks.count(name, states, _MAX_STATES)
    period = busy_period(matrices, phases, load, service)

    # The rates by which a batch starts a state, from each phase of the arrivals.
    arriving = np.einsum("jba,i->bjia", batches, service.initial).reshape(d, states)
    next_service = np.kron(
        np.eye(len(batches), k=-1), np.outer(service.exit_rates, service.initial)
    )
    within = np.kron(np.eye(len(batches)), service.generator) + next_service
    worked_off = [rest_of_a_service(period.generator, service)]
    for _ in batches[1:]:
        worked_off.append(worked_off[-1] @ period.g_matrix)
    psi = np.reshape(worked_off, (states, d))
    stack = np.kron(within, np.eye(d)) + psi @ arriving

    more_than = np.cumsum((phases @ batches)[::-1], axis=0)[::-1]  # rates of batches of over j
    in_phase = service.initial @ until_exit(service.generator, service.exit_rates, np.eye(m))
    laid_down = np.einsum("ja,i->jia", more_than, in_phase).ravel()

    # A customer waits for the height at which its own service is laid down.
    begins = psi @ batches.sum(axis=(0, 2)) + np.repeat(next_service.sum(axis=1), d)
    start = laid_down * begins / load if of_customer else laid_down

    used = laid_down > 0
    v = laid_down[used]
    reversed_rates = stack[np.ix_(used, used)].T * v / v[:, None]
    return PhaseTail(start[used], reversed_rates, (period.idle @ arriving)[used] / v, eta)
