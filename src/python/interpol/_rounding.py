"""Floats as integers: each row gets a power of two as its scale, and is then rounded.

Scaling and rounding are exact operations, so every machine gets the same integers.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array

# The product of two such scales and a sum is far from either end of a double's range.
SAFE_SHIFT = 400
_NUMBERS_AT_ONCE = 1 << 20
# Columns whose sizes differ by fewer powers of two share their unit.
_LEAST_COLUMN_SPREAD = 6
_MOST_COLUMN_SHIFT = 200
# A row's sizes are known at these places of their ascending order.
QUANTILES = np.array(_native.quantiles) / 64


def shifts_for(largest: Array, bits: Any) -> Array:
    """The powers of two that bring these sizes as near to 2^(bits - 1) as they can be and round below it."""
    fraction, exponent = np.frexp(largest)
    return bits - 1 - exponent - (fraction >= 1 - 2.0**-bits)


def shifted(values: Array, shifts: Array) -> Array:
    """values · 2^shifts. Multiplying is several times as fast as `ldexp`, where the factors exist."""
    is_safe = np.abs(shifts).max(initial=0) < SAFE_SHIFT
    return values * np.ldexp(1.0, shifts) if is_safe else np.ldexp(values, shifts)


def expect_finite(values: Array, largest: Array, place: Callable[..., str]) -> None:
    if not math.isfinite(largest.max()):
        index = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
        name = "NaN" if np.isnan(values[index]) else "infinity"
        raise ValueError(f"{place(*index)} is {name}, which no integer can stand for")


class _DenseRows:
    """Some rows of a matrix. `_SparseRows` has the same methods, so that one code rounds both."""

    def __init__(self, matrix: Array, first: int, count: int) -> None:
        self.rows = slice(first, first + count)
        self.values = matrix[self.rows].astype(np.float64, copy=False)

    def place(self, row: int, col: int) -> str:
        return f"entry [{self.rows.start + row}, {col}] of the matrix"

    def of_rows(self, each: Array) -> Array:
        return each[:, None]

    def of_columns(self, each: Array) -> Array:
        return each

    def by_row(self, operation: Any, values: Array) -> Array:
        return operation.reduce(values, axis=1)

    def raise_columns(self, largest: Array, sizes: Array) -> None:
        np.maximum(largest, sizes.max(axis=0), out=largest)

    def peaks(self, sizes: Array) -> Array:
        """The column of each row's largest entry."""
        return sizes.argmax(axis=1)

    def quantiles(self, sizes: Array, bits: int) -> Array:
        # NumPy sorts 16-bit numbers in linear time, and dropping low bits only lowers a bound.
        unit = 2.0 ** max(0, bits - 16)
        ascending = np.sort((sizes / unit).astype(np.uint16), axis=1, kind="stable")
        return ascending[:, (QUANTILES * sizes.shape[1]).astype(int)] * unit


class _SparseRows:
    def __init__(self, matrix: Any) -> None:
        self.rows = slice(None)
        self.values = matrix.data.astype(np.float64)
        self._columns, self._starts = matrix.indices, matrix.indptr
        self._counts = np.diff(matrix.indptr)

    def place(self, index: int) -> str:
        row = np.searchsorted(self._starts, index, side="right") - 1
        return f"entry [{row}, {self._columns[index]}] of the matrix"

    def of_rows(self, each: Array) -> Array:
        return np.repeat(each, self._counts)

    def of_columns(self, each: Array) -> Array:
        return each[self._columns]

    def by_row(self, operation: Any, values: Array) -> Array:
        return np.where(self._counts > 0, operation.reduceat(np.append(values, 0), self._starts[:-1]), 0)

    def raise_columns(self, largest: Array, sizes: Array) -> None:
        np.maximum.at(largest, self._columns, sizes)

    def peaks(self, sizes: Array) -> Array:
        return self.by_row(
            np.maximum, self._columns * (sizes == self.of_rows(self.by_row(np.maximum, sizes)))
        )

    def quantiles(self, sizes: Array, bits: int) -> Array:
        return np.zeros((len(self._counts), 0))


def _parts(matrix: Any) -> Iterator[tuple[_DenseRows | _SparseRows, Array, Array]]:
    """Some rows at a time, each scaled to a largest size near 1, with the shifts that did that."""
    step = max(1, _NUMBERS_AT_ONCE // matrix.shape[1])
    is_sparse = hasattr(matrix, "indptr")
    for first in [0] if is_sparse else range(0, len(matrix), step):
        part: Any = _SparseRows(matrix) if is_sparse else _DenseRows(matrix, first, step)
        largest = part.by_row(np.maximum, np.abs(part.values))
        expect_finite(part.values, largest, part.place)
        shifts = -np.frexp(largest)[1]
        yield part, shifted(part.values, part.of_rows(shifts)), shifts


def _column_shifts(matrix: Any) -> Array | None:
    """The powers of two that bring columns in different units to one size. None if they have one."""
    largest = np.zeros(matrix.shape[1])
    for part, values, _ in _parts(matrix):
        part.raise_columns(largest, np.abs(values))
    shifts = np.where(largest > 0, np.minimum(-np.frexp(largest)[1], _MOST_COLUMN_SHIFT), _MOST_COLUMN_SHIFT)
    return shifts if np.ptp(shifts) >= _LEAST_COLUMN_SPREAD else None


def round_matrix(matrix: Any, bits: int) -> tuple[Any, Array | None, Array]:
    """The integers for a dense or a CSR matrix, the shifts of its columns, and its outline.

    The outline has a column for each row of the matrix, with sizes in the unit of its integers. That
    gives the row's shift; how many entries were not zero before rounding; its length before the columns
    were scaled; the sum of its sizes; the column and the size of the largest; and for a dense matrix,
    how much the sizes grow from one of `QUANTILES` to the next.
    """
    columns = _column_shifts(matrix)
    is_sparse = hasattr(matrix, "indptr")
    integers = np.empty(
        matrix.data.shape if is_sparse else matrix.shape, np.int16 if bits <= 16 else np.int64
    )
    outlines = []
    for part, values, first_shifts in _parts(matrix):
        lengths = np.sqrt(part.by_row(np.add, values * values))
        if columns is not None:
            values = shifted(values, part.of_columns(columns))
        shifts = shifts_for(part.by_row(np.maximum, np.abs(values)), bits)
        integers[part.rows] = rounded = np.rint(shifted(values, part.of_rows(shifts)))
        sizes = np.abs(rounded, out=rounded)
        outlines.append(
            (
                first_shifts + shifts,
                part.by_row(np.add, part.values != 0),
                np.ldexp(lengths, shifts),
                part.by_row(np.add, sizes),
                part.peaks(sizes),
                part.by_row(np.maximum, sizes),
                np.diff(part.quantiles(sizes, bits), axis=1, prepend=0),
            )
        )
    outline = np.ascontiguousarray(np.vstack([np.column_stack(each) for each in outlines]).T, np.float64)
    if is_sparse:
        return type(matrix)((integers, matrix.indices, matrix.indptr), shape=matrix.shape), columns, outline
    return integers, columns, outline
