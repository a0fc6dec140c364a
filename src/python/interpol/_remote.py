"""One function of a cluster, as its user sees it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, as_buffer
from .delegation import Function, Key, Rejected, evaluate


class Remote:
    """It keeps a key and none of the integers. A real matrix's floats stay on disk."""

    def __init__(
        self, name: str, function: Function, ask: Callable[[bytes], bytearray], checks: bool, folder: Path
    ) -> None:
        self._name = name
        self._scaling = function._scaling.filed_in(folder) if function._scaling else None
        self._key = Key(_native.Key.make(function._native, 128))
        self._most_inputs = self._key._native.most_query_inputs()
        self._ask = ask
        self._checks = checks
        self.shape = (
            (function._native.rows(), function._native.input_size()) if function._native.is_matrix() else None
        )
        self.dtype = (
            self._scaling.dtype if self._scaling else np.dtype(np.int64 if function.order < 2**64 else object)
        )

    def evaluate(self, x: Any, signed: bool = False) -> Array:
        """The value at each row of x. `Key.check` says what `signed` does."""
        return evaluate(self._key._signature, self._scaling, self._key._growth, self._compute, x, signed)

    def is_mostly_redone(self) -> bool:
        """Whether most of its results so far had to be worked out here, from the floats."""
        return self._scaling is not None and 2 * self._scaling.redone > self._scaling.results

    def _compute(self, inputs: Array) -> Any:
        most = self._most_inputs
        if len(inputs) <= most:
            return self._compute_some(inputs)
        parts = [self._compute_some(inputs[first : first + most]) for first in range(0, len(inputs), most)]
        return np.concatenate([np.frombuffer(part, np.uint64) for part in parts])

    def _compute_some(self, inputs: Array) -> Any:
        key, table = self._key._native, as_buffer(inputs)
        answer = key.read_reply(*table, self._ask(key.query(*table, self._name)))
        if answer is None:
            raise RuntimeError("the cluster's reply is not an answer to this query")
        with self._key._lock:
            words = key.check(*table, answer) if self._checks else answer.unchecked_values()
        if words is None:
            raise Rejected("the cluster's front gave a wrong answer")
        return words
