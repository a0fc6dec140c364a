"""A matrix of floats on disk, from which a few rows at a time are read."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from . import _scratch
from ._arrays import Array

_BYTES_AT_ONCE = 1 << 22


class _FiledArray:
    """An array's entries, row after row. A copy in another process reads the same file."""

    def __init__(self, array: Array, folder: Path) -> None:
        self._dtype = array.dtype
        descriptor, self._path = tempfile.mkstemp(dir=folder)
        step = max(1, _BYTES_AT_ONCE // max(1, array[:1].nbytes))
        with _scratch.writing_in(folder), open(descriptor, "wb") as file:
            for first in range(0, len(array), step):
                file.write(np.ascontiguousarray(array[first : first + step]).view(np.uint8).data)

    def read(self, starts: Array, counts: Array) -> Array:
        """So many entries from each of those places, end to end."""
        size = self._dtype.itemsize
        descriptor = os.open(self._path, os.O_RDONLY)
        try:
            parts = zip(counts.tolist(), starts.tolist(), strict=True)
            content = b"".join([os.pread(descriptor, count * size, start * size) for count, start in parts])
        finally:
            os.close(descriptor)
        return np.frombuffer(content, self._dtype, int(counts.sum()))


class FiledMatrix:
    """Stands in for a dense array or a CSR matrix, as far as `matrix[rows]` goes."""

    def __init__(self, matrix: Any, folder: Path) -> None:
        self._width = matrix.shape[1]
        is_sparse = hasattr(matrix, "indptr")
        self._values = _FiledArray(matrix.data if is_sparse else matrix, folder)
        self._sparse = (
            (type(matrix), matrix.indptr.astype(np.int64), _FiledArray(matrix.indices, folder))
            if is_sparse
            else None
        )

    def __getitem__(self, rows: Array) -> Any:
        shape = len(rows), self._width
        if self._sparse is None:
            return self._values.read(rows * self._width, np.full(*shape)).reshape(shape)
        kind, all_starts, columns = self._sparse
        starts = all_starts[rows]
        counts = all_starts[rows + 1] - starts
        ends = np.concatenate([[0], np.cumsum(counts)])
        return kind((self._values.read(starts, counts), columns.read(starts, counts), ends), shape=shape)
