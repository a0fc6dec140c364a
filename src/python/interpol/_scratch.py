"""Temporary folders that belong to the process which made them."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

# A fork that exits must leave its parent's alone, which tempfile's own cleaning does not.
_owners: dict[Path, int] = {}


def make() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="interpol-")).absolute()
    _owners[folder] = os.getpid()
    return folder


def remove(folder: Path) -> None:
    if _owners.pop(folder, None) == os.getpid():
        shutil.rmtree(folder, ignore_errors=True)


# Registered on import, it runs after the functions that users register.
@atexit.register
def _remove_all() -> None:
    for folder in list(_owners):
        remove(folder)
