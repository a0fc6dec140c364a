"""Starts the interpol program so that it cannot outlive this interpreter."""

import inspect
import os
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import IO

PROGRAM = str(Path(__file__).with_name("interpol"))

_EXIT_FAILED = 1
_EXIT_INPUT = 2


def _memory_file(content: bytes = b"") -> IO[bytes]:
    # A Python that was built for old systems, as conda's is, has no such function.
    in_memory = hasattr(os, "memfd_create")
    file = open(os.memfd_create("interpol"), "w+b") if in_memory else tempfile.TemporaryFile()  # noqa: SIM115
    file.write(content)
    file.seek(0)
    return file


def _text_of(file: IO[bytes]) -> str:
    size = os.fstat(file.fileno()).st_size
    return os.pread(file.fileno(), size, 0).decode(errors="backslashreplace")


def relay_command(address: Path, *more: str) -> list[str]:
    return [sys.executable, "-I", "-S", str(Path(__file__).with_name("_relay.py")), str(address), *more]


def warn_of(notes: list[str]) -> None:
    """Gives each as a warning about the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, stacklevel=level)


class Program:
    """One run of the program. Its streams are files, since a fork could hold a pipe open."""

    def __init__(self, arguments: list[str], given: str = "", workshop: Path | None = None) -> None:
        """It may start relays to sockets in `workshop`, and no other program unless it is allowed to."""
        if any("\0" in argument for argument in arguments):
            raise ValueError("an argument has a zero byte")
        self._owner = os.getpid()
        self._noted_bytes = 0
        self._output, self._messages = _memory_file(), _memory_file()
        # The system limits the size of an argument, so they go by this file. nodes/cli/caller.h has the rest.
        self._channel = _memory_file(b"".join(os.fsencode(argument) + b"\0" for argument in arguments[1:]))
        with _memory_file(given.encode()) as source:
            self._process = subprocess.Popen(
                [PROGRAM, arguments[0]],
                stdin=source,
                stdout=self._output,
                stderr=self._messages,
                pass_fds=[self._channel.fileno()],
                env={
                    **os.environ,
                    "INTERPOL_CALLER": f"{self._owner},{self._channel.fileno()}",
                    "INTERPOL_RELAY": "\n".join(relay_command(workshop)) if workshop else "",
                },
                # In a session of its own, Ctrl-C reaches only us, and we decide what becomes of it.
                start_new_session=True,
            )
        self.pid = self._process.pid

    def close(self) -> None:
        """Ends it, unless this is a fork of the process that started it."""
        if os.getpid() == self._owner:
            self._process.kill()
            self._process.wait()
        for file in (self._output, self._messages, self._channel):
            file.close()

    def terminate(self) -> None:
        self._process.terminate()

    def ends_within(self, seconds: float) -> bool:
        try:
            self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            return False
        return True

    def output(self) -> str:
        return _text_of(self._output)

    def give_notes(self) -> None:
        """Warns of those that have not been given yet."""
        size = os.fstat(self._messages.fileno()).st_size
        if size == self._noted_bytes:
            return
        news = os.pread(self._messages.fileno(), size - self._noted_bytes, self._noted_bytes)
        self._noted_bytes += news.rfind(b"\n") + 1
        lines = news.decode(errors="backslashreplace").split("\n")[:-1]
        warn_of([line.removeprefix("note: ") for line in lines if line.startswith("note: ")])

    def progress(self) -> str:
        """What it has said last of how far it has got, or nothing."""
        return str(("", *re.findall("^progress: (.*)\n", _text_of(self._messages), re.MULTILINE))[-1])

    def expect_success(self) -> None:
        """Waits for its end. A run that broke a promise or an expectation has a result, and is no error."""
        status = self._process.wait()
        told = os.pread(self._channel.fileno(), 2, 0)
        code = told[0] if len(told) == 1 else None
        if code is not None and code <= _EXIT_FAILED:
            return self.give_notes()
        messages = _text_of(self._messages)
        first = max(messages.find("interpol: "), 0)
        cause = messages[first:].strip().replace("interpol: ", "") or f"the program ended with code {status}"
        raise (ValueError if code == _EXIT_INPUT else RuntimeError)(cause)


def call(arguments: list[str], given: str = "", workshop: Path | None = None) -> str:
    """Runs the program to its end, with `given` as its input, and returns what it printed."""
    program = Program(arguments, given, workshop)
    try:
        program.expect_success()
        return program.output()
    finally:
        program.close()
