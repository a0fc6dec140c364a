"""Temporary folders that belong to the process which made them."""

import atexit
import os
import shutil
import socket
import tempfile
from pathlib import Path

# A fork that exits must leave its parent's alone, which tempfile's own cleaning does not.
_owners: dict[Path, int] = {}


def make() -> Path:
    # Matrices go here so that they leave memory, and many systems keep /tmp in memory.
    prefers_disk = tempfile.gettempdir() == "/tmp" and os.access("/var/tmp", os.W_OK)
    folder = Path(tempfile.mkdtemp(prefix="interpol-", dir="/var/tmp" if prefers_disk else None)).absolute()
    _owners[folder] = os.getpid()
    return folder


def remove(folder: Path) -> None:
    if _owners.pop(folder, None) == os.getpid():
        shutil.rmtree(folder, ignore_errors=True)


def listen(address: Path) -> socket.socket:
    listener = socket.socket(socket.AF_UNIX)
    listener.settimeout(None)
    # A socket's path must be short, and that of a folder's descriptor is.
    folder = os.open(address.parent, os.O_PATH)
    try:
        listener.bind(f"/proc/self/fd/{folder}/{address.name}")
    finally:
        os.close(folder)
    listener.listen(socket.SOMAXCONN)
    return listener


class _Remover:
    def __del__(self) -> None:
        for folder in list(_owners):
            remove(folder)


# atexit lets go of arguments once it has called every function, whenever that was registered.
atexit.register(id, _Remover())
