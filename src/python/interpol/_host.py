"""Holds a protocol's objects for the program. nodes/programs/protocol_program.cpp is the other side."""

import contextlib
import json
import math
import os
import select
import signal
import socket
import struct
import sys
import time
import traceback
from pathlib import Path
from typing import BinaryIO

from . import _scratch
from ._apart import fork, read_exactly, serve_apart
from ._program import relay_command
from .protocol import Node, Protocol, _pack_text

_START, _BEGIN, _RECEIVE, _WAKE = range(4)
_METHODS = ("start", "begin", "receive", "wake")
_DONE, _RAISED = 0, 3
_LOOK_FOR_PARENT_SECONDS = 0.2


class _Host:
    """One node's object, in a process of its own."""

    def __init__(self, protocol: Protocol, source: BinaryIO, sink: BinaryIO) -> None:
        self._protocol, self._source, self._sink = protocol, source, sink
        self._place = (0, _START, 0)

    def _send(self, message: bytes) -> None:
        self._sink.write(len(message).to_bytes(8, "little") + message)
        self._sink.flush()

    def _ask(self, message: bytes) -> bytearray:
        self._send(message)
        return read_exactly(self._source, int.from_bytes(read_exactly(self._source, 8), "little"))

    def answer(self, request: bytearray) -> None:
        try:
            reply = self._make_calls(request)
        except (Exception, SystemExit) as error:
            reply = struct.pack("<Q", _RAISED) + _pack_text(self._describe(error))
        sys.stdout.flush()
        self._send(reply)

    def _describe(self, error: BaseException) -> str:
        node, method, round = self._place
        when = "before round 0" if method == _START else f"round {round}"
        ours = os.path.dirname(__file__)
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if not frame.filename.startswith(ours)
        ]
        lines = "".join(traceback.format_list(frames)).rstrip()
        return f"node {node}, {when}: {_METHODS[method]} raised {type(error).__name__}: {error}\n{lines}"

    def _make_calls(self, request: bytearray) -> bytes:
        words = memoryview(request).cast("Q")
        protocol, at = self._protocol, 1
        for index in range(words[0]):  # noqa: B007
            method, round, sender, length = words[at : at + 4]
            at += 4
            tag = request[8 * at : 8 * at + length].decode(errors="replace") if length else ""
            at += (length + 7) >> 3
            if method == _START:
                self._node = Node(json.loads(tag), self._ask)
            node = self._node
            self._place = node.id, method, round
            was_open = node._batch is not None or method == _BEGIN
            if method == _START:
                protocol.start(node)
            elif method == _WAKE:
                protocol.wake(node, round, tag)
            else:
                first = at + 1 + words[at]
                shape = tuple(words[at + 1 : first])
                values = node._array(shape, request, 8 * first)
                at = first + math.prod(shape) * node._words
                if method == _BEGIN:
                    node._round, node._batch = round, shape[1]
                    protocol.begin(node, round, values)
                else:
                    protocol.receive(node, round, sender, values, tag)
            if was_open and node._batch is None:
                break
        return struct.pack("<4Q", _DONE, index, node._kept_bytes, time.process_time_ns()) + node._take_steps()


def host(protocol: Protocol, source: int, sink: int) -> None:
    """Answers on those two descriptors until the first is closed."""
    with open(source, "rb", 0) as reader, contextlib.suppress(BrokenPipeError), open(sink, "wb") as writer:
        serve_apart(reader, _Host(protocol, reader, writer).answer)


class ProtocolServer:
    """Gives each process of a run a fork of this interpreter, so that a class from a notebook works too.

    They are forked from one that does nothing else, since this interpreter may have threads.
    """

    def __init__(self, protocol: Protocol, address: Path) -> None:
        self.command = relay_command(address, "hand-over")
        self._protocol = protocol
        self._owner = os.getpid()
        self._stop, stopped = socket.socketpair()
        with stopped, _scratch.listen(address) as listener:
            self._pid = fork(lambda: self._serve(listener, stopped))

    def close(self) -> None:
        with self._stop, contextlib.suppress(ChildProcessError):
            if os.getpid() == self._owner:
                self._stop.shutdown(socket.SHUT_RDWR)
                os.waitpid(self._pid, 0)

    def _serve(self, listener: socket.socket, stopped: socket.socket) -> None:
        # In a session of its own, Ctrl-C reaches only the user's interpreter.
        os.setsid()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        hosts: dict[int, tuple[socket.socket, int]] = {}
        poller = select.poll()
        for each in (listener, stopped):
            poller.register(each, select.POLLIN)

        def end(descriptor: int) -> None:
            link, pid = hosts.pop(descriptor)
            poller.unregister(link)
            link.close()
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)

        try:
            while os.getppid() == self._owner:
                for descriptor, _ in poller.poll(1000 * _LOOK_FOR_PARENT_SECONDS):
                    if descriptor == stopped.fileno():
                        return
                    if descriptor in hosts:
                        end(descriptor)
                    elif started := self._start_host(listener.accept()[0]):
                        hosts[started[0].fileno()] = started
                        poller.register(started[0], select.POLLIN)
        finally:
            for descriptor in list(hosts):
                end(descriptor)

    def _start_host(self, link: socket.socket) -> tuple[socket.socket, int] | None:
        """The relay hands over its input and output, and holds `link` open for as long as it is wanted."""
        link.settimeout(None)
        ends = socket.recv_fds(link, 1, 2)[1]
        started = (link, fork(lambda: host(self._protocol, *ends))) if len(ends) == 2 else None
        for descriptor in ends:
            os.close(descriptor)
        return started
