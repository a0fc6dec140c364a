"""Takes a model's weights out of memory while they are outsourced."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from . import _native, _scratch

Tensor = Any


def _span_of(tensor: Tensor) -> tuple[int, int]:
    """Its address and its extent in bytes."""
    last = sum((size - 1) * step for size, step in zip(tensor.shape, tensor.stride(), strict=True))
    return tensor.data_ptr(), (last + 1) * tensor.element_size()


def _unmovable_ranges() -> list[list[int]]:
    """Memory that is shared must stay so, and memory that is read-only too."""
    rows = (line.split() for line in Path("/proc/self/maps").read_bytes().splitlines())
    return [[int(end, 16) for end in row[0].split(b"-")] for row in rows if row[1] != b"rw-p"]


@contextlib.contextmanager
def paged_out(weights: Iterable[Tensor], folder: Path) -> Iterator[None]:
    """Within the block, the pages of these plain tensors are those of a file in `folder`.

    Nothing else about a tensor changes, so it can still be read and written.
    """
    unmovable = _unmovable_ranges()
    moved = {}
    try:
        with _scratch.writing_in(folder), tempfile.TemporaryFile(dir=folder) as file:
            for weight in weights:
                first, size = span = _span_of(weight)
                is_private = all(end <= first or first + size <= start for start, end in unmovable)
                if weight.device.type == "cpu" and is_private and span not in moved:
                    _native.page_out(first, size, file.fileno())
                    moved[span] = weight
            # The system can drop only pages that are on the disk.
            os.fdatasync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        _native.trim_heap()
        yield
    finally:
        for span, weight in moved.items():
            # A storage that was resized or shared has given its old pages back.
            if weight.data_ptr() == span[0]:
                _native.page_in(*span)
