"""Exact solvers for the Markov-modulated Erlang loss system and related queues.

Describe the arrivals and services as a `Traffic`, and hand it to a solver. Each module is loaded
when it is first asked for.

The papers' mathematics::

    loss              the loss system of Mandjes, Taylor and De Turck (2017), exactly
    closed_form       their formulas (11)-(14), in exact arithmetic
    fast_regime       their approximations for phases that change fast
    slow_regime       their series for phases that change slowly
    large_deviations  their blocking probability in large systems: decay rates and a saddle point
    waiting           the same traffic, with a waiting room and abandonment
    schedule          the same traffic, through a day of intervals with their own servers
    erlang            Erlang B and C, and their inverses
    birth_death       any birth-death queue
    transient         the loss system in time, after Abate and Whitt (1998)
    qed               admission control, after Janssen, van Leeuwaarden and Sanders (2013)
    bmap              batch arrivals on one server, after Choudhury and Whitt (1994), or on many
    markov            finite Markov chains
    inversion         Laplace inversion
    simulate          simulation, as an independent check

The planner's tool, in the repository's folder planner/, stands on that mathematics::

    call_log          read a log of calls or of counts
    fit               fit a model to it
    model             model files
    planning          measures and staffing for a model
    daily             from a log to a plan for the whole day

What several modules share is in the private package `_core`.

Examples
--------
>>> from mmloss import Traffic, loss
>>> traffic = Traffic([120, 20], [1, 1], [[-0.1, 0.1], [0.1, -0.1]])
>>> round(loss.solve(traffic, 100).blocking, 4)
0.1479
"""

import importlib
import pkgutil
import typing

if typing.TYPE_CHECKING:
    from mmloss.traffic import Traffic

__all__ = ["Traffic", "interpret_small_problems"]
__version__ = "1.3.0"

# In a checkout, the planner's modules are in a folder of their own, planner/src/mmloss.
__path__ = pkgutil.extend_path(__path__, __name__)

_MODULES = (
    "birth_death", "bmap", "call_log", "closed_form", "daily", "erlang", "fast_regime", "fit",
    "inversion", "large_deviations", "loss", "markov", "model", "planning", "qed", "schedule",
    "simulate", "slow_regime", "transient", "waiting",
)  # fmt: skip


def interpret_small_problems(enabled: bool = True) -> None:
    """Choose whether the solvers run as plain Python until they have had enough work to compile.

    Compiling a solver takes up to a quarter of a minute, and loading its cached code about a
    second. A small problem takes less than that in plain Python. So this is on at a prompt and in
    a notebook. It is off in a script, since the last bits of the two ways differ, and a result
    would then depend on the calls before it.

    Parameters
    ----------
    enabled : bool
        True for quick first answers. False for machine code alone, also in a notebook.

    Examples
    --------
    >>> import mmloss
    >>> mmloss.interpret_small_problems()
    >>> print(f"{mmloss.erlang.erlang_b(10, 5):.6f}")
    0.018385
    >>> mmloss.interpret_small_problems(False)
    """
    from mmloss._core.kernels import interpreter

    interpreter.settings.chosen = bool(enabled)


def __getattr__(name: str) -> typing.Any:
    if name == "Traffic":
        return importlib.import_module(f"{__name__}.traffic").Traffic
    if name in _MODULES or name == "traffic":
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    special = [name for name in globals() if name.startswith("__")]
    return sorted([*special, *__all__, *_MODULES, "traffic"])
