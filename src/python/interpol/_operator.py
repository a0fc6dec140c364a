"""A matrix of a cluster, for `@` and for SciPy's solvers. SciPy is slow to import, so this is loaded late."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import Array, as_array, integers
from ._remote import Remote

try:
    from scipy.sparse.linalg import LinearOperator
except ImportError:
    LinearOperator = type("LinearOperator", (), {"__init__": lambda self, dtype, shape: None})


class Operator(LinearOperator):  # type: ignore[misc]
    # NumPy then leaves `array @ operator` to us.
    __array_ufunc__ = None

    def __init__(self, forward: Remote, backward: Remote | None) -> None:
        assert forward.shape is not None
        super().__init__(forward.dtype, forward.shape)
        self.dtype, self.shape = forward.dtype, forward.shape
        self._forward, self._backward = forward, backward
        self.evaluate = forward.evaluate

    def _transpose(self) -> Operator:
        if self._backward is None:
            raise ValueError("the cluster has no transpose of this matrix; make it with transpose=True")
        return Operator(self._backward, self._forward)

    _adjoint = _transpose
    T = property(_transpose)

    def __matmul__(self, x: Any) -> Any:
        if isinstance(x, LinearOperator):
            return super().__matmul__(x)
        array = self._array(x)
        if array.ndim == 0 or array.shape[max(0, array.ndim - 2)] != self.shape[1]:
            raise ValueError(
                f"cannot multiply a matrix of shape {self.shape} by an array of shape {array.shape}"
            )
        return self._apply(array) if array.ndim == 1 else self._apply(array.swapaxes(-1, -2)).swapaxes(-1, -2)

    def __rmatmul__(self, x: Any) -> Array:
        array = self._array(x)
        if array.shape[-1:] != self.shape[:1]:
            raise ValueError(
                f"cannot multiply an array of shape {array.shape} by a matrix of shape {self.shape}"
            )
        return self._transpose()._apply(array)

    def _matmat(self, x: Array) -> Array:
        return self @ x

    def _rmatmat(self, x: Array) -> Array:
        return self._transpose() @ x

    _matvec, _rmatvec = _matmat, _rmatmat

    def _array(self, x: Any) -> Array:
        return as_array(x) if self.dtype.kind == "f" else integers(x)

    def _apply(self, vectors: Array) -> Array:
        """To each along the last axis."""
        if vectors.dtype.kind == "c":
            real, imaginary = self._apply(np.stack([vectors.real, vectors.imag]))
            return real + 1j * imaginary
        shape = (*vectors.shape[:-1], self.shape[0])
        if vectors.size == 0:
            return np.zeros(shape, self.dtype)
        return self.evaluate(vectors.reshape(-1, self.shape[1]), signed=True).reshape(shape)
