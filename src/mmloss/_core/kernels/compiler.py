"""Hand a kernel to numba, with a cache on disk. Importing this module imports numba."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, overload, type_callable

from mmloss._core.kernels import count_steps, raised, side_by_side


@cache
def _source_digest(folder: Path) -> str:
    """Of the code that a kernel in this folder may call: the folder's own, and what is shared."""
    files = [*sorted(Path(__file__).parent.glob("*.py")), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12]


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


def dispatcher(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache the machine code on disk if that is possible.

    numba notices edits of a function's own file only, and would keep stale copies of the kernels
    that it calls from others. So the name under which it caches includes a digest of them all.
    It includes the CPU too: numba numbers a name's files without a lock, so unlike machines that
    compile into one folder at once could be handed each other's code.
    """
    folder = Path(function.__code__.co_filename).parent
    function.__qualname__ += f"_{_source_digest(folder)}_{_CPU}"
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy", fastmath={"contract"})
    with suppress(RuntimeError, OSError):  # no folder is writable
        compiled._cache = _OptionalCache(function)
    return compiled


# What `raised`, `side_by_side` and `count_steps` mean in compiled code.


@type_callable(raised)
def _type_of_raised(context: Any) -> Any:
    return lambda stop: numba.uint8


@lower_builtin(raised, numba.types.Array)
def _read_afresh(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Read a flag by an atomic load, which the compiler may not move out of a loop."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.load_atomic(array.data, "monotonic", 1)


overload(side_by_side, inline="always")(lambda count: lambda count: range(count))
overload(count_steps, inline="always")(lambda steps: lambda steps: None)
