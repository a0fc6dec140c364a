"""Real numbers as integers: each row of a matrix and each input gets a power of two as its scale.

Scaling and rounding are exact operations, so every machine gets the same integers and the same result.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Array, is_masked

DEFAULT_ERROR = 1e-5
MOST_BITS = 48
# Sums stay below 2^62, and so within half of the field's order.
FIELD = "goldilocks"
_SUM_BITS = 64
# The product of two such scales and a sum is far from either end of a double's range.
_SAFE_SHIFT = 400
_NUMBERS_AT_ONCE = 1 << 20


def floats(given: Any) -> Array:
    if is_masked(given):
        raise ValueError("some entries are masked; fill them first")
    array = np.asarray(given)
    if array.dtype.kind not in "fiubO":
        raise ValueError(f"expected real numbers, not {array.dtype}")
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def _shifts_for(largest: Array, bits: int) -> Array:
    """The powers of two that bring these sizes as near to 2^(bits - 1) as they can be and round below it."""
    fraction, exponent = np.frexp(largest)
    return bits - 1 - exponent - (fraction >= 1 - 2.0**-bits)


def _refuse_infinite(values: Array, place: Callable[..., str]) -> None:
    index = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
    name = "NaN" if np.isnan(values[index]) else "infinity"
    raise ValueError(f"{place(*index)} is {name}, which no integer can stand for")


def _round_rows(rows: Array, bits: int, place: Callable[..., str]) -> tuple[Array, Array]:
    rows = rows.astype(np.float64, copy=False)
    largest = np.abs(rows).max(axis=1)
    if not math.isfinite(largest.max()):
        _refuse_infinite(rows, place)
    shifts = _shifts_for(largest, bits)[:, None]
    scaled = rows * np.ldexp(1.0, shifts) if np.abs(shifts).max() < _SAFE_SHIFT else np.ldexp(rows, shifts)
    return np.rint(scaled, out=scaled), shifts


def _error_at(bits: int, terms: int) -> float:
    # Half a step is at most 2^(1 - bits) of the largest entry, on each side. Then floats round too.
    each = math.sqrt(terms) * 2.0 ** (1 - bits) * (1 + 2.0 ** (1 - bits))
    return 2 * each + each * each + math.sqrt(terms) * 2.0**-47


class Scaling:
    """How one matrix was rounded, and so how its inputs must be and what its products mean."""

    def __init__(self, terms: int, bits: int | None, dtype: Any) -> None:
        """No row has more than `terms` entries that are not zero."""
        self.dtype = np.result_type(dtype, np.float32) if dtype.itemsize <= 8 else np.dtype(np.float64)
        last_rounding = float(np.finfo(self.dtype).eps)
        if bits is None:
            bits = next(
                each
                for each in range(2, MOST_BITS)
                if _error_at(each, terms) + last_rounding <= DEFAULT_ERROR
            )
        self._digit_bits = _SUM_BITS - bits - terms.bit_length()
        if not 2 <= bits <= MOST_BITS or self._digit_bits < 2:
            most = min(MOST_BITS, _SUM_BITS - 2 - terms.bit_length())
            raise ValueError(f"for rows of {terms:,} entries, bits goes from 2 to {most}, not {bits}")
        self.bits = bits
        self.error = _error_at(bits, terms) + last_rounding
        self._shifts = np.zeros(0, np.int32)
        self._factors: Array = None

    def _keep_shifts(self, shifts: Array) -> None:
        self._shifts = shifts
        self._factors = np.ldexp(1.0, -shifts) if np.abs(shifts).max() < _SAFE_SHIFT else None

    def round_dense(self, matrix: Array) -> Array:
        integers = np.empty(matrix.shape, np.int16 if self.bits <= 16 else np.int64)
        shifts = np.empty((len(matrix), 1), np.int32)
        step = max(1, _NUMBERS_AT_ONCE // matrix.shape[1])
        for first in range(0, len(matrix), step):
            some = slice(first, first + step)
            integers[some], shifts[some] = _round_rows(
                matrix[some],
                self.bits,
                lambda row, col, first=first: f"entry [{first + row}, {col}] of the matrix",
            )
        self._keep_shifts(shifts[:, 0])
        return integers

    def round_sparse(self, matrix: Any) -> Any:
        """It has coordinates, and no place twice."""
        values = matrix.data.astype(np.float64)
        if not np.isfinite(values).all():
            _refuse_infinite(values, lambda i: f"entry [{matrix.row[i]}, {matrix.col[i]}] of the matrix")
        largest = np.zeros(matrix.shape[0])
        np.maximum.at(largest, matrix.row, np.abs(values))
        self._keep_shifts(_shifts_for(largest, self.bits))
        integers = np.rint(np.ldexp(values, self._shifts[matrix.row])).astype(np.int64)
        return type(matrix)((integers, (matrix.row, matrix.col)), shape=matrix.shape)

    def multiply(self, inputs: Array, exactly: Callable[[Array], Array]) -> Array:
        """The product at each row of `inputs`, given a way to get signed products of the integers."""
        rounded, shifts = _round_rows(inputs, self.bits, lambda row, col: f"entry {col} of input {row}")
        sums = self._sum_digits(rounded.astype(np.int64), exactly)
        if self._factors is None or np.abs(shifts).max() >= _SAFE_SHIFT:
            sums = np.ldexp(sums, -shifts - self._shifts)
        else:
            sums *= self._factors
            sums *= np.ldexp(1.0, -shifts)
        return sums if inputs.dtype.itemsize >= 8 else sums.astype(self.dtype, copy=False)

    def _sum_digits(self, rest: Array, exactly: Callable[[Array], Array]) -> Array:
        """An input goes as several digits where its whole would let a sum wrap."""
        size = self._digit_bits
        if size >= self.bits:
            return exactly(rest).astype(np.float64)
        digits = []
        for _ in range(-(-self.bits // size) - 1):
            high = (rest + (1 << (size - 1))) >> size
            digits.append(rest - (high << size))
            rest = high
        *lower, total = np.split(exactly(np.concatenate([*digits, rest])).astype(np.float64), len(digits) + 1)
        for part in reversed(lower):
            total = total * 2.0**size + part
        return total


def round_matrix(given: Any, bits: int | None) -> tuple[Any, Scaling]:
    """The integers for a dense or a sparse matrix."""
    is_sparse = hasattr(given, "tocoo")
    matrix = given.tocoo(copy=True) if is_sparse else floats(given)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise ValueError(f"a matrix has two dimensions and some entries, but this has shape {matrix.shape}")
    if not is_sparse:
        scaling = Scaling(matrix.shape[1], bits, matrix.dtype)
        return scaling.round_dense(matrix), scaling
    matrix.sum_duplicates()
    scaling = Scaling(int(np.bincount(matrix.row, minlength=1).max()), bits, floats(matrix.data).dtype)
    return scaling.round_sparse(matrix), scaling
