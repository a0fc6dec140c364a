"""Products of real numbers, from exact products of the integers that they are rounded to.

Rounding can lose a small entry beside a large one. So each result is kept only if a bound shows it
to be near enough, and the few others are worked out again from the floats.
"""

import copy
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np

from ._arrays import Array, floats
from ._filed import FiledMatrix
from ._rounding import QUANTILES, SAFE_SHIFT, expect_finite, round_matrix, shifted, shifts_for

DEFAULT_ERROR = 1e-5
MOST_BITS = 48
# Sums stay below 2^62, and so within half of the field's order.
FIELD = "goldilocks"
_SUM_BITS = 64
# With so many bits or more, a result is within 2^-10 of the sum of its terms' sizes.
_BITS_FOR_TOLERANCE = 16
# An input whose largest entry is so many times its mean gets more bits, as far as one product holds them.
_UNEVEN = 8
_MOST_EXTRA_BITS = 8


def _error_at(bits: int, terms: int) -> float:
    # Half a step is at most 2^(1 - bits) of the largest entry, on each side. Then floats round too.
    each = math.sqrt(terms) * 2.0 ** (1 - bits) * (1 + 2.0 ** (1 - bits))
    return 2 * each + each * each + math.sqrt(terms) * 2.0**-47


def real_matrix(given: Any) -> Any:
    """A copy as a dense array of floats, or as a CSR matrix with no place twice."""
    is_sparse = hasattr(given, "tocoo")
    matrix = given if is_sparse else floats(given)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise ValueError(f"a matrix has two dimensions and some entries, but this has shape {matrix.shape}")
    if not is_sparse:
        return matrix.copy()
    matrix = matrix.tocsr(copy=True)
    matrix.sum_duplicates()
    matrix.data = floats(matrix.data)
    return matrix


class Scaling:
    """How one matrix was rounded, and so how its inputs must be and what its products mean."""

    def __init__(self, matrix: Any, bits: int | None) -> None:
        """It keeps `matrix`, which is like a result of `real_matrix`."""
        self._matrix = matrix
        terms = max(1, int(np.diff(matrix.indptr).max())) if hasattr(matrix, "indptr") else matrix.shape[1]
        dtype = matrix.dtype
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
        self._rounding_error = _error_at(bits, terms)
        self.error = self._rounding_error + last_rounding
        self._digits = -(-bits // self._digit_bits)
        self._wide_bits = min(self._digits * self._digit_bits, bits + _MOST_EXTRA_BITS, MOST_BITS)
        self._tolerance = 2.0 ** (6 - min(bits, _BITS_FOR_TOLERANCE))
        self._cuts = matrix.shape[1] - 1 - (QUANTILES * matrix.shape[1]).astype(int)
        # How many results there have been, and how many of them were worked out from the floats.
        self.results = self.redone = 0

    def round(self) -> Any:
        """The matrix's integers. This comes before any product."""
        integers, self._columns, self._outline = round_matrix(self._matrix, self.bits)
        shifts = self._outline.shifts
        self._factors = np.ldexp(1.0, -shifts) if np.abs(shifts).max() < SAFE_SHIFT else None
        return integers

    def filed_in(self, folder: Path) -> Self:
        """A copy that keeps the floats on disk, for as long as the folder lasts."""
        filed = copy.copy(self)
        filed._matrix = FiledMatrix(self._matrix, folder)
        filed.results = filed.redone = 0
        return filed

    def multiply(self, inputs: Array, exactly: Callable[[Array], Array]) -> Array:
        """The product at each row of `inputs`, given a way to get signed products of the integers."""
        given = inputs.astype(np.float64, copy=False)
        rounded, shifts, lengths = self._round_inputs(given)
        sums = self._sum_digits(rounded.astype(np.int64), exactly)
        is_doubtful = self._find_doubtful(np.abs(rounded), lengths, sums)
        if self._factors is None or np.abs(shifts).max() >= SAFE_SHIFT:
            sums = np.ldexp(sums, -shifts - self._outline.shifts)
        else:
            sums *= self._factors
            sums *= np.ldexp(1.0, -shifts)
        for index in np.flatnonzero(is_doubtful.any(axis=1)):
            rows = np.flatnonzero(is_doubtful[index])
            sums[index, rows] = self._multiply_floats(rows, given[index])
            self.redone += len(rows)
        self.results += sums.size
        return sums if inputs.dtype.itemsize >= 8 else sums.astype(self.dtype, copy=False)

    def _multiply_floats(self, rows: Array, vector: Array) -> Array:
        chosen = self._matrix[rows]
        # BLAS would add in an order that depends on the machine.
        return chosen @ vector if hasattr(chosen, "indptr") else (chosen * vector).sum(axis=1)

    def _round_inputs(self, given: Array) -> tuple[Array, Array, Array | None]:
        """The integers and their shifts. Where columns are scaled, each input's length in that unit too."""
        values, sizes = given, np.abs(given)
        largest = sizes.max(axis=1, keepdims=True)
        expect_finite(given, largest, lambda row, col: f"entry {col} of input {row}")
        first_shifts, lengths = 0, None
        if self._columns is not None:
            first_shifts = -np.frexp(largest)[1]
            values = shifted(given, first_shifts)
            lengths = np.sqrt((values * values).sum(axis=1, keepdims=True))
            values = shifted(values, -self._columns)
            sizes = np.abs(values)
            largest = sizes.max(axis=1, keepdims=True)
        with np.errstate(over="ignore"):
            is_even = sizes.sum(axis=1, keepdims=True) * (_UNEVEN / sizes.shape[1]) >= largest
        shifts = shifts_for(largest, np.where(is_even, self.bits, self._wide_bits))
        rounded = np.rint(shifted(values, shifts))
        return rounded, first_shifts + shifts, None if lengths is None else np.ldexp(lengths, shifts)

    def _find_doubtful(self, sizes: Array, lengths: Array | None, sums: Array) -> Array:
        """Marks each result whose rounding error is not shown to be within the tolerance."""
        outline = self._outline
        partial_sums = np.sort(sizes, axis=1)
        largest = partial_sums[:, -1:].copy()
        total = np.cumsum(partial_sums, axis=1, out=partial_sums)[:, -1:]
        # Each entry of a row, and of an input that is not all zero, is off by at most a half.
        error = np.minimum(total, outline.terms * largest) + (outline.sums + outline.terms / 2) * (total > 0)
        error /= 2
        # Σ|a·x| is at least the result's size, its largest weight's term, and the sum with the
        # largest weights on the smallest entries.
        least = np.maximum(np.abs(sums), sizes[:, outline.peak_columns] * outline.peaks)
        if outline.rises.size:
            np.maximum(least, partial_sums[:, self._cuts] @ outline.rises.T, out=least)
        is_doubtful = error * (1 + 1 / self._tolerance) > least
        if lengths is not None:
            is_doubtful |= error > self._rounding_error * lengths * outline.lengths
        return is_doubtful

    def _sum_digits(self, rest: Array, exactly: Callable[[Array], Array]) -> Array:
        """An input goes as several digits where its whole would let a sum wrap."""
        size = self._digit_bits
        if self._digits == 1:
            return exactly(rest).astype(np.float64)
        digits = []
        for _ in range(self._digits - 1):
            high = (rest + (1 << (size - 1))) >> size
            digits.append(rest - (high << size))
            rest = high
        *lower, total = np.split(exactly(np.concatenate([*digits, rest])).astype(np.float64), self._digits)
        for part in reversed(lower):
            total = total * 2.0**size + part
        return total
