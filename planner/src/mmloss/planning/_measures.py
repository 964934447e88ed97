"""What a number of servers achieves in a model."""

from __future__ import annotations

import math
import warnings
from dataclasses import asdict

import numpy as np

from mmloss import erlang, loss, waiting
from mmloss._core import checks, search
from mmloss.model import Model
from mmloss.planning import _systems

_FEW_SERVED = 1e-4  # a smaller share has lost too many digits by subtraction


def measures(
    model: Model, servers: int | None = None, *, within: float | None = None, redials: float = 0.0
) -> dict[str, float]:
    """The stationary measures of a model, from the solver that suits its room.

    Parameters
    ----------
    model : Model
        The system.
    servers : int, optional
        In place of the model's own.
    within : float, optional
        The time of the service level, in the unit of the model's rates.
    redials : float
        The share of blocked attempts that are made again, for Poisson traffic without a queue.
        This is the extended Erlang B formula: the load a of all attempts solves
        a = a₀ + redials · a · B(servers, a), where a₀ is the load of first attempts. It takes the
        redials for Poisson traffic too, so it is optimistic if callers try again at once.

    Returns
    -------
    dict of str to float
        The fields of `loss.Measures` without a waiting room, and of `waiting.Measures` with one,
        to the accuracy and within the limits of their solvers. Also `occupancy`, the mean share
        of servers that are busy; with `within`, `service_level`; and with `redials`,
        `load_with_redials`, while the shares are then of all attempts.

        If there is a queue and the service rate follows the phase, `occupancy` needs
        `waiting.distribution`. Where that is refused, it is left out with a warning.

    Examples
    --------
    >>> from mmloss import Traffic, planning
    >>> from mmloss.model import Model
    >>> lines = Model(Traffic.poisson(28, 1), servers=35)
    >>> round(planning.measures(lines, redials=0.5)["blocking"], 6)
    0.037781
    """
    redials = _systems.checked_redials(model, redials)
    servers = checked_servers(model, servers)
    if within is not None:
        within = checks.number("within=", within, checks.nonnegative)
    found = solved(model, servers, within, redials)
    try:
        found["occupancy"] = occupancy(model, servers, found)
    except ValueError as error:
        warnings.warn(f"the occupancy is left out: {error}", stacklevel=2)
    return found


def checked_servers(model: Model, servers: int | None) -> int:
    servers = model.servers if servers is None else servers
    if servers is None:
        raise ValueError("the model has no servers; give servers=")
    return checks.count("servers", servers, loss.MAX_SERVERS)


def solved(model: Model, servers: int, within: float | None, redials: float) -> dict[str, float]:
    """All measures but the occupancy, for checked arguments."""
    if not model.traffic.load:
        servers = max(servers, 1)  # without calls nobody is lost or kept waiting, even by none
    elif redials:
        model = _systems.at_load(model, _load_with_redials(model.traffic.load, servers, redials))
    traffic, room = model.traffic, _systems.room(model)
    if model.waiting_places == 0:
        found = asdict(loss.solve(traffic, servers))
    else:
        try:
            found = asdict(waiting.solve(traffic, servers, *room))
        except waiting.UnstableError as error:
            raise waiting.UnstableError(
                f"{error}. Callers wait here for as long as it takes: give abandonment_rate= if "
                "they give up, or waiting_places=0 if they are lost"
            ) from None
    if within is not None:
        found["service_level"] = float(waiting.service_level(traffic, servers, within, *room))
    if redials:
        found["load_with_redials"] = traffic.load
    return found


def occupancy(model: Model, servers: int, found: dict[str, float]) -> float:
    """The mean share of servers that are busy, given what `solved` found."""
    traffic = model.traffic
    if not servers or not traffic.load:
        return 0.0
    served = 1 - found["blocking"] - found.get("abandonment", 0)
    if model.waiting_places == 0:
        busy = found["mean"]
    elif _systems.has_one_service_rate(traffic) and served > _FEW_SERVED:
        busy = traffic.load * served  # Little's law
    else:
        law = waiting.distribution(traffic, servers, *_systems.room(model)).sum(axis=1)
        busy = float(np.minimum(np.arange(len(law)), servers) @ law)
    return min(max(busy / servers, 0.0), 1.0)


def _load_with_redials(load: float, servers: int, redials: float) -> float:
    """The load of all attempts, given the `load` of first attempts."""
    if redials == 1 and servers <= load:
        raise waiting.UnstableError(
            f"no steady state: if every blocked caller tries again, {load:.5g} erlangs need at "
            f"least {math.floor(load) + 1} servers"
        )

    def excess(attempts: float) -> float:
        first_attempts = attempts * (1 - redials * float(erlang.erlang_b(servers, attempts)))
        return first_attempts - load

    return search.root(excess, load)
