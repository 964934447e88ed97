"""Targets, and which of them mean something for a model."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, fields

from mmloss._core import checks
from mmloss.model import Model

_TIMES = ("within", "mean_wait")
_ADD_A_QUEUE = "to let callers wait, give waiting_places=None, or a number of places"


@dataclass(frozen=True, kw_only=True)
class Targets:
    """What a system must achieve. All that are given must hold at once.

    Shares are fractions, and times are in the unit of the model's rates.

    Attributes
    ----------
    blocking : float, optional
        The greatest share of calls that may be turned away.
    delay : float, optional
        The greatest share of calls that may find all servers busy.
    abandonment : float, optional
        The greatest share of calls that may give up waiting.
    service_level : float, optional
        The least share of all calls whose service must start in time. It needs `within`.
    within : float, optional
        The wait that is still in time.
    mean_wait : float, optional
        The longest mean time in the queue.
    occupancy : float, optional
        The greatest share of its time that a server may be busy, on average.

    Examples
    --------
    >>> from mmloss import planning
    >>> planning.Targets(service_level=0.8, within=20, occupancy=0.85).limits
    {'service_level': 0.8, 'occupancy': 0.85}
    """

    blocking: float | None = None
    delay: float | None = None
    abandonment: float | None = None
    service_level: float | None = None
    within: float | None = None
    mean_wait: float | None = None
    occupancy: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None:
                object.__setattr__(self, field.name, _checked_value(field.name, value))
        if self.service_level is not None and self.within is None:
            raise ValueError("service_level= needs within=: the time to answer in, such as 20s")

    @property
    def limits(self) -> dict[str, float]:
        """The targets that are set, by the name of their measure. `within` is not one."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        del given["within"]
        return {name: limit for name, limit in given.items() if limit is not None}


def binding(model: Model, targets: Targets) -> dict[str, float]:
    """The limits that the model could miss. Warns of the others, and refuses if none is left."""
    if not isinstance(targets, Targets):
        raise ValueError(f"targets must be a planning.Targets, but is a {type(targets).__name__}")
    limits = targets.limits
    if not limits:
        raise ValueError(
            "give a target: blocking=, delay=, abandonment=, service_level=, mean_wait= "
            "or occupancy="
        )
    void = {}
    for name, limit in limits.items():
        if reason := _why_void(model, name, limit):
            void[name] = f"{name}= is no target here: {reason}"
    if len(void) == len(limits):
        raise ValueError(". ".join(void.values()))
    limits = {name: limit for name, limit in limits.items() if name not in void}
    for caution in [*void.values(), *_cautions(model, limits)]:
        warnings.warn(caution, stacklevel=3)
    return limits


def _cautions(model: Model, limits: dict[str, float]) -> Iterator[str]:
    """How these limits can be met in a way that was probably not meant."""
    if "service_level" in limits and model.waiting_places == 0:
        yield (
            "nobody waits in this system, so service_level= only counts the calls that are not "
            f"lost, and within= has no effect; {_ADD_A_QUEUE}"
        )
    if limits.get("mean_wait", 0) * model.abandonment_rate >= 1:
        yield "mean_wait= is always met, since callers give up sooner on average"
    if model.waiting_places and limits.keys() <= {"abandonment", "mean_wait"}:
        yield (
            "calls that find the room full neither wait nor give up, so these targets can be met "
            "by turning most calls away; add blocking= or service_level="
        )


def _why_void(model: Model, name: str, limit: float) -> str | None:
    if name == "blocking" and model.waiting_places is None:
        return (
            "an unlimited waiting room turns nobody away; for a system that loses calls, give "
            "waiting_places=0, or a number of places"
        )
    if name in ("abandonment", "mean_wait") and model.waiting_places == 0:
        return f"nobody waits without a waiting room; {_ADD_A_QUEUE}"
    if name == "abandonment" and not model.abandonment_rate:
        return "nobody gives up unless abandonment_rate= is given"
    if name == "occupancy" and limit == 1:
        return "no server is busy more than 100% of the time"
    return None


def _checked_value(name: str, value: float) -> float:
    quoted = f"{name}="
    value = checks.number(quoted, value, checks.nonnegative)
    if value == 0 and name == "service_level":
        raise ValueError(f"{quoted} must be more than 0")
    if value == 0 and name != "within":
        raise ValueError(f"{quoted} 0 cannot be met by any number of servers")
    if name in _TIMES or (name == "occupancy" and value == 1):
        return value
    return checks.number(quoted, value, checks.probability)
