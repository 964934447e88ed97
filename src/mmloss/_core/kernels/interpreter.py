"""Run kernels as plain Python, for as long as that is quicker than compiling them.

Compiling takes seconds, and even loading numba and cached code takes longer than a small problem
does in Python. So the interpreter has an allowance of *steps*, which are turns of a loop, of about
a microsecond each. The call that overdraws it is undone and repeated in machine code, as are all
after it. So is a call in which Python raises an error where machine code would go on with an
infinity or a NaN.

At a prompt, each kernel has an allowance of its own, so that a large problem for one solver does
not make all the others compile. A command gives all kernels one allowance between them.

Machine code fuses multiplications with additions, so the last bits of the two can differ. That is
why a script interprets only if it asks to, and why no clock is read and no cache is consulted: the
same calls always take the same way.
"""

import math
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

STEPS = 1_000_000  # these take about as long as loading numba and its cached code
STEPS_OF_ARRAYS, ENTRIES_A_STEP = 15, 8  # the cost of a turn on whole arrays: fixed, and by length
_SHORT = 64  # a longer loop may be left early, and is paid for in stretches of this many turns


class GivenUp(Exception):
    """The call is left to machine code. Its arguments are as they were."""


class _Overdrawn(Exception):
    pass


@dataclass
class Allowance:
    steps: float = 0


@dataclass
class _Settings:
    chosen: bool | None = None  # by `mmloss.interpret_small_problems`
    shared: Allowance | None = None  # by a command


class _Thread(threading.local):
    paying: Allowance | None = None  # for the kernel that is being interpreted


settings = _Settings()
_thread = _Thread()
_NOTHING = Allowance()


@contextmanager
def allowing(steps: float) -> Iterator[Allowance]:
    """Within this block, kernels are interpreted until they have taken this many steps in all."""
    settings.shared = Allowance(steps)
    try:
        yield settings.shared
    finally:
        settings.shared = None


def allowance_for(own: Allowance) -> Allowance:
    """What pays for a call of the kernel whose own allowance this is."""
    wanted = _is_at_a_prompt() if settings.chosen is None else settings.chosen
    return _thread.paying or settings.shared or (own if wanted else _NOTHING)


def _is_at_a_prompt() -> bool:
    """Python's own prompt sets sys.ps1, and so do IPython and Jupyter."""
    return "ps1" in sys.__dict__ or bool(sys.flags.interactive)


def spend(steps: float) -> None:
    """Charge the allowance. Outside the interpreter, as under NUMBA_DISABLE_JIT, work is free."""
    if allowance := _thread.paying:
        if allowance.steps <= steps:
            raise _Overdrawn
        allowance.steps -= steps


def run(function: Callable[..., Any], arguments: tuple, allowance: Allowance) -> Any:
    """What the compiled function would return, or GivenUp."""
    if _thread.paying:
        return _metered(function)(*arguments)
    writable = [x for x in arguments if isinstance(x, np.ndarray) and x.flags.writeable]
    if sum(array.size for array in writable) >= ENTRIES_A_STEP * allowance.steps:
        allowance.steps = 0  # nothing is left, or the problem is too large even to copy
        raise GivenUp
    originals = [array.copy() for array in writable]
    _thread.paying = allowance
    try:
        with np.errstate(all="ignore"):
            return _unboxed(_metered(function)(*arguments))
    except (_Overdrawn, ArithmeticError, ValueError):
        allowance.steps = 0
        for array, original in zip(writable, originals, strict=True):
            if array.dtype != np.uint8:  # a flag that was raised meanwhile stays so
                array[...] = original
        raise GivenUp from None
    finally:
        _thread.paying = None


@cache
def _metered(function: Any) -> Callable[..., Any]:
    """The same code, with a `range` that charges for its turns and the logarithm of a processor."""
    names = function.__globals__ | {"range": _range, "math": _MATH}
    return FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)


def _range(*limits: int) -> Iterable[int]:
    turns = range(*limits)
    if len(turns) > _SHORT:
        return _in_stretches(turns)
    spend(len(turns) + 1)
    return turns


def _in_stretches(turns: range) -> Iterator[int]:
    for first in range(0, len(turns), _SHORT):
        spend(_SHORT)
        yield from turns[first : first + _SHORT]


def _log(x: float) -> float:
    """A probability of 0 is too ordinary to compile for."""
    return math.log(x) if x > 0 else float(np.log(x))


_MATH = SimpleNamespace(**vars(math) | {"log": _log})


def _unboxed(result: Any) -> Any:
    """Machine code returns Python's numbers, and not NumPy's."""
    if isinstance(result, tuple):
        return tuple(map(_unboxed, result))
    return result.item() if isinstance(result, np.generic) else result
