"""Gives each node of a user's protocol a process, so that nodes share nothing, as on a cluster.

Copying the object would not do: classes, modules and closures hold state too. Each process is a fork
of one that has run none of the user's methods. All of them read one stream of requests, in turns.
Whoever has answered reads the next request's heading, and wakes the process that it is for.
"""

import contextlib
import ctypes
import gc
import mmap
import os
import signal
import struct
import sys
import traceback
from collections.abc import Callable
from typing import BinaryIO

# A request starts with its length and the number of its node's object, which count up from 0.
_HEADING = struct.Struct("<2Q")
_MOST_OBJECTS = 1 << 20
_WAKE = {signal.SIGUSR1}
_PR_SET_PDEATHSIG = 1


class _Ended(BaseException):
    """The run is over. It passes through any `except Exception` of the user's."""


def read_exactly(source: BinaryIO, count: int) -> bytearray:
    data = bytearray(count)
    rest = memoryview(data)
    while rest:
        if not (taken := source.readinto(rest)):  # type: ignore[attr-defined]
            raise _Ended
        rest = rest[taken:]
    return data


def fork(work: Callable[[], None]) -> int:
    sys.stdout.flush()
    sys.stderr.flush()
    if pid := os.fork():
        return pid
    try:
        with contextlib.suppress(_Ended, BrokenPipeError):
            work()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def serve_apart(source: BinaryIO, answer: Callable[[bytearray], None]) -> None:
    """Calls `answer` with each request, in its object's process. `source` must have no buffer."""
    # The waiting request's length and object, and then each object's process.
    shared = memoryview(mmap.mmap(-1, 8 * (2 + _MOST_OBJECTS))).cast("Q")
    parent, prctl = os.getpid(), ctypes.CDLL(None).prctl

    def read_heading() -> int:
        shared[0], shared[1] = _HEADING.unpack(read_exactly(source, _HEADING.size))
        return shared[1]

    def serve(own: int) -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        shared[2 + own] = os.getpid()
        while os.getppid() == parent:
            answer(read_exactly(source, shared[0] - 8))
            if (number := read_heading()) != own:
                os.kill(shared[2 + number] or parent, signal.SIGUSR1)
                signal.sigwait(_WAKE)

    signal.pthread_sigmask(signal.SIG_BLOCK, {*_WAKE, signal.SIGCHLD})
    # The collector would write to every object, and so give each fork its own copy of all memory.
    gc.freeze()
    children = []
    try:
        with contextlib.suppress(_Ended):
            read_heading()
            while True:
                children.append(fork(lambda: serve(shared[1])))
                # A child ends only when the stream does, or when the user's code has killed it.
                while signal.sigwait({*_WAKE, signal.SIGCHLD}) == signal.SIGCHLD:
                    if os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                        return
    finally:
        for child in children:
            os.kill(child, signal.SIGKILL)
        for child in children:
            os.waitpid(child, 0)
