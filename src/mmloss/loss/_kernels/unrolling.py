"""Turn a short calculation, written in plain Python, into straight-line vector code.

The calculation is run once, while its caller is compiled, on stand-ins for numbers. These compute
nothing: each operation on them writes down the instruction for it. Loops and lists are thus gone
from the machine code, and one instruction can serve several *lanes*, each with numbers of its own.

Every lane gets the same operations in the same order, so its bits do not depend on their number.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from mmloss._core.kernels.compiler import OPTIONS

_BYTES = 8  # of a double


@dataclass
class _Number:
    """Stands for one number in each lane. A product keeps its factors, to fuse with a sum."""

    builder: Any
    vector: Any
    factors: tuple[Any, ...] = ()

    def _operand(self, other: _Number | float) -> Any:
        if isinstance(other, _Number):
            return other.vector
        return self.vector.type([float(other)] * self.vector.type.count)

    def __radd__(self, other: _Number | float) -> _Number:
        if not self.factors:
            return _Number(self.builder, self.builder.fadd(self._operand(other), self.vector))
        kind = self.vector.type
        fused = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(kind, [kind] * 3), f"llvm.fmuladd.v{kind.count}f64"
        )
        return _Number(
            self.builder, self.builder.call(fused, [*self.factors, self._operand(other)])
        )

    def __add__(self, other: _Number) -> _Number:
        return other.__radd__(self) if other.factors else self.__radd__(other)

    def __sub__(self, other: _Number) -> _Number:
        return _Number(self.builder, self.builder.fsub(self.vector, other.vector))

    def __mul__(self, other: _Number) -> _Number:
        factors = self.vector, other.vector
        return _Number(self.builder, self.builder.fmul(*factors), factors)

    def __rtruediv__(self, other: float) -> _Number:
        return _Number(self.builder, self.builder.fdiv(self._operand(other), self.vector))


@dataclass
class _Matrix:
    """Stands for array[:, :, lanes], where `first` points to the first of its entries."""

    builder: Any
    first: Any
    shape: tuple[int, int, int]
    kind: Any

    def __len__(self) -> int:
        return self.shape[0]

    def _address(self, row: int, column: int) -> Any:
        offset = ir.IntType(64)((row * self.shape[1] + column) * self.shape[2])
        entry = self.builder.gep(self.first, [offset], inbounds=True)
        return self.builder.bitcast(entry, self.kind.as_pointer())

    def __getitem__(self, index: tuple[int, int]) -> _Number:
        return _Number(self.builder, self.builder.load(self._address(*index), align=_BYTES))

    def __setitem__(self, index: tuple[int, int], number: _Number) -> None:
        self.builder.store(number.vector, self._address(*index), align=_BYTES)


@cache
def unrolled(step: Callable[[Any, Any], None], columns: int, lanes: int, at_once: int) -> Any:
    """A compiled function (array, rows, j, x) that does step(array[:, :, lane], x).

    It does so for `at_once` lanes, from j on. The array has the shape (len(rows), columns, lanes),
    in C order. `rows` is a tuple, because the length of a tuple is part of its type: numba
    compiles and caches a caller for each length that is used.
    """

    def typed(typing_context: Any, array: Any, rows: Any, lane: Any, x: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            kind = ir.VectorType(ir.DoubleType(), at_once)
            data = context.make_array(array)(context, builder, arguments[0]).data
            first = builder.gep(data, [arguments[2]], inbounds=True)
            everywhere = kind(ir.Undefined)
            for j in range(at_once):
                everywhere = builder.insert_element(everywhere, arguments[3], ir.IntType(32)(j))
            if len(rows) > 0:
                matrix = _Matrix(builder, first, (len(rows), columns, lanes), kind)
                step(matrix, _Number(builder, everywhere))

        return types.void(array, rows, types.intp, types.float64), generate

    function: Any = intrinsic(typed)

    def call(array: Any, rows: Any, lane: int, x: float) -> None:
        function(array, rows, lane, x)

    call.__qualname__ += f"_{at_once}"  # machine code is linked by name
    return njit(call, forceinline=True, **OPTIONS)
