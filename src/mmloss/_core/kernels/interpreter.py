"""Run kernels as plain Python, for as long as that is quicker than compiling them.

Compiling takes seconds, and even loading numba and cached code takes longer than a small problem
does in Python. So a command gives the interpreter an allowance of *steps*, which are turns of a
loop, of about a microsecond each. The call that overdraws it is undone and repeated in machine
code, as are all after it. So is a call in which Python raises an error where machine code would go
on with an infinity or a NaN.

Machine code fuses multiplications with additions, so the last bits of the two can differ. That is
why the library alone never interprets, and why no clock is read and no cache is consulted: the
same command always takes the same way.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

STEPS_OF_ARRAYS, ENTRIES_A_STEP = 15, 8  # the cost of a turn on whole arrays: fixed, and by length
_SHORT = 64  # a longer loop may be left early, and is paid for in stretches of this many turns


class GivenUp(Exception):
    """The call is left to machine code. Its arguments are as they were."""


class _Overdrawn(Exception):
    pass


@dataclass
class _Allowance:
    steps: float = 0


class _Thread(threading.local):
    in_kernel = False


allowance = _Allowance()
_thread = _Thread()


@contextmanager
def allowing(steps: float) -> Iterator[None]:
    """Within this block, kernels are interpreted until they have taken this many steps in all."""
    allowance.steps = steps
    try:
        yield
    finally:
        allowance.steps = 0


def spend(steps: float) -> None:
    """Charge the allowance. Outside the interpreter, as under NUMBA_DISABLE_JIT, work is free."""
    if allowance.steps > steps:
        allowance.steps -= steps
    elif _thread.in_kernel:
        raise _Overdrawn


def run(function: Callable[..., Any], arguments: tuple) -> Any:
    """What the compiled function would return, or GivenUp."""
    if _thread.in_kernel:
        return _metered(function)(*arguments)
    writable = [x for x in arguments if isinstance(x, np.ndarray) and x.flags.writeable]
    originals = [array.copy() for array in writable]
    _thread.in_kernel = True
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
        _thread.in_kernel = False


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
