"""One user and one server: a function, a secret key for it, and answers that the key checks."""

from __future__ import annotations

import functools
import math
import operator
import os
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _native, _real, _scratch
from ._arrays import Array, Signature, as_buffer, floats, integers
from ._program import warn_of


class Rejected(Exception):
    """An answer was wrong."""


class Answer:
    """A claim about a function's values. It proves nothing until a key has checked it."""

    def __init__(self, native: _native.Answer) -> None:
        self._native = native

    @staticmethod
    def from_bytes(stored: bytes) -> Answer:
        """Reads the bytes of an `interpol answer` file."""
        return Answer(_native.Answer.from_bytes(stored))

    def to_bytes(self) -> bytes:
        """The bytes of an `interpol answer` file."""
        return self._native.to_bytes()

    def __reduce__(self) -> tuple[Any, ...]:
        return Answer.from_bytes, (self.to_bytes(),)


class _Growth:
    """How large the true values of a function, or of a key's function, can be."""

    def __init__(self, native: _native.Function | _native.Key) -> None:
        self._native = native

    @functools.cached_property
    def _sum(self) -> float | None:
        # A function reads every coefficient for this, so it waits until it is needed.
        return self._native.exact_sum()

    def expect_no_wrap(self, inputs: Array, signature: Signature) -> None:
        if signature.field.startswith("gf2:"):
            raise ValueError("a binary field has no negative elements")
        if self._sum is None:
            raise OverflowError(
                "this key is from an earlier release and cannot bound a signed result; make the key again"
            )
        if self._sum == 0 or inputs.size == 0:
            return
        size = max(int(inputs.max()), -int(inputs.min()), 1)
        bits = math.log2(self._sum) + self._native.total_degree() * math.log2(size)
        # The margin is more than the rounding of the sum and of the logarithms.
        if bits + 1e-5 >= math.log2(signature.order) - 1:
            raise OverflowError(
                f"a coefficient or a true result could be too large for {signature.field}, so that only its "
                "residue is known; use a larger field or smaller numbers, or leave out signed=True"
            )


def evaluate(
    signature: Signature,
    scaling: _real.Scaling | None,
    growth: _Growth,
    compute: Callable[[Array], Any],
    x: Any,
    signed: bool,
) -> Array:
    """The value at each row of x, where `compute` gives the words of the values at rows of integers."""
    if scaling is None:
        inputs, is_single = signature.inputs(x)
        if signed:
            growth.expect_no_wrap(inputs, signature)
        return signature.values(compute(inputs), len(inputs), is_single, signed)
    inputs, is_single = signature.inputs(x, floats)
    if inputs.shape[1] != signature.input_size or not len(inputs):
        raise ValueError(f"expected inputs of {signature.input_size} numbers, not shape {np.shape(x)}")
    values = scaling.multiply(inputs, compute)
    return values[0] if is_single else values


def _unpickle_function(packed: bytes, field: str) -> Function:
    folder = _scratch.make()
    try:
        (folder / "function").write_bytes(packed)
        return Function.read(folder / "function", field)
    finally:
        _scratch.remove(folder)


class Function:
    """A matrix or a polynomial. Its `field` is a name such as "mersenne31", or a prime."""

    _scaling: _real.Scaling | None = None
    _transpose: Function | None = None

    def __init__(self, native: _native.Function, field: _native.Field) -> None:
        self._native = native
        self._signature = Signature(field, native.is_matrix(), native.input_size())
        self.field = field.name()
        self.order = self._signature.order
        self._growth = _Growth(native)

    def __reduce__(self) -> tuple[Any, ...]:
        folder = _scratch.make()
        try:
            self._native.write(os.fsencode(folder / "function"))
            state = {"_scaling": self._scaling, "_transpose": self._transpose}
            return _unpickle_function, ((folder / "function").read_bytes(), self.field), state
        finally:
            _scratch.remove(folder)

    def __deepcopy__(self, memo: object) -> Function:
        """It never changes."""
        return self

    @property
    def bits(self) -> int | None:
        """The size of the signed integers that a real matrix and its inputs are rounded to."""
        return self._scaling.bits if self._scaling else None

    @property
    def error(self) -> float:
        """No entry of a product is off by more than this, times the norms of its row and of the input."""
        return self._scaling.error if self._scaling else 0.0

    def _expect_integers(self) -> None:
        if self._scaling:
            raise ValueError(
                "a real matrix can only be evaluated, here or in a Cluster, which keeps its scales"
            )

    @staticmethod
    def real(entries: Any, transpose: bool = False, bits: int | None = None) -> Function:
        """From floats, dense or sparse. By default `bits` is the least that makes `error` at most 1e-5.

        With `transpose`, a cluster can multiply by the transpose too.
        """
        matrix = _real.real_matrix(entries)
        function = Function._of_floats(matrix, bits)
        if transpose:
            function._transpose = Function._of_floats(
                matrix.T.tocsr() if hasattr(matrix, "tocsr") else matrix.T, bits
            )
        return function

    @staticmethod
    def _of_floats(matrix: Any, bits: int | None) -> Function:
        """It keeps `matrix` itself, which must not change while the function is in use."""
        scaling = _real.Scaling(matrix, None if bits is None else operator.index(bits))
        function = Function.matrix(scaling.round(matrix), _real.FIELD)
        function._scaling = scaling
        return function

    @staticmethod
    def matrix(entries: Any, field: str | int = "goldilocks", transpose: bool = False) -> Function:
        """From a NumPy array of integers, a SciPy sparse matrix, or a list of rows."""
        if transpose:
            function = Function.matrix(entries, field)
            function._transpose = Function.matrix(
                (entries if hasattr(entries, "tocoo") else integers(entries)).T, field
            )
            return function
        over = _native.Field(str(field))
        if hasattr(entries, "tocoo"):
            if len(entries.shape) != 2:
                raise ValueError(f"a matrix has two dimensions, not {len(entries.shape)}")
            sparse = entries.tocoo()
            if not getattr(entries, "has_canonical_format", True):
                # SciPy adds the entries of one place in their own type, where true and true are true.
                sparse = sparse.copy()
                sparse.sum_duplicates()
            places = np.array([sparse.row, sparse.col], np.uint64)
            values = as_buffer(integers(sparse.data).reshape(1, sparse.data.size))
            return Function(
                _native.Function.from_entries(over, sparse.shape[0], sparse.shape[1], places, *values), over
            )
        array = integers(entries)
        if array.ndim != 2:
            raise ValueError(f"a matrix has two dimensions, not {array.ndim}")
        return Function(_native.Function.from_matrix(over, *as_buffer(array)), over)

    @staticmethod
    def polynomial(coefficients: Any, field: str | int = "goldilocks") -> Function:
        """From the constant term up. With more dimensions, element [i, j] goes with x^i·y^j."""
        over = _native.Field(str(field))
        if isinstance(coefficients, np.poly1d):
            coefficients = coefficients.coeffs[::-1]
        elif hasattr(coefficients, "mapparms"):
            # One of numpy.polynomial's series, whose basis and domain may be any.
            coefficients = coefficients.convert(kind=np.polynomial.Polynomial).coef
            # It holds even integers as floats, and those are exact below 2^53.
            if all(abs(each) < 2**53 and each % 1 == 0 for each in coefficients):
                coefficients = coefficients.astype(np.int64)
        array = np.atleast_1d(integers(coefficients))
        if array.size == 0:
            raise ValueError("there are no coefficients")
        degrees = [extent - 1 for extent in array.shape]
        return Function(
            _native.Function.from_coefficients(over, degrees, *as_buffer(array.ravel("F")[None])), over
        )

    @staticmethod
    def read(path: str | os.PathLike[str], field: str | int = "goldilocks", format: str = "") -> Function:
        """From any file that the interpol program reads. Its `format` is detected unless it is named."""
        over = _native.Field(str(field))
        function = Function(_native.Function.read(over, os.fsencode(path), format), over)
        warn_of(_native.take_notes())
        return function

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes the file that `interpol pack` would, for its owner alone. It must not exist yet."""
        self._expect_integers()
        self._native.write(os.fsencode(path))

    def evaluate(self, x: Any, signed: bool = False) -> Array:
        """The value at each row of x, computed here."""
        return evaluate(
            self._signature,
            self._scaling,
            self._growth,
            lambda rows: self._native.evaluate(*as_buffer(rows)),
            x,
            signed,
        )

    def answer(self, x: Any) -> Answer:
        """What a server sends for the rows of x."""
        self._expect_integers()
        return Answer(self._native.answer(*as_buffer(self._signature.inputs(x)[0])))


class Key:
    """A user's secret. A server that learns it can forge answers."""

    def __init__(self, native: _native.Key) -> None:
        self._native = native
        self._signature = Signature(native.field(), native.is_matrix(), native.input_size())
        self._growth = _Growth(native)
        # A check counts rejections, and runs without the interpreter's lock.
        self._lock = threading.Lock()
        _keys.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Key.from_bytes, (self.to_bytes(),)

    @staticmethod
    def make(function: Function, security_bits: int = 128) -> Key:
        """Over the key's life, a wrong answer passes with probability at most 2^-security_bits."""
        function._expect_integers()
        return Key(_native.Key.make(function._native, security_bits))

    @staticmethod
    def from_bytes(stored: bytes) -> Key:
        """Reads the bytes of an `interpol keygen` file."""
        return Key(_native.Key.from_bytes(stored))

    def to_bytes(self) -> bytes:
        """The bytes of an `interpol keygen` file. They count rejections, so store them again after one."""
        with self._lock:
            return self._native.to_bytes()

    def check(self, x: Any, answer: Answer, signed: bool = False) -> Array:
        """The value at each row of x. Raises `Rejected` for a wrong answer.

        With `signed`, the values are the true integers, and `OverflowError` is raised if they may not fit.
        """
        inputs, is_single = self._signature.inputs(x)
        if signed:
            self._growth.expect_no_wrap(inputs, self._signature)
        with self._lock:
            words = self._native.check(*as_buffer(inputs), answer._native)
        if words is None:
            raise Rejected("the answer is wrong, or is for other inputs")
        return self._signature.values(words, len(inputs), is_single, signed)


_keys: weakref.WeakSet[Key] = weakref.WeakSet()


def _unlock_keys() -> None:
    """A fork has none of the threads that held them."""
    for key in _keys:
        key._lock = threading.Lock()


os.register_at_fork(after_in_child=_unlock_keys)
