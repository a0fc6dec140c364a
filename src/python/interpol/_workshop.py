"""Turns a scenario that holds Python objects into one that the program can read."""

import itertools
import os
import tempfile
from pathlib import Path
from types import TracebackType
from typing import Any

from . import _scratch
from ._host import ProtocolServer
from .attack import Attack, AttackServer, to_json
from .delegation import Function
from .protocol import Protocol

Scenario = dict[str, Any] | str | os.PathLike[str]


class Workshop:
    """A temporary folder that holds functions' files and the sockets of attacks and protocols."""

    def __init__(self, allow_programs: bool) -> None:
        self.folder = _scratch.make()
        self._functions: dict[Path, Function] = {}
        self._allows_programs = allow_programs
        self._servers: list[AttackServer] = []
        self._protocols: dict[str, ProtocolServer] = {}
        self._attacks: dict[tuple[str, ...], dict[str, Any]] = {}

    def __enter__(self) -> "Workshop":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for server in self._servers:
            server.close()
        for protocol in self._protocols.values():
            protocol.close()
        _scratch.remove(self.folder)
        self.raise_attack_error()

    def raise_attack_error(self) -> None:
        """What went wrong in a user's own class says more than the run that it ended."""
        for server in self._servers:
            error, server.error = server.error, None
            if error is not None:
                raise error

    def store(self, function: Function) -> dict[str, Any]:
        """The scenario's key for its integers, which go in a file here."""
        kind = "matrix" if function._signature.is_matrix else "polynomial"
        path = Path(tempfile.mkdtemp(dir=self.folder), kind).resolve()
        function._native.write(os.fsencode(path))
        return {kind: {"file": path}}

    def name_of(self, protocol: Any) -> Any:
        """What a scenario calls it. Anything but a `Protocol` stays as it is."""
        if isinstance(protocol, type) and issubclass(protocol, Protocol):
            protocol = protocol()
        if not isinstance(protocol, Protocol):
            return protocol
        name = first = type(protocol).__name__
        for number in itertools.count(2):
            if name not in self._protocols:
                break
            name = f"{first}-{number}"
        self._protocols[name] = ProtocolServer(protocol, self.folder / f"protocol-{len(self._protocols)}")
        return name

    def arguments(self, scenario: Scenario, keys: dict[str, Any]) -> tuple[list[str], str]:
        """The program's arguments and its input. A dict's paths are from the current folder."""
        settings = self._plain(keys)
        if isinstance(scenario, dict):
            source, given = "-", to_json(self._plain(scenario))
        else:
            source, given = os.path.abspath(scenario), ""
        if self._protocols:
            settings["protocols"] = [
                {"name": name, "command": server.command} for name, server in self._protocols.items()
            ]
        arguments = [f"--set={key}={to_json(value)}" for key, value in settings.items()]
        if self._allows_programs:
            arguments.append("--allow-programs")
        return [source, *arguments], given

    def restore(self, scenario: dict[str, Any]) -> dict[str, Any]:
        """A scenario that the program wrote, with the objects in it that will outlast this folder."""
        if self._protocols:
            scenario.pop("protocols", None)
        for key, value in scenario.items():
            if isinstance(value, dict) and "file" in value:
                scenario[key] = self._functions.get(Path(value["file"]), value)
        for entry in scenario.get("adversaries", []):
            if original := self._attacks.get(tuple(entry.get("command", ()))):
                del entry["command"], entry["folder"]
                entry["behavior"] = original["behavior"]
        return scenario

    def _plain(self, scenario: dict[str, Any]) -> dict[str, Any]:
        plain = dict(scenario)
        for key, value in scenario.items():
            if isinstance(value, Function):
                value._expect_integers()
                (plain[key],) = self.store(value).values()
                self._functions[plain[key]["file"]] = value
                plain.setdefault("field", value.field)
        if plain.get("protocols") and not self._allows_programs:
            raise ValueError("a protocol starts a program; if you trust it, pass allow_programs=True")
        if "protocol" in plain:
            plain["protocol"] = self.name_of(plain["protocol"])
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
        if not isinstance(behavior, Attack):
            return entry
        server = AttackServer(
            behavior, self.folder / f"attack-{len(self._servers)}", entry.get("together") is True
        )
        self._servers.append(server)
        self._attacks[tuple(server.command)] = entry
        return {**entry, "behavior": "program", "command": server.command}
