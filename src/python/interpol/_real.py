"""Products of real numbers, from exact products of the integers that they are rounded to.

This chooses the bits and rounds the matrix. src/python/scaler.h rounds each input, and bounds each result.
"""

import copy
import functools
import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np

from . import _native, _scratch
from ._arrays import Array, floats
from ._rounding import expect_finite, round_matrix

DEFAULT_ERROR = 1e-5
MOST_BITS = 48
# Sums stay below 2^62, and so within half of the field's order.
FIELD = "goldilocks"
_SUM_BITS = 64
# With so many bits or more, a result is within 2^-10 of the sum of its terms' sizes.
_BITS_FOR_TOLERANCE = 16
# An input with a few large entries gets more bits, as far as one product holds them.
_MOST_EXTRA_BITS = 8
_BYTES_AT_ONCE = 1 << 22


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


def _single_or_double(array: Array) -> Any:
    return np.float32 if array.dtype.itemsize <= 4 else np.float64


def _filed(array: Array | None, folder: Path) -> tuple[bytes, int, int] | None:
    """Writes its entries row after row, and returns what the scaler needs to read them."""
    if array is None:
        return None
    descriptor, path = tempfile.mkstemp(dir=folder)
    step = max(1, _BYTES_AT_ONCE // max(1, array[:1].nbytes))
    with _scratch.writing_in(folder), open(descriptor, "wb") as file:
        for first in range(0, len(array), step):
            file.write(np.ascontiguousarray(array[first : first + step]).data)
    return os.fsencode(path), array.itemsize, array.shape[-1]


class Scaling:
    """How one matrix was rounded, and so how its inputs must be and what its products mean."""

    def __init__(self, matrix: Any, bits: int | None) -> None:
        """`matrix` is like a result of `real_matrix`."""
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
        digit_bits = _SUM_BITS - bits - terms.bit_length()
        if not 2 <= bits <= MOST_BITS or digit_bits < 2:
            most = min(MOST_BITS, _SUM_BITS - 2 - terms.bit_length())
            raise ValueError(f"for rows of {terms:,} entries, bits goes from 2 to {most}, not {bits}")
        self.bits = bits
        rounding_error = _error_at(bits, terms)
        self.error = rounding_error + last_rounding
        digits = -(-bits // digit_bits)
        wide_bits = min(digits * digit_bits, bits + _MOST_EXTRA_BITS, MOST_BITS)
        tolerance = 2.0 ** (6 - min(bits, _BITS_FOR_TOLERANCE))
        self._settings = matrix.shape[1], bits, wide_bits, digits, digit_bits, tolerance, rounding_error
        # How many results there have been, and how many of them were worked out from the floats.
        self.results = self.redone = 0

    def round(self, matrix: Any) -> Any:
        """The integers of that same matrix, whose floats are kept. This comes before any product."""
        integers, columns, self._outline = round_matrix(matrix, self.bits)
        self._column_factors = None if columns is None else np.ldexp(1.0, -columns)
        is_sparse = hasattr(matrix, "indptr")
        values = matrix.data if is_sparse else matrix
        self._values: Any = values.astype(_single_or_double(values), copy=False)
        self._columns: Any = matrix.indices if is_sparse else None
        self._starts = matrix.indptr.astype(np.int64) if is_sparse else None
        return integers

    @functools.cached_property
    def _scaler(self) -> _native.Scaler:
        arrays = self._outline, self._column_factors, self._values, self._columns, self._starts
        return _native.Scaler(_native.Settings(*self._settings), *arrays)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_scaler"}

    def filed_in(self, folder: Path) -> Self:
        """A copy that keeps the floats on disk, for as long as the folder lasts."""
        filed = copy.copy(self)
        filed._values, filed._columns = _filed(self._values, folder), _filed(self._columns, folder)
        filed.results = filed.redone = 0
        return filed

    def multiply(self, inputs: Array, compute: Callable[[Array], Any]) -> Array:
        """The product at each row of `inputs`, where `compute` gives the words of integers' products."""
        given, scaler = np.require(inputs, _single_or_double(inputs), ["C", "A"]), self._scaler
        rounded: Any = scaler.round(given)
        if rounded is None:
            expect_finite(given, np.abs(given), lambda row, col: f"entry {col} of input {row}")
        products = compute(np.frombuffer(rounded, np.int64).reshape(-1, given.shape[1]))
        sums = np.empty((len(given), self._outline.shape[1]))
        self.redone += scaler.finish(given, rounded, products, sums)
        self.results += sums.size
        return sums if inputs.dtype.itemsize >= 8 else sums.astype(self.dtype, copy=False)
