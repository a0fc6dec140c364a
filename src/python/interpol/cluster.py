"""A standing cluster, as `interpol up` and `interpol ctl` have it."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from . import _native, _program, _workers
from ._arrays import Array
from ._links import PATIENCE_SECONDS, Links
from ._progress import Progress
from ._remote import Remote
from ._workshop import Workshop
from .attack import to_json
from .delegation import Function
from .result import Result

# With no folder to keep, a longer record would only make the cluster slow to leave.
_RECORD_WITHOUT_FOLDER = 1 << 16


def _with_transposes(functions: Mapping[str, Function]) -> dict[str, Function]:
    named = dict(functions)
    for name, function in functions.items():
        if not isinstance(name, str) or not isinstance(function, Function):
            raise ValueError(f"expected a Function for each name, not {type(function).__name__} for {name!r}")
        if (
            function._transpose
            and named.setdefault(f"{name}.T", function._transpose) is not function._transpose
        ):
            raise ValueError(f"the name {name}.T is taken by the transpose of {name}")
    if len(fields := sorted({function.field for function in named.values()})) > 1:
        raise ValueError(
            f"a cluster's functions are over one field, but these are over {' and '.join(fields)}"
        )
    return named


class Cluster:
    """Nodes that evaluate a function, or a dict of them, until the `with` block ends.

    The nodes are 8 processes on this machine, or so many `nodes`, or the `workers` at those addresses,
    which `interpol worker` prints. Workers see the functions and every input.

    Other keywords are a scenario's settings. Every value is checked with a secret key that only this
    object has, unless the protocol is "unchecked". `page` is the address of the live page, and
    `result` is the `Result` once the cluster has stopped.
    """

    def __init__(
        self,
        function: Function | Mapping[str, Function],
        nodes: int | None = None,
        out: str | os.PathLike[str] | None = None,
        allow_programs: bool = False,
        workers: Iterable[str] | None = None,
        **keys: Any,
    ) -> None:
        self.result: Result | None = None
        self._owner: int | None = os.getpid()
        self._is_kept = bool(out)
        functions = {"": function} if isinstance(function, Function) else _with_transposes(function)
        checks = str(keys.get("protocol")).lower() != "unchecked"
        addresses = [] if workers is None else _workers.listed(workers)
        if addresses and nodes not in (None, len(addresses)):
            raise ValueError(f"each of the {len(addresses)} workers is a node, so leave out nodes={nodes}")
        if addresses:
            _workers.check(addresses)
        self._has_workers = bool(addresses)
        progress = Progress(self._has_workers)
        with contextlib.ExitStack() as stack:
            self._workshop = stack.enter_context(Workshop(allow_programs))
            self.folder = Path(out or self._workshop.folder / "run").absolute()
            work = {
                name: self._workshop.store(each)
                for name, each in progress.over(functions.items(), "writing functions to disk")
            }
            scenario = {
                **(work[""] if isinstance(function, Function) else {"functions": work}),
                "field": next((each.field for each in functions.values()), "goldilocks"),
                **({} if out else {"record": _RECORD_WITHOUT_FOLDER}),
                "nodes": len(addresses) or (8 if nodes is None else nodes),
            }
            arguments, given = self._workshop.arguments({**scenario, **keys}, {})
            if addresses:
                arguments.append(f"--workers={_workers.write(addresses, self._workshop.folder)}")
            self._process = _program.Program(
                ["up", *arguments, f"--out={self.folder}"], given, self._workshop.folder
            )
            stack.callback(self._process.close)
            # The nodes make their own keys meanwhile.
            stack.callback(progress.wipe)
            self._remotes = {}
            for name, each in progress.over(functions.items(), "making keys"):
                self._expect_start(0)
                self._remotes[name] = Remote(name, each, self._ask, checks, self._workshop.folder)
            self._transposes = {
                name: f"{name}.T" for name, each in functions.items() if name and each._transpose
            }
            self.page = self._await_start(progress)
            (self._workshop.folder / "workers").unlink(missing_ok=True)
            self._links = Links(self.folder / "queries")
            stack.callback(self._links.close)
            self._keep_functions("journal/scenario.json")
            self._cleanup = stack.pop_all()
        _native.trim_heap()

    def _expect_start(self, seconds: float) -> None:
        if self._process.ends_within(seconds):
            self._workshop.raise_attack_error()
            self._process.expect_success()
            raise RuntimeError("the cluster has stopped")

    def _await_start(self, progress: Progress) -> str:
        while (output := self._process.output()).count("\n") < 2:
            progress.show(self._process.progress())
            self._expect_start(0.005)
        progress.wipe()
        self._process.give_notes()
        return output.splitlines()[1].split()[-1]

    def _keep_functions(self, *scenarios: str) -> None:
        """A run can be replayed, or reported if it is cut short, only with its functions."""
        for path in [self.folder / name for name in scenarios if self._is_kept]:
            scenario = json.loads(path.read_bytes())
            for number, holder in enumerate(scenario.get("functions", {"": scenario}).values()):
                source = holder.get("matrix") or holder["polynomial"]
                kept = self.folder / "functions" / str(number)
                if not kept.exists():
                    kept.parent.mkdir(exist_ok=True)
                    kept.touch(0o600)
                    shutil.copyfile(source["file"], kept)
                source["file"] = os.path.relpath(kept, path.parent)
            draft = path.with_suffix(".new")
            draft.touch(0o600)
            draft.write_text(json.dumps(scenario))
            draft.replace(path)

    def _is_ours(self) -> bool:
        """A fork, or a copy in a pool's process, can use the cluster but does not end it."""
        return os.getpid() == self._owner

    def __getstate__(self) -> dict[str, Any]:
        shared = ("result", "folder", "page", "_remotes", "_transposes", "_links")
        return {"_owner": None, **{name: getattr(self, name) for name in shared}}

    def __enter__(self) -> Self:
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
                while not self._process.ends_within(PATIENCE_SECONDS):
                    self._expect_no_hang()
                self._process.expect_success()
                self._keep_functions("scenario.json", "replay.json")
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
        _program.warn_of([f"the cluster is taking more than {PATIENCE_SECONDS} seconds"])

    def __getitem__(self, name: str) -> Any:
        """That function, which has `evaluate`. A matrix also takes `@`, and is a LinearOperator."""
        if self._remotes[name].shape is None:
            return self._remotes[name]
        from ._operator import Operator

        return Operator(
            self._remotes[name], self._remotes[self._transposes[name]] if name in self._transposes else None
        )

    def evaluate(self, x: Any, signed: bool = False) -> Array:
        """The value of the only function at each row of x. `Key.check` says what `signed` does."""
        if "" not in self._remotes:
            raise ValueError(
                f"the functions have names, so ask one, as in cluster[{next(iter(self._remotes))!r}]"
            )
        return self._remotes[""].evaluate(x, signed)

    def _ask(self, query: bytes) -> bytearray:
        if self.result is not None:
            raise RuntimeError("the cluster has stopped")
        try:
            reply = self._links.ask(query, self._expect_no_hang)
        except RuntimeError:
            # A front that has failed has said why.
            if self._is_ours() and self._process.ends_within(1):
                self._process.expect_success()
            raise
        finally:
            if self._is_ours():
                self._workshop.raise_attack_error()
        # The front says so when it has computed in a worker's place.
        if self._is_ours() and self._has_workers:
            self._process.give_notes()
        return reply

    def _order(self, *words: object) -> str:
        return _program.call(["ctl", str(self.folder), "--json", *map(str, words)])

    def status(self) -> dict[str, Any]:
        """The "round", and for each of the "nodes" its "pid", "state" and "standing"."""
        return dict(json.loads(self._order("status")))

    def kill(self, node: int) -> None:
        """Sends the node's process SIGKILL."""
        self._order("kill", node)

    def restart(self, node: int) -> None:
        """Gives the node a fresh, honest process. A node that was evicted stays evicted."""
        self._order("restart", node)

    def replace(self, node: int) -> None:
        """Puts a newcomer with a new identity in the node's seat, even if the node was evicted."""
        self._order("replace", node)

    def pause(self, node: int) -> None:
        """Sends the node's process SIGSTOP."""
        self._order("pause", node)

    def resume(self, node: int) -> None:
        """Lets a paused node run again."""
        self._order("resume", node)

    def cheat(self, node: int, behavior: str, **keys: Any) -> None:
        """Makes a node take up a behavior, such as "corrupt", with that behavior's settings."""
        self._order("cheat", node, behavior, *(f"{key}={to_json(value)}" for key, value in keys.items()))

    def behave(self, node: int) -> None:
        """Makes the node stop cheating."""
        self._order("behave", node)

    def partition(self, *groups: Iterable[int]) -> None:
        """Lets messages pass only within each group. The nodes in no group make one more."""
        self._order("partition", *(",".join(map(str, group)) for group in groups))

    def heal(self) -> None:
        """Ends the partition."""
        self._order("heal")
