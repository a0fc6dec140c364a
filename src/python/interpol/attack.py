"""Adversaries that are written as a Python class."""

import contextlib
import copy
import json
import os
import socket
import threading
from decimal import Decimal
from pathlib import Path
from typing import Any

from . import _scratch
from ._program import relay_command

Message = dict[str, Any]

# Python can be set to print no integer of more than 640 digits, but it prints any Decimal.
_MOST_PRINTED_BITS = 2000


class Attack:
    """Give an instance as an adversary's "behavior". Each cheating node gets a copy of its own.

    With "together", the instance itself acts for them all, and `node` is the one that a message is of.

    Messages are those that an attack program reads, with integers for values.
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
    attack.node = message["node"]
    if message["type"] == "start":
        attack.nodes, attack.order, attack.seed = (int(message[key]) for key in ("nodes", "order", "seed"))
        return "[]"
    for key in message.keys() & {"values", "inputs"}:
        message[key] = [[int(value) for value in row] for row in message[key]]
    reply = attack.send(message) if message["type"] == "send" else attack.receive(message)
    return to_json([{}] if reply is None else [reply] if isinstance(reply, dict) else reply)


class AttackServer:
    """Runs an attack in this interpreter, so that a class from a notebook works too."""

    def __init__(self, attack: Attack, address: Path, together: bool) -> None:
        self.command = relay_command(address)
        self.error: Exception | None = None
        self._attack = attack
        self._together = together
        self._listener = _scratch.listen(address)
        self._owner = os.getpid()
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
                attack = self._attack if self._together else copy.deepcopy(self._attack)
                for line in lines:
                    if line.endswith("\n"):
                        link.sendall(_answer(attack, line).encode() + b"\n")
            except ConnectionError:
                pass
            except Exception as error:
                self.error = error
