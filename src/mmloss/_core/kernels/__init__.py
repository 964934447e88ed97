"""Compiled loops. They check nothing: the public modules do.

Python cannot interrupt compiled code. So a loop that may be long takes a flag, `stop`, as its last
argument, and gives up as soon as that is raised, with a meaningless result. See `work.py`.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import llvmlite.binding
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic
from numpy.typing import NDArray

Flag: TypeAlias = NDArray[np.uint8]  # one byte, raised if it is not 0

_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]


def _cpu_digest() -> str:
    """Of the CPU for which numba compiles: this one, unless its settings name another."""
    settings: Any = numba.config
    host = (llvmlite.binding.get_host_cpu_name(), get_host_cpu_features())
    description = (host, settings.CPU_NAME, settings.CPU_FEATURES)
    return hashlib.sha256(repr(description).encode()).hexdigest()[:8]


_CPU = _cpu_digest()


class _OptionalCache(FunctionCache):
    """A cache that only saves time: a full disk or a damaged file costs a compilation, no more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            return super().load_overload(sig, target_context)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache the machine code on disk if that is possible.

    numba notices edits of a function's own file only, and would keep stale copies of the kernels
    that it calls from others. So the name under which it caches includes a digest of them all.
    It includes the CPU too: numba numbers a name's files without a lock, so unlike machines that
    compile into one folder at once could be handed each other's code.
    """
    function.__qualname__ += f"_{_SOURCES}_{_CPU}"
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy", fastmath={"contract"})
    with suppress(RuntimeError, OSError):  # no folder is writable
        compiled._cache = _OptionalCache(function)
    return compiled


def _read_afresh(typing_context: Any, flag: Any) -> Any:
    """Read a flag by an atomic load, which the compiler may not move out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(flag)(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return numba.uint8(flag), generate


def _read_plainly(flag: Flag) -> int:
    return flag[0]


# `raised(stop)` is how a kernel looks at its flag.
raised: Any = intrinsic(_read_afresh)
if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raised = _read_plainly
