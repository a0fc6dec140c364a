"""Between users' arrays and the library's buffers."""

from collections import deque
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from . import _native

Array = Any

_HINT = "a field has no fractions, so use Function.real, or scale and round first, with np.rint"


def _is_masked(given: Any) -> bool:
    """NumPy drops the masks of arrays that come in a list."""
    if isinstance(given, np.ma.MaskedArray):
        return bool(np.any(given.mask))
    if not isinstance(given, (list, tuple, deque)) or set(map(type, given)) <= {int}:
        return False
    return any(map(_is_masked, given))


def as_array(given: Any) -> Array:
    """Every array of a user's comes through here, so that no masked number is ever used."""
    if hasattr(given, "toarray"):
        given = given.toarray()
    if _is_masked(given):
        raise ValueError("some entries are masked; fill them first")
    return np.asarray(given)


def floats(given: Any) -> Array:
    array = as_array(given)
    if array.dtype.kind not in "fiubO":
        raise ValueError(f"expected real numbers, not {array.dtype}")
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def integers(given: Any) -> Array:
    """An array of native integers, or of Python's own where those are too large."""
    if type(given) is np.ndarray and given.dtype.kind in "iu" and given.dtype.isnative:
        return given
    array = as_array(given)
    if array.dtype.kind == "f" and not hasattr(given, "dtype"):
        # NumPy makes floats of a list or a table that has both signed and 64-bit unsigned integers.
        array = np.array(given.astype(object) if hasattr(given, "astype") else given, dtype=object)
    if array.dtype.kind in "iub":
        return array.astype(
            np.uint8 if array.dtype.kind == "b" else array.dtype.newbyteorder("="), copy=False
        )
    for value in array.flat:
        if not isinstance(value, (Integral, np.bool_)) or isinstance(value, np.timedelta64):
            raise ValueError(
                f"expected integers, not {type(value).__name__}"
                + (f": {_HINT}" if isinstance(value, Real) else "")
            )
    return array.astype(object)


def as_buffer(table: Array) -> tuple[Array, bool]:
    """A two-dimensional result of `integers` as the library takes it, and whether it is signed."""
    kind = table.dtype.kind
    if kind != "O":
        return table, kind == "i"
    values = [int(value) for value in table.flat]
    size = max((value.bit_length() for value in values), default=0) // 8 + 1
    packed = b"".join(value.to_bytes(size, "little", signed=True) for value in values)
    return np.frombuffer(packed, f"V{size}").reshape(table.shape), True


class Signature:
    """What the inputs and the values of one function look like."""

    def __init__(self, field: _native.Field, is_matrix: bool, input_size: int) -> None:
        self.field = field.name()
        self.order = int(field.order())
        self.is_matrix = is_matrix
        self.input_size = input_size
        self._words = field.words()
        # The input of a polynomial in one variable is a number, and not a vector.
        self._input_dimensions = 1 if is_matrix or input_size > 1 else 0

    def inputs(self, given: Any, convert: Callable[[Any], Array] = integers) -> tuple[Array, bool]:
        """A row for each input, and whether one input was given by itself."""
        array = convert(given)
        if array.ndim == 2:
            return array, False
        if array.ndim > 2:
            raise ValueError(f"expected a row for each input, not an array of shape {array.shape}")
        is_single = array.ndim <= self._input_dimensions
        return array.reshape((1, -1) if is_single else (-1, 1)), is_single

    def values(self, words: Any, count: int, is_single: bool, signed: bool) -> Array:
        array = np.frombuffer(words, np.uint64 if self.order > 2**63 else np.int64)
        if self._words > 1:
            array = np.array(
                [int.from_bytes(row.tobytes(), "little") for row in array.reshape(-1, self._words)],
                dtype=object,
            )
        if signed:
            kind = array.dtype.type
            array = array - (array > kind(self.order // 2)) * np.array(self.order, array.dtype)
            array = array if self._words > 1 else array.view(np.int64)
        if self.is_matrix:
            return array if is_single else array.reshape(count, -1)
        return int(array[0]) if is_single else array
