"""Connections to a cluster's front, which stay open from one query to the next."""

import functools
import os
import socket
import ssl
from collections.abc import Callable
from typing import Any

PATIENCE_SECONDS = 10
_LENGTH_BYTES = 4


@functools.cache
def _tls() -> ssl.SSLContext:
    """The front is this machine's own process and every value is checked, so its key is not pinned."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


class Links:
    """Each thread takes one for as long as its query lasts. A fork or a copy makes its own."""

    def __init__(self, address: tuple[str, int]) -> None:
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

    def ask(self, query: bytes, on_silence: Callable[[], None]) -> bytes:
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
            link = socket.create_connection(self._address, 6 * PATIENCE_SECONDS)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return _tls().wrap_socket(link)
        except (ConnectionError, ssl.SSLError):
            raise RuntimeError("the cluster has stopped") from None


def _exchange(link: socket.socket, query: bytes, on_silence: Callable[[], None]) -> bytes | None:
    reply = bytearray()
    try:
        link.settimeout(6 * PATIENCE_SECONDS)
        link.sendall(len(query).to_bytes(_LENGTH_BYTES, "little") + query)
        link.settimeout(PATIENCE_SECONDS)
        while len(reply) < _LENGTH_BYTES + int.from_bytes(reply[:_LENGTH_BYTES], "little"):
            try:
                piece = link.recv(1 << 16)
            except TimeoutError:
                on_silence()
                continue
            if not piece:
                return None
            reply += piece
    except (ConnectionError, TimeoutError, ssl.SSLError):
        return None
    return bytes(memoryview(reply)[_LENGTH_BYTES:])
