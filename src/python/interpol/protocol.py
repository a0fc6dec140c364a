"""Protocols that are written as a Python class. docs/guide/own-protocols.md is the manual."""

from __future__ import annotations

import operator
import struct
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, as_buffer, integers

# nodes/programs/protocol_program.cpp reads these.
_READ, _RANDOM = 1, 2
_NOTHING, _POST, _POST_AGAIN, _ALARM, _EVICTION, _OUTPUT = range(6)
_STEP = struct.Struct("<4Q").pack
_MOST_DIMENSIONS = 8
_MOST_TAG_BYTES = 1024
_MOST_ARRAY_BYTES = 32 << 20
_MOST_MILLISECONDS = 86_400_000
_WORD = np.dtype(np.uint64)


class Protocol:
    """Give an instance as a run's `protocol`. Each node gets a copy of its own."""

    def start(self, node: Node) -> None:
        """Called once on every node, as its setup."""

    def begin(self, node: Node, round: int, z: Array) -> None:
        """Called on a verifier once it has output the round before. z has a column for each input."""

    def receive(self, node: Node, round: int, sender: int, values: Array, tag: str) -> None:
        """Called for each message: on a verifier after the round's `begin`, and even after its output."""

    def wake(self, node: Node, round: int, tag: str) -> None:
        """Called when a timer of `node.wake_in` runs out, even if its round is over."""


def _pack_text(text: str) -> bytes:
    encoded = text.encode(errors="backslashreplace")
    return struct.pack("<Q", len(encoded)) + encoded + bytes(-len(encoded) % 8)


def _below(number: Any, end: int, what: str) -> int:
    if not 0 <= operator.index(number) < end:
        raise ValueError(f"there is no {what} {number}; they go from 0 to {end - 1}")
    return operator.index(number)


class Node:
    """All that a protocol can know and do.

    `id` is this node's number, `nodes` is how many there are besides a front, and `verifiers` lists
    those that must output. Δ has `rows` and `cols`, and the field has `order` elements. Arrays are
    uint64, or Python's integers in a wider field. Any integer that you pass stands for its residue.
    """

    def __init__(self, facts: dict[str, Any], ask: Callable[[bytes], bytearray]) -> None:
        self.id: int = facts["id"]
        self.nodes: int = facts["nodes"]
        self.verifiers: list[int] = facts["verifiers"]
        self.rows: int = facts["rows"]
        self.cols: int = facts["cols"]
        field = _native.Field(facts["field"])
        self.order = int(field.order())
        self._participants: int = facts["participants"]
        self._element_bytes: int = facts["element_bytes"]
        self._words = field.words()
        self._arithmetic = _native.Arithmetic(facts["field"])
        self._ask = ask
        # The round that has begun, with its number of inputs until it is output.
        self._round = -1
        self._batch: int | None = None
        self._kept_bytes = 0
        # The work since the last step, and the steps since the last reply.
        self._multiplications = self._bytes_read = 0
        self._steps: list[bytes] = []
        self._last_post: tuple[Any, ...] | None = None

    def _array(self, shape: tuple[int, ...], words: Any, offset: int = 0) -> Array:
        if self._words == 1:
            return np.ndarray(shape, _WORD, words, offset)
        elements: Array = np.ndarray(shape, f"V{8 * self._words}", words, offset)
        values = [int.from_bytes(element.tobytes(), "little") for element in elements.flat]
        return np.array(values, object).reshape(shape)

    def _add_step(self, request: int, number: int = 0, more: bytes = b"") -> None:
        self._steps.append(_STEP(request, self._multiplications, self._bytes_read, number) + more)
        self._multiplications = self._bytes_read = 0

    def _take_steps(self) -> bytes:
        if self._multiplications or self._bytes_read:
            self._add_step(_NOTHING)
        steps, self._steps, self._last_post = self._steps, [], None
        return b"".join(steps)

    def _pack(self, round: int, tag: str, array: Array) -> bytes:
        if not isinstance(tag, str) or len(tag.encode(errors="backslashreplace")) > _MOST_TAG_BYTES:
            raise ValueError(f"a tag is text of at most {_MOST_TAG_BYTES} bytes")
        words = np.empty(array.size * self._words, _WORD)
        if array.ndim > _MOST_DIMENSIONS or words.nbytes > _MOST_ARRAY_BYTES:
            raise ValueError(f"an array has at most {_MOST_DIMENSIONS} dimensions and 32 MiB")
        if array.size:
            self._arithmetic.reduce(as_buffer(array.reshape(1, -1))[0], words)
        heading = struct.pack(f"<{array.ndim + 2}Q", array.ndim, *array.shape, words.nbytes)
        return struct.pack("<Q", _below(round, 2**32, "round")) + _pack_text(tag) + heading + words.tobytes()

    def read(self, rows: Iterable[int] | slice) -> Array:
        """These rows of Δ."""
        listed = range(self.rows)[rows] if isinstance(rows, slice) else rows
        wanted = [_below(row, self.rows, "row") for row in listed]
        self._bytes_read += len(wanted) * self.cols * self._element_bytes
        request = struct.pack(f"<{len(wanted) + 2}Q", _READ, len(wanted), *wanted)
        return self._array((len(wanted), self.cols), self._ask(request))

    def random(self, *shape: int) -> Array:
        """Uniform elements. They follow from the seed in the simulator, and are secret on a cluster."""
        return self._array(shape, self._ask(struct.pack("<2Q", _RANDOM, np.empty(shape, bool).size)))

    def keep(self, array: Array) -> Array:
        """Adds the array to the node's storage for good, and returns the array."""
        self._kept_bytes += np.size(array) * self._element_bytes
        return array

    def multiply(self, a: Array, b: Array) -> Array:
        """a @ b in the field, for matrices or vectors."""
        if not (type(a) is type(b) is np.ndarray and a.dtype is b.dtype is _WORD and a.ndim == b.ndim == 2):
            a, b = _operands(a, b)
            if a.ndim == 1:
                return self.multiply(a[None], b)[0]
            if b.ndim == 1:
                return self.multiply(a, b[:, None])[:, 0]
            a, b = as_buffer(a)[0], as_buffer(b)[0]
        (rows, inner), (other, cols) = a.shape, b.shape
        if inner != other:
            raise ValueError(f"cannot multiply arrays of shapes {a.shape} and {b.shape}")
        out = np.zeros((rows, cols * self._words), _WORD)
        if count := rows * inner * cols:
            self._arithmetic.multiply(a, b, out)
            self._multiplications += count
        return out if self._words == 1 else self._array((rows, cols), out)

    def solve(self, a: Array, b: Array) -> Array:
        """An x with a @ x = b, in which any free unknown is zero. Raises LinAlgError if there is none."""
        a, b = _operands(a, b)
        if a.ndim != 2 or len(a) != len(b) or 0 in a.shape + b.shape:
            raise ValueError(f"cannot solve with arrays of shapes {a.shape} and {b.shape}")
        sides = b.reshape(len(b), -1)
        out = np.empty(a.shape[1] * sides.shape[1] * self._words, _WORD)
        count = self._arithmetic.solve(as_buffer(a)[0], as_buffer(sides)[0], out)
        # Finding that there is none took a whole elimination too.
        self._multiplications += count or min(a.shape) * len(a) * (a.shape[1] + sides.shape[1])
        if count is None:
            raise np.linalg.LinAlgError("the equations have no solution")
        return self._array((a.shape[1], *b.shape[1:]), out)

    def send(self, to: int, round: int, values: Array, tag: str = "") -> None:
        """Sends an array. `to` may be this node, or a front, which has the number `nodes`."""
        if type(to) is not int or not 0 <= to < self._participants:
            to = _below(to, self._participants, "node")
        array = integers(values)
        # A broadcast is packed once.
        post = None if array.dtype.hasobject else (round, tag, array.shape, array.dtype, array.tobytes())
        if post is not None and post == self._last_post:
            return self._add_step(_POST_AGAIN, to)
        self._add_step(_POST, to, self._pack(round, tag, array))
        self._last_post = post

    def wake_in(self, ms: float, round: int, tag: str = "") -> None:
        """Has the protocol's `wake` called after so many milliseconds, whatever happens meanwhile."""
        if not 0 <= ms <= _MOST_MILLISECONDS:
            raise ValueError(f"a timer runs for 0 to {_MOST_MILLISECONDS:,} ms, not {ms}")
        self._add_step(_ALARM, int(ms * 1e6), self._pack(round, tag, np.empty(0, _WORD)))

    def evict(self, peer: int) -> None:
        """Records that the peer is evicted, which is judged. The peer's messages still come."""
        self._add_step(_EVICTION, _below(peer, self._participants, "node"))

    def output(self, round: int, w: Array) -> None:
        """w is Δz, with a column for each input. Only the first output of a round counts."""
        if self.id not in self.verifiers or round > self._round:
            raise ValueError(f"this node cannot output round {round}, since it has not begun it")
        if round < self._round or self._batch is None:
            return
        array = integers(w)
        if array.shape != (self.rows, self._batch):
            raise ValueError(
                f"the output has shape {array.shape}, where {(self.rows, self._batch)} is needed"
            )
        self._add_step(_OUTPUT, 0, self._pack(round, "", array))
        self._batch = None


def _operands(*given: Any) -> list[Array]:
    arrays = [integers(each) for each in given]
    if any(array.ndim not in (1, 2) for array in arrays):
        raise ValueError(f"expected matrices or vectors, not shapes {[array.shape for array in arrays]}")
    return arrays
