"""Hand a kernel to numba, with a cache on disk. Importing this module imports numba."""

import hashlib
import re
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding, ir
from numba.extending import lower_builtin, overload, type_callable, typeof_impl

from mmloss._core.kernels import Kernel, align_stack, count_steps, raised, side_by_side

_LINE_BYTES = 64
_PUBLIC_MODULE = re.compile(r"mmloss\.(?!cli)([a-z]\w*)")
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


@cache
def _source_digest(folder: Path) -> str:
    """Of the code that a kernel in this folder may call: the folder's own, and what is shared."""
    files = [*sorted(Path(__file__).parent.glob("*.py")), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12]


@cache
def _target_digest() -> str:
    """Of numba, and the CPU for which it compiles: this one, unless its settings name another."""
    host = [binding.get_host_cpu_name(), numba.__version__]
    with suppress(RuntimeError):  # not every system tells
        host.append(binding.get_host_cpu_features().flatten())
    settings = [getattr(numba.config, key, 0) for key in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")]
    return hashlib.sha256(repr((host, settings)).encode()).hexdigest()[:8]


def _announce(outlook: str = "Its code is kept for later sessions.") -> None:
    """Tell a person at a terminal or in a notebook. Logs and doctests are left alone."""
    watched = "ipykernel" in type(sys.stderr).__module__ or (sys.stderr and sys.stderr.isatty())
    if watched and type(sys.stdout).__module__ != "doctest":
        _say_once(f"mmloss is compiling {_solver()}, which takes some seconds. {outlook}")


@cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr)


def _solver() -> str:
    """The outermost public function on the stack, such as "loss.solve"."""
    name = "a solver"
    for frame, _ in traceback.walk_stack(None):
        if module := _PUBLIC_MODULE.match(frame.f_globals.get("__name__", "")):
            function = frame.f_code.co_qualname
            name = f"{module[1]}.{function}" if function[0].isalpha() else name
    return name


def dispatcher(function: Callable[..., Any], inline: bool) -> Any:
    """Compile on first use, and cache the machine code on disk if that is possible.

    numba notices edits of a function's own file only, and would keep stale copies of the kernels
    that it calls from others. So the name under which it caches includes a digest of them all. It
    includes the CPU too, so that unlike machines that share a folder never get each other's code.
    """
    folder = Path(function.__code__.co_filename).parent
    function.__qualname__ += f"_{_source_digest(folder)}_{_target_digest()}"
    compiled: Any = numba.njit(function, forceinline=inline, **OPTIONS)
    try:
        from mmloss._core.kernels.cache import CheckedCache

        compiled._cache = CheckedCache(function, _announce)
    except Exception:  # no folder is writable, or numba's internals have changed
        _announce("The code cannot be kept on disk.")
    return compiled


@typeof_impl.register(Kernel)
def _type_of_kernel(kernel: Kernel, context: Any) -> Any:
    """What numba takes a kernel for, when another calls it."""
    return numba.typeof(kernel.compiled())


# What `raised`, `align_stack`, `side_by_side` and `count_steps` mean in compiled code.


@type_callable(raised)
def _type_of_raised(context: Any) -> Any:
    return lambda stop: numba.uint8


@lower_builtin(raised, numba.types.Array)
def _read_afresh(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Read a flag by an atomic load, which the compiler may not move out of a loop."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.load_atomic(array.data, "monotonic", 1)


@type_callable(align_stack)
def _type_of_align_stack(context: Any) -> Any:
    return lambda: numba.types.none


@lower_builtin(align_stack)
def _reserve_aligned_slot(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """One aligned slot makes the compiler align the whole frame. Empty assembly keeps it in use."""
    with builder.goto_entry_block():
        slot = builder.alloca(ir.DoubleType())
        slot.align = _LINE_BYTES
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)
    return context.get_dummy_value()


overload(side_by_side, inline="always")(lambda count: lambda count: range(count))
overload(count_steps, inline="always")(lambda steps: lambda steps: None)
