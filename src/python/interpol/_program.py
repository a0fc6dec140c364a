"""Starts the interpol program so that it cannot outlive this interpreter."""

import ctypes
import functools
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

PROGRAM = str(Path(__file__).with_name("interpol"))

_SET_PARENT_DEATH_SIGNAL = 1
_EXIT_FAILED = 1
_EXIT_INPUT = 2


@functools.cache
def _starter(_pid: int) -> ThreadPoolExecutor:
    """Linux signals a child when the thread that started it ends, so that must be a thread that stays."""
    return ThreadPoolExecutor(1, "interpol")


def start(arguments: list[str], **streams: Any) -> "subprocess.Popen[str]":
    parent = os.getpid()
    prctl = ctypes.CDLL(None).prctl

    def die_with_parent() -> None:
        prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)

    def spawn() -> "subprocess.Popen[str]":
        # In a session of its own, Ctrl-C reaches only us, and we decide what becomes of it.
        return subprocess.Popen(
            [PROGRAM, *arguments],
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            preexec_fn=die_with_parent,
            **streams,
        )

    return _starter(parent).submit(spawn).result()


def expect_success(code: int, messages: str) -> None:
    """A run that broke a promise or an expectation still has its result, so that is no error."""
    if 0 <= code <= _EXIT_FAILED:
        return
    first = max(messages.find("interpol: "), 0)
    cause = messages[first:].strip().replace("interpol: ", "") or f"the program ended with code {code}"
    raise (ValueError if code == _EXIT_INPUT else RuntimeError)(cause)


def call(arguments: list[str], given: str = "") -> str:
    """Runs the program to its end, with `given` as its input, and returns what it printed."""
    pipe = subprocess.PIPE
    with start(arguments, stdin=pipe, stdout=pipe, stderr=pipe) as process:
        try:
            printed, messages = process.communicate(given)
        finally:
            process.kill()
    expect_success(process.returncode, messages)
    return printed
