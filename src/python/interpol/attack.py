"""Adversaries that are written as a Python class."""

import contextlib
import copy
import json
import os
import socket
import sys
import threading
from decimal import Decimal
from pathlib import Path
from typing import Any

Message = dict[str, Any]

# Python can be set to print no integer of more than 640 digits, but it prints any Decimal.
_MOST_PRINTED_BITS = 2000


class Attack:
    """Give an instance as an adversary's "behavior". Each cheating node gets a copy of its own.

    Messages are those of docs/attacks.md, with integers for values.
    """

    node: int
    nodes: int
    order: int
    seed: int

    def send(self, message: Message) -> list[Message] | Message | None:
        """What to send in place of `message`. None passes it on, and [] drops it."""
        return None

    def receive(self, message: Message) -> list[Message] | Message | None:
        """What to send on seeing `message`. Each needs a "to"."""
        return None


def _plain(item: Any) -> Any:
    if isinstance(item, int) and item.bit_length() > _MOST_PRINTED_BITS:
        return str(Decimal(item))
    if item is None or isinstance(item, (str, int, float)):
        return item
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, (list, tuple, range)):
        return [_plain(each) for each in item]
    if isinstance(item, os.PathLike):
        return os.fsdecode(item)
    if hasattr(item, "tolist") and not isinstance(listed := item.tolist(), type(item)):
        return _plain(listed)
    raise ValueError(f"a {type(item).__name__} cannot be written as JSON")


def to_json(value: Any) -> str:
    """As json.dumps, but it takes NumPy's types, ranges and paths too."""
    return json.dumps(_plain(value))


def _answer(attack: Attack, line: str) -> str:
    message = json.loads(line)
    if message["type"] == "start":
        attack.node, attack.nodes, attack.order, attack.seed = (
            int(message[key]) for key in ("node", "nodes", "order", "seed")
        )
        return "[]"
    if "values" in message:
        message["values"] = [[int(value) for value in row] for row in message["values"]]
    reply = attack.send(message) if message["type"] == "send" else attack.receive(message)
    return to_json([{}] if reply is None else [reply] if isinstance(reply, dict) else reply)


class AttackServer:
    """Runs an attack in this interpreter, so that a class from a notebook works too."""

    def __init__(self, attack: Attack, address: Path) -> None:
        self.command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("_relay.py")), str(address)]
        self.error: Exception | None = None
        self._attack = attack
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.settimeout(None)
        self._owner = os.getpid()
        # A socket's path must be short, and that of a folder's descriptor is.
        folder = os.open(address.parent, os.O_PATH)
        try:
            self._listener.bind(f"/proc/self/fd/{folder}/{address.name}")
        finally:
            os.close(folder)
        self._listener.listen()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        if os.getpid() == self._owner:
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=(self._listener.accept()[0],), daemon=True).start()

    def _serve(self, link: socket.socket) -> None:
        link.settimeout(None)
        with link, link.makefile("r", encoding="utf-8") as lines:
            try:
                attack = copy.deepcopy(self._attack)
                for line in lines:
                    if line.endswith("\n"):
                        link.sendall(_answer(attack, line).encode() + b"\n")
            except ConnectionError:
                pass
            except Exception as error:
                self.error = error
