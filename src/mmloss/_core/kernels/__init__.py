"""Compiled loops. They check nothing: the public modules do.

Python cannot interrupt compiled code. So a loop that may be long takes a flag, `stop`, as its last
argument, and gives up as soon as that is raised, with a meaningless result. See `work.py`.

numba is imported when the first kernel is compiled. A small problem can be spared that:
see `interpreter.py`. So a kernel must also be right as plain Python.
"""

import threading
from collections.abc import Callable, Iterable
from functools import update_wrapper
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mmloss._core.kernels import interpreter

Flag: TypeAlias = NDArray[np.uint8]  # one byte, raised if it is not 0

_ONE_AT_A_TIME = threading.Lock()


class Kernel:
    """A function that runs as machine code, unless the interpreter has been asked to try first."""

    def __init__(self, function: Callable[..., Any], inline: bool = False) -> None:
        update_wrapper(self, function)
        self.function, self.inline = function, inline
        self._allowance = interpreter.Allowance(interpreter.STEPS)
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        allowance = interpreter.allowance_for(self._allowance)
        if allowance.steps > 0:
            try:
                return interpreter.run(self.function, arguments, allowance)
            except interpreter.GivenUp:
                pass
        return (self._dispatcher or self.compiled())(*arguments)

    def interpreted(self, *arguments: Any) -> Any:
        """The result in plain Python, or GivenUp if the allowance does not cover it."""
        return interpreter.run(self.function, arguments, interpreter.allowance_for(self._allowance))

    def compiled(self) -> Any:
        """numba's version of the function."""
        from mmloss._core.kernels import compiler

        with _ONE_AT_A_TIME:
            if self._dispatcher is None:
                self._dispatcher = compiler.dispatcher(self.function, self.inline)
        return self._dispatcher

    @property
    def signatures(self) -> list:
        """The types of arguments for which there is machine code so far."""
        return getattr(self._dispatcher, "signatures", [])


def kernel(function: Callable[..., Any]) -> Any:
    """Make a function a `Kernel`. It takes no keywords."""
    return Kernel(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A `kernel` that is compiled into its callers, so that giving a step a name costs no time."""
    return Kernel(function, inline=True)


def raised(stop: Flag) -> int:
    """How a kernel looks at its flag."""
    return stop[0]


def align_stack() -> None:
    """Have the calling kernel keep its stack on a line of the cache. Uncompiled, it does nothing.

    A kernel with more vectors than registers keeps some on the stack. If those straddle two lines,
    it takes up to 70% longer, and whether they do depends on the depth of its caller.
    """


def side_by_side(count: int) -> Iterable[Any]:
    """`range(count)`, for a loop without branches over arrays of this length, entry by entry.

    Uncompiled, the loop takes one turn, on the whole arrays.
    """
    count_steps(interpreter.STEPS_OF_ARRAYS + count // interpreter.ENTRIES_A_STEP)
    return (slice(count),)


def count_steps(steps: float) -> None:
    """Tell the interpreter of work that it cannot see, such as a long `while` loop."""
    interpreter.spend(steps)
