"""Temporary folders that belong to the process which made them."""

import atexit
import contextlib
import errno
import fcntl
import os
import shutil
import socket
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

# A fork that exits must leave its parent's alone, which tempfile's own cleaning does not.
# Each has its owner's process, and a descriptor whose lock shows that the folder is in use.
_owners: dict[Path, tuple[int, int]] = {}
_PREFIX = "interpol-scratch-"


def _sweep(parent: Path) -> None:
    """Removes what interpreters that were killed have left. It may be as large as their models."""
    for mark in parent.glob(f"{_PREFIX}*/lock"):
        with contextlib.suppress(OSError), open(mark, "rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            if lock.read() == socket.gethostname().encode() and mark.parent.lstat().st_uid == os.getuid():
                shutil.rmtree(mark.parent)


def make() -> Path:
    # Matrices go here so that they leave memory, and many systems keep /tmp in memory.
    is_default = tempfile.gettempdir() == "/tmp" and "TMPDIR" not in os.environ
    parent = Path("/var/tmp" if is_default and os.access("/var/tmp", os.W_OK) else tempfile.gettempdir())
    _sweep(parent)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent)).absolute()
    lock = os.open(folder / "lock", os.O_WRONLY | os.O_CREAT, 0o600)
    _owners[folder] = os.getpid(), lock
    fcntl.flock(lock, fcntl.LOCK_EX)
    os.write(lock, socket.gethostname().encode())
    return folder


def remove(folder: Path) -> None:
    if folder in _owners:
        owner, lock = _owners.pop(folder)
        os.close(lock)
        if owner == os.getpid():
            shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Says where the room has run out, and what to do about it."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise OSError(error.errno, f"{folder.parent} is full; set TMPDIR to a larger disk") from None


def attached(attach: Callable[[socket.socket, str], None], address: Path) -> socket.socket:
    """A new socket, after `attach` has bound it or connected it to that file."""
    with contextlib.ExitStack() as stack:
        link = stack.enter_context(socket.socket(socket.AF_UNIX))
        link.settimeout(None)
        # A socket's path must be short, and that of a folder's descriptor is.
        folder = os.open(address.parent, os.O_PATH)
        try:
            attach(link, f"/proc/self/fd/{folder}/{address.name}")
        finally:
            os.close(folder)
        stack.pop_all()
    return link


def listen(address: Path) -> socket.socket:
    listener = attached(socket.socket.bind, address)
    listener.listen(socket.SOMAXCONN)
    return listener


class _Remover:
    def __del__(self) -> None:
        for folder in list(_owners):
            remove(folder)


# atexit lets go of arguments once it has called every function, whenever that was registered.
atexit.register(id, _Remover())
