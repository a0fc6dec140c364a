"""Connections to a cluster's front, which stay open from one query to the next."""

import os
import socket
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import _scratch

PATIENCE_SECONDS = 10
_LENGTH_BYTES = 4
_FIRST_READ_BYTES = 1 << 16


class Links:
    """Each thread takes one for as long as its query lasts. A fork or a copy makes its own."""

    def __init__(self, address: Path) -> None:
        self._address = address
        self._idle: list[socket.socket] = []
        self._owner = os.getpid()

    def __reduce__(self) -> tuple[Any, ...]:
        return Links, (self._address,)

    def close(self) -> None:
        idle, self._idle = self._idle, []
        for link in idle:
            link.close()

    __del__ = close

    def ask(self, query: bytes, on_silence: Callable[[], None]) -> bytearray:
        """`on_silence` is called now and then while no reply comes, and raises to give up."""
        if self._owner != os.getpid():
            self.close()
            self._owner = os.getpid()
        while True:
            try:
                link, is_new = self._idle.pop(), False
            except IndexError:
                link, is_new = self._connect(), True
            reply = None
            try:
                reply = _exchange(link, query, on_silence)
            finally:
                link.close() if reply is None else self._idle.append(link)
            if reply is not None:
                return reply
            # The front closes a connection that has been idle for long.
            if is_new:
                raise RuntimeError("the cluster gave no answer: it has stopped, or too many are waiting")

    def _connect(self) -> socket.socket:
        try:
            link = _scratch.attached(socket.socket.connect, self._address)
        except (ConnectionError, FileNotFoundError):
            raise RuntimeError("the cluster has stopped") from None
        # The system keeps these limits, where Python's own would cost a further call each time.
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", PATIENCE_SECONDS, 0))
        link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.pack("ll", 6 * PATIENCE_SECONDS, 0))
        return link


def _exchange(link: socket.socket, query: bytes, on_silence: Callable[[], None]) -> bytearray | None:
    reply, count, end = bytearray(_FIRST_READ_BYTES), 0, _LENGTH_BYTES
    try:
        link.sendall(len(query).to_bytes(_LENGTH_BYTES, "little") + query, socket.MSG_NOSIGNAL)
        while count < end:
            try:
                taken = link.recv_into(memoryview(reply)[count:])
            except BlockingIOError:
                on_silence()
                continue
            if not taken:
                return None
            count += taken
            if count >= _LENGTH_BYTES:
                end = _LENGTH_BYTES + int.from_bytes(reply[:_LENGTH_BYTES], "little")
                reply += bytes(max(0, end - len(reply)))
    except (ConnectionError, BlockingIOError):
        return None
    del reply[end:], reply[:_LENGTH_BYTES]
    return reply
