"""What a system's waiting room and patience mean for its measures and their limits."""

from typing import Literal


def held_from(waiting_places: int | None) -> Literal["arrival", "answer"]:
    """From when a call keeps a server busy: a line from its arrival, an agent from the answer."""
    return "arrival" if waiting_places == 0 else "answer"


def impossible(waiting_places: int | None, abandonment_rate: float) -> set[str]:
    """The measures that are 0 at any load. They are not shown, since 0% would read as a result."""
    if waiting_places == 0:
        return {"abandonment", "mean_wait"}
    never = {"blocking"} if waiting_places is None else set()
    return never if abandonment_rate else never | {"abandonment"}


def most_lost(limits: dict[str, float]) -> float:
    """The one limit on blocking that the targets come to without a queue; 1 if there is none.

    Whoever finds all servers busy is then lost, and all others are served at once.
    """
    most_late = 1 - limits.get("service_level", 0)
    return min(limits.get("blocking", 1), limits.get("delay", 1), most_late)
