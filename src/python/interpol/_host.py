"""Holds a protocol's objects for the program. nodes/programs/protocol_program.cpp is the other side."""

import contextlib
import copy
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
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from . import _scratch
from ._program import relay_command
from .protocol import Node, Protocol, _pack_text

_START, _BEGIN, _RECEIVE, _WAKE = range(4)
_METHODS = ("start", "begin", "receive", "wake")
_DONE, _RAISED = 0, 3
_LOOK_FOR_PARENT_SECONDS = 0.2


class _Host:
    def __init__(self, protocol: Protocol, source: BinaryIO, sink: BinaryIO) -> None:
        self._protocol, self._source, self._sink = protocol, source, sink
        self._objects: dict[int, tuple[Protocol, Node]] = {}
        self._place = (0, _START, 0)

    def _read(self) -> bytearray:
        length = self._source.read(8)
        message = bytearray(int.from_bytes(length, "little"))
        if len(length) < 8 or self._source.readinto(message) < len(message):  # type: ignore[attr-defined]
            raise _Ended
        return message

    def _ask(self, message: bytes) -> bytearray:
        self._sink.write(len(message).to_bytes(8, "little") + message)
        self._sink.flush()
        return self._read()

    def run(self) -> None:
        with contextlib.suppress(_Ended, BrokenPipeError):
            request = self._read()
            while True:
                try:
                    reply = self._make_calls(request)
                except (Exception, SystemExit) as error:
                    reply = struct.pack("<Q", _RAISED) + _pack_text(self._describe(error))
                sys.stdout.flush()
                request = self._ask(reply)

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
        number, at = words[0], 2
        for index in range(words[1]):  # noqa: B007
            method, round, sender, length = words[at : at + 4]
            at += 4
            tag = request[8 * at : 8 * at + length].decode(errors="replace") if length else ""
            at += (length + 7) >> 3
            if method == _START:
                node = Node(json.loads(tag), self._ask)
                self._place = node.id, method, round
                self._objects[number] = copy.deepcopy(self._protocol), node
            protocol, node = self._objects[number]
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


class _Ended(BaseException):
    """The run is over. It passes through any `except Exception` of the user's."""


def host(protocol: Protocol, source: int, sink: int) -> None:
    """Answers on those two descriptors until the first is closed."""
    with open(source, "rb") as reader, contextlib.suppress(BrokenPipeError), open(sink, "wb") as writer:
        _Host(protocol, reader, writer).run()


def _fork(work: Callable[[], None]) -> int:
    sys.stdout.flush()
    sys.stderr.flush()
    if pid := os.fork():
        return pid
    try:
        work()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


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
            self._pid = _fork(lambda: self._serve(listener, stopped))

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
        started = (link, _fork(lambda: host(self._protocol, *ends))) if len(ends) == 2 else None
        for descriptor in ends:
            os.close(descriptor)
        return started
