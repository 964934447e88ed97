"""Which system a model is: in words, by name, and as Erlang's formulas see it."""

from __future__ import annotations

from dataclasses import replace

from mmloss._core import checks
from mmloss._planner import units
from mmloss.model import Model
from mmloss.traffic import Traffic


def describe(model: Model, *, redials: float = 0.0) -> str:
    """Say in words which system a model is: the arrivals, the room and the patience.

    Parameters
    ----------
    model : Model
        The system. Its `servers` are left out of the description.
    redials : float
        The share of blocked attempts that are made again, as in `measures`.

    Returns
    -------
    str
        Two sentences, on a line each.

    Examples
    --------
    >>> from mmloss import Traffic, planning
    >>> from mmloss.model import Model
    >>> print(planning.describe(Model(Traffic.poisson(4, 0.25), None, 5, 0.5, "min")))
    Poisson arrivals; exponential handling times, 4 min on average.
    Callers wait in a room of 5 places, or are lost if it is full; exponential patience, 2 min on average.
    """  # noqa: E501
    redials = checked_redials(model, redials)
    return f"{_traffic_in_words(model)}.\n{_room_in_words(model, redials)}."


def formula(model: Model, *, redials: float = 0.0) -> str:
    """The name of the classical formula for the model's room and patience.

    Parameters
    ----------
    model : Model
        The system. The formula is exact only if it has one phase.
    redials : float
        The share of blocked attempts that are made again, as in `measures`.

    Returns
    -------
    str
        "Erlang B", "Extended Erlang B", "Erlang C", "Erlang A" or "M/M/s/N".

    Examples
    --------
    >>> from mmloss import Traffic, planning
    >>> from mmloss.model import Model
    >>> planning.formula(Model(Traffic.poisson(4, 0.25), waiting_places=None))
    'Erlang C'
    """
    if checked_redials(model, redials):
        return "Extended Erlang B"
    if model.waiting_places == 0:
        return "Erlang B"
    if model.abandonment_rate:
        return "Erlang A"
    return "Erlang C" if model.waiting_places is None else "M/M/s/N"


def poisson(model: Model) -> Model:
    """The model as Erlang's formulas see it: without bursts.

    Parameters
    ----------
    model : Model
        Any model.

    Returns
    -------
    Model
        The same servers, room and patience, with one phase at the mean rates.

    Examples
    --------
    >>> from mmloss import Traffic, planning
    >>> from mmloss.model import Model
    >>> bursty = Model(Traffic([12, 2], [1, 1], [[-1, 1], [1, -1]]))
    >>> planning.poisson(bursty).traffic.arrival_rates
    array([7.])
    """
    traffic = _checked(model).traffic
    steady = Traffic.poisson(traffic.mean_arrival_rate, traffic.mean_service_rate)
    return replace(model, traffic=steady)


def _checked(model: Model) -> Model:
    if not isinstance(model, Model):
        raise ValueError(f"model must be a mmloss.model.Model, but is a {type(model).__name__}")
    return model


def checked_redials(model: Model, redials: float) -> float:
    _checked(model)
    redials = checks.number("redials=", redials, checks.nonnegative)
    checks.refuse(redials > 1, "redials=", redials, "be a share of at most 1")
    if redials and model.waiting_places != 0:
        raise ValueError("redials= is for a system without a queue: give waiting_places=0")
    if redials and model.traffic.phases > 1:
        raise ValueError("redials= needs Poisson traffic, which is a model of one phase")
    return redials


def at_load(model: Model, load: float) -> Model:
    """The model with all its arrival rates scaled so that it offers `load` erlangs."""
    traffic = model.traffic
    arrival_rates = traffic.arrival_rates / traffic.load * load
    return replace(model, traffic=Traffic(arrival_rates, traffic.service_rates, traffic.generator))


def room(model: Model) -> tuple[int | None, float]:
    """The arguments that describe the queue to the functions of `mmloss.waiting`."""
    return model.waiting_places, model.abandonment_rate


def has_one_service_rate(traffic: Traffic) -> bool:
    return bool(traffic.service_rates.min() == traffic.service_rates.max())


def _traffic_in_words(model: Model) -> str:
    traffic = model.traffic
    arrivals = "Poisson arrivals"
    if traffic.phases > 1:
        arrivals = f"Traffic in {traffic.phases} phases"
    if not has_one_service_rate(traffic):
        return f"{arrivals}; exponential handling at a rate that follows the phase"
    return f"{arrivals}; exponential handling times{_mean(traffic.mean_service_rate, model)}"


def _room_in_words(model: Model, redials: float) -> str:
    places = model.waiting_places
    if places == 0:
        lost = "No waiting room: calls that find all servers busy are lost"
        return f"{lost}, and {100 * redials:.4g}% of those try again" if redials else lost
    where = "an unlimited room"
    if places is not None:
        size = "1 place" if places == 1 else f"{places} places"
        where = f"a room of {size}, or are lost if it is full"
    patience = "their patience is unlimited, so nobody gives up"
    if model.abandonment_rate:
        patience = f"exponential patience{_mean(model.abandonment_rate, model)}"
    return f"Callers wait in {where}; {patience}"


def _mean(rate: float, model: Model) -> str:
    """A clause on the mean of an exponential time."""
    if unit := units.seconds(model.time_unit):
        return f", {units.in_words(unit / rate)} on average"
    if model.time_unit:
        return f", {1 / rate:.4g} {model.time_unit} on average"
    return f", of mean {1 / rate:.4g}"
