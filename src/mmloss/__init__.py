"""Exact solvers for the Markov-modulated Erlang loss system and related queues.

The solvers are submodules, such as `mmloss.loss`. Each is loaded when it is first asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mmloss.traffic import Traffic

__all__ = ["Traffic"]

_MODULES = (
    "birth_death", "bmap", "call_log", "closed_form", "erlang", "fast_regime", "fit", "inversion",
    "loss", "markov", "model", "planning", "qed", "simulate", "slow_regime", "transient",
    "waiting",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    if name == "Traffic":
        return import_module(f"{__name__}.traffic").Traffic
    if name in _MODULES or name == "traffic":
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_MODULES})
