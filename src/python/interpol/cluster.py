"""A standing cluster, as `interpol up` and `interpol ctl` have it."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import socket
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

from . import _program
from ._arrays import Array, as_buffer
from ._workshop import Workshop
from .attack import to_json
from .delegation import Function, Key, Rejected
from .result import Result

_LENGTH_BYTES = 4
_PATIENCE_SECONDS = 10


class Cluster:
    """Nodes that evaluate `function` until the `with` block ends. Other keywords are scenario keys.

    Every value is checked with a key that only this object has, unless the protocol is "unchecked".
    """

    def __init__(
        self,
        function: Function,
        nodes: int = 8,
        out: str | os.PathLike[str] | None = None,
        allow_programs: bool = False,
        **keys: Any,
    ) -> None:
        self.result: Result | None = None
        self._signature = function._signature
        self._key = Key.make(function)
        self._checks = str(keys.get("protocol")).lower() != "unchecked"
        self._owner: int | None = os.getpid()
        with contextlib.ExitStack() as stack:
            self._workshop = stack.enter_context(Workshop(allow_programs))
            self.folder = Path(out or self._workshop.folder / "run").absolute()
            work = "matrix" if self._signature.is_matrix else "polynomial"
            arguments, given = self._workshop.arguments({work: function, "nodes": nodes, **keys}, {})
            self._process = _program.Program(["up", *arguments, f"--out={self.folder}"], given, self._workshop.folder)
            stack.callback(self._process.close)
            self._address, self.page = self._await_start()
            if out:
                self._keep_function(work)
            self._cleanup = stack.pop_all()

    def _await_start(self) -> tuple[tuple[str, int], str]:
        while (output := self._process.output()).count("\n") < 2:
            if self._process.ends_within(0.005):
                self._workshop.raise_attack_error()
                self._process.expect_success()
                raise RuntimeError("the cluster has stopped")
        self._process.give_notes()
        address, page = (line.split()[-1] for line in output.splitlines()[:2])
        host, port = address.rsplit(":", 1)
        return (host, int(port)), page

    def _keep_function(self, work: str) -> None:
        """A run that is cut short can be reported only with the function, so its journal gets it."""
        path = self.folder / "journal" / "scenario.json"
        scenario = json.loads(path.read_bytes())
        kept = path.with_name("function")
        kept.touch(0o600)
        shutil.copyfile(list(self._workshop.functions)[-1], kept)
        scenario[work]["file"] = kept.name
        draft = path.with_suffix(".new")
        draft.touch(0o600)
        draft.write_text(json.dumps(scenario))
        draft.replace(path)

    def _is_ours(self) -> bool:
        """A fork, or a copy in a pool's process, can use the cluster but does not end it."""
        return os.getpid() == self._owner

    def __getstate__(self) -> dict[str, Any]:
        shared = ("result", "folder", "page", "_signature", "_key", "_checks", "_address")
        return {"_owner": None, **{name: getattr(self, name) for name in shared}}

    def __enter__(self) -> Cluster:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if not self._is_ours():
            return
        with self._cleanup:
            if error is None and not self._process.ends_within(0):
                self.stop()

    def stop(self) -> Result:
        """Ends the cluster, and returns what `run` would."""
        if self.result is None:
            if not self._is_ours():
                raise RuntimeError("only the process that started a cluster can stop it")
            with self._cleanup:
                self._process.terminate()
                while not self._process.ends_within(_PATIENCE_SECONDS):
                    self._expect_no_hang()
                self._process.expect_success()
                self.result = Result(self.folder)
        assert self.result is not None
        return self.result

    def _expect_no_hang(self) -> None:
        """A front that is well tells its status at once, however long its work takes."""
        try:
            self.status()
        except RuntimeError:
            # One that is writing its result takes no more orders.
            if (self.folder / "control").exists():
                raise
        _program.warn_of([f"the cluster is taking more than {_PATIENCE_SECONDS} seconds"])

    def evaluate(self, x: Any, signed: bool = False) -> Array:
        """The value at each row of x, nearest zero if `signed`."""
        signature = self._signature
        inputs, is_single = signature.inputs(x)
        most = self._key._native.most_query_inputs()
        parts = [
            self._evaluate_some(inputs[first : first + most]) for first in range(0, max(1, len(inputs)), most)
        ]
        if self._is_ours():
            self._workshop.raise_attack_error()
        if signed and self._key._growth is not None:
            self._key._growth.warn_of_wrapping(inputs, signature)
        return signature.values(np.concatenate(parts), len(inputs), is_single, signed)

    def _evaluate_some(self, inputs: Array) -> Array:
        key, table = self._key._native, as_buffer(inputs)
        answer = key.read_reply(*table, self._ask(key.query(*table)))
        if answer is None:
            raise RuntimeError("the cluster's reply is not an answer to this query")
        with self._key._lock:
            words = key.check(*table, answer) if self._checks else answer.unchecked_values()
        if words is None:
            raise Rejected("the cluster's front gave a wrong answer")
        return np.frombuffer(words, np.uint64)

    def _ask(self, query: bytes) -> bytes:
        if self._is_ours() and self._process.ends_within(0):
            raise RuntimeError("the cluster has stopped")
        reply = bytearray()
        with socket.create_connection(self._address, 6 * _PATIENCE_SECONDS) as link:
            link.sendall(len(query).to_bytes(_LENGTH_BYTES, "little") + query)
            link.settimeout(_PATIENCE_SECONDS)
            while len(reply) < _LENGTH_BYTES + int.from_bytes(reply[:_LENGTH_BYTES], "little"):
                try:
                    piece = link.recv(1 << 20)
                except TimeoutError:
                    self._expect_no_hang()
                    continue
                if not piece:
                    raise RuntimeError("the cluster gave no answer: it has stopped, or too many are waiting")
                reply += piece
        return bytes(reply[_LENGTH_BYTES:])

    def _order(self, *words: object) -> str:
        return _program.call(["ctl", str(self.folder), "--json", *map(str, words)])

    def status(self) -> dict[str, Any]:
        """The "round", and for each of the "nodes" its "pid", "state" and "standing"."""
        return dict(json.loads(self._order("status")))

    def kill(self, node: int) -> None:
        self._order("kill", node)

    def restart(self, node: int) -> None:
        self._order("restart", node)

    def replace(self, node: int) -> None:
        """Puts a newcomer with a new identity in the node's seat, even if the node was evicted."""
        self._order("replace", node)

    def pause(self, node: int) -> None:
        self._order("pause", node)

    def resume(self, node: int) -> None:
        self._order("resume", node)

    def cheat(self, node: int, behavior: str, **keys: Any) -> None:
        """Makes a node take up a behaviour, such as "corrupt", with that behaviour's keys."""
        self._order("cheat", node, behavior, *(f"{key}={to_json(value)}" for key, value in keys.items()))

    def behave(self, node: int) -> None:
        self._order("behave", node)

    def partition(self, *groups: Iterable[int]) -> None:
        """Lets messages pass only within each group. The nodes in no group make one more."""
        self._order("partition", *(",".join(map(str, group)) for group in groups))

    def heal(self) -> None:
        self._order("heal")
