"""A planner's questions about a `Model`, whatever its waiting room.

Each function chooses the solver that the model needs: `mmloss.loss` without a waiting room, and
`mmloss.waiting` with one. To those it adds occupancy, shrinkage and redials. Times are in the unit
of the model's rates, and shares are fractions.

Of traffic, servers and `Targets`, any two give the third::

    measures           what some servers achieve
    required_servers   the fewest servers that meet the targets; `staff` adds shrinkage
    greatest_load      the most traffic for which some servers meet the targets
"""

from mmloss.planning._measures import measures
from mmloss.planning._staffing import Staffing, greatest_load, required_servers, staff
from mmloss.planning._systems import describe, formula, poisson
from mmloss.planning._targets import Targets

__all__ = [
    "Staffing",
    "Targets",
    "describe",
    "formula",
    "greatest_load",
    "measures",
    "poisson",
    "required_servers",
    "staff",
]
