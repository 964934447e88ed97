"""numba's cache on disk, made safe. It stands on numba's internals, so importing it may fail."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache


class CheckedCache(FunctionCache):
    """A cache that only saves time: a full disk or a wrong file costs a compilation, no more.

    numba numbers a function's files without a lock. So two processes that save at once can leave
    the code for one signature under the number of another.
    """

    def __init__(self, function: Callable[..., Any], before_compiling: Callable[[], None]) -> None:
        super().__init__(function)
        self.qualname, self.before_compiling = function.__qualname__, before_compiling

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            code = super().load_overload(sig, target_context)
            if code and (code.fndesc.qualname, code.signature.args) == (self.qualname, tuple(sig)):
                return code
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(Exception):
                self.flush()
        self.before_compiling()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
