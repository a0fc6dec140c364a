"""A standing cluster, as `interpol up` and `interpol ctl` have it."""

from __future__ import annotations

import contextlib
import json
import os
import socket
import subprocess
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
        self._function = function
        self._key = Key.make(function)
        self._checks = str(keys.get("protocol")).lower() != "unchecked"
        with contextlib.ExitStack() as stack:
            self._workshop = stack.enter_context(Workshop(allow_programs))
            self.folder = Path(out or self._workshop.folder / "run").absolute()
            work = "matrix" if function._signature.is_matrix else "polynomial"
            arguments, given = self._workshop.arguments({work: function, "nodes": nodes, **keys}, {})
            self._messages = self._workshop.folder / "messages"
            with self._messages.open("w") as messages:
                process = _program.start(
                    ["up", *arguments, f"--out={self.folder}"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=messages,
                )
            self._process = stack.enter_context(process)
            stack.callback(process.kill)
            self._address, self.page = self._await_start(given)
            self._cleanup = stack.pop_all()

    def _await_start(self, scenario: str) -> tuple[tuple[str, int], str]:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(scenario)
        self._process.stdin.close()
        first = self._process.stdout.readline()
        if not first.startswith("listening on "):
            raise self._ending()
        host, port = first.split()[-1].rsplit(":", 1)
        return (host, int(port)), self._process.stdout.readline().split()[-1]

    def _ending(self) -> Exception:
        code = self._process.wait()
        self._workshop.raise_attack_error()
        _program.expect_success(code, self._messages.read_text(errors="replace"))
        return RuntimeError("the cluster has stopped")

    def __enter__(self) -> Cluster:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._cleanup:
            if error is None and self._process.poll() is None:
                self.stop()

    def stop(self) -> Result:
        """Ends the cluster, and returns what `run` would."""
        if self.result is None:
            with self._cleanup:
                self._process.terminate()
                assert self._process.stdout
                self._process.stdout.read()
                _program.expect_success(self._process.wait(), self._messages.read_text(errors="replace"))
                self.result = Result(self.folder)
        assert self.result is not None
        return self.result

    def evaluate(self, x: Any, signed: bool = False) -> Array:
        """The value at each row of x, nearest zero if `signed`."""
        signature = self._function._signature
        inputs, is_single = signature.inputs(x)
        most = self._key._native.most_query_inputs()
        parts = [
            self._evaluate_some(inputs[first : first + most]) for first in range(0, max(1, len(inputs)), most)
        ]
        self._workshop.raise_attack_error()
        if signed:
            self._function._warn_of_wrapping(inputs)
        return signature.values(np.concatenate(parts), len(inputs), is_single, signed)

    def _evaluate_some(self, inputs: Array) -> Array:
        key, table = self._key._native, as_buffer(inputs)
        answer = key.read_reply(*table, self._ask(key.query(*table)))
        if answer is None:
            raise RuntimeError("the cluster refused the query, since too many are waiting")
        with self._key._lock:
            words = key.check(*table, answer) if self._checks else answer.unchecked_values()
        if words is None:
            raise Rejected("the cluster's front gave a wrong answer")
        return np.frombuffer(words, np.uint64)

    def _ask(self, query: bytes) -> bytes:
        if self._process.poll() is not None:
            raise RuntimeError("the cluster has stopped")
        with socket.create_connection(self._address) as link, link.makefile("rb") as reply:
            link.sendall(len(query).to_bytes(_LENGTH_BYTES, "little") + query)
            return reply.read(int.from_bytes(reply.read(_LENGTH_BYTES), "little"))

    def _order(self, *words: object) -> str:
        return _program.call(["ctl", str(self.folder), "--json", *map(str, words)])

    def status(self) -> dict[str, Any]:
        """The "round", and for each of the "nodes" its "pid", "state" and "standing"."""
        return dict(json.loads(self._order("status")))

    def kill(self, node: int) -> None:
        self._order("kill", node)

    def restart(self, node: int) -> None:
        self._order("restart", node)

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
