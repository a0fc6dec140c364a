"""Turns a scenario that holds Python objects into one that the program can read."""

import os
import tempfile
from pathlib import Path
from types import TracebackType
from typing import Any

from . import _scratch
from .attack import Attack, AttackServer, to_json
from .delegation import Function

Scenario = dict[str, Any] | str | os.PathLike[str]


class Workshop:
    """A temporary folder for functions' files and attacks' sockets, which last as long as it does."""

    def __init__(self, allow_programs: bool) -> None:
        self.folder = _scratch.make()
        self.functions: list[Path] = []
        self._allows_programs = allow_programs
        self._servers: list[AttackServer] = []

    def __enter__(self) -> "Workshop":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for server in self._servers:
            server.close()
        _scratch.remove(self.folder)
        self.raise_attack_error()

    def raise_attack_error(self) -> None:
        """What went wrong in a user's own class says more than the run that it ended."""
        for server in self._servers:
            error, server.error = server.error, None
            if error is not None:
                raise error

    def command_of(self, attack: Attack) -> list[str]:
        self._servers.append(AttackServer(attack, self.folder / f"attack-{len(self._servers)}"))
        return self._servers[-1].command

    def arguments(self, scenario: Scenario, keys: dict[str, Any]) -> tuple[list[str], str]:
        """The program's arguments and its input. A dict's paths are from the current folder."""
        arguments = [f"--set={key}={to_json(value)}" for key, value in self._plain(keys).items()]
        if isinstance(scenario, dict):
            source, given = "-", to_json(self._plain(scenario))
        else:
            source, given = os.path.abspath(scenario), ""
        if self._allows_programs or self._servers:
            arguments.append("--allow-programs")
        return [source, *arguments], given

    def _plain(self, scenario: dict[str, Any]) -> dict[str, Any]:
        plain = dict(scenario)
        for key, value in scenario.items():
            if isinstance(value, Function):
                path = Path(tempfile.mkdtemp(dir=self.folder), key)
                value.write(path)
                self.functions.append(path)
                plain[key] = {"file": path}
                plain.setdefault("field", value.field)
        if isinstance(plain.get("adversaries"), list):
            plain["adversaries"] = [self._adversary(entry) for entry in plain["adversaries"]]
        return plain

    def _adversary(self, entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        if "command" in entry and not self._allows_programs:
            raise ValueError("an adversary starts a program; if you trust it, pass allow_programs=True")
        behavior = entry.get("behavior")
        if isinstance(behavior, type) and issubclass(behavior, Attack):
            behavior = behavior()
        return (
            {**entry, "behavior": "program", "command": self.command_of(behavior)}
            if isinstance(behavior, Attack)
            else entry
        )
