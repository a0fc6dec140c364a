"""The addresses of workers on other machines. Each has a secret, so it goes in no argument."""

import re
from collections.abc import Iterable
from pathlib import Path

from . import _program, _scratch


def listed(workers: Iterable[str]) -> list[str]:
    addresses = [] if isinstance(workers, (str, bytes)) else list(workers)
    if not all(isinstance(each, str) for each in addresses) or not "".join(addresses).strip():
        raise ValueError("workers is a list of addresses, each as `interpol worker` printed it")
    addresses = [each.strip() for each in addresses if each.strip()]
    for number, address in enumerate(addresses):
        if not re.fullmatch(r"[^#\n]*:\d+/[0-9a-f]{64}/[0-9a-f]{32}", address, re.IGNORECASE):
            raise ValueError(
                f"workers[{number}] is no whole address: expected HOST:PORT/KEY/SECRET, "
                "with 64 and 32 hex digits, as the worker printed it"
            )
    return addresses


def write(addresses: list[str], folder: Path) -> Path:
    path = folder / "workers"
    path.touch(0o600)
    path.write_text("".join(each + "\n" for each in addresses))
    return path


def check(addresses: list[str]) -> None:
    """Raises unless every worker answers. This is quick, so it comes before any long preparation."""
    folder = _scratch.make()
    try:
        _program.call(["worker", f"--check={write(addresses, folder)}"])
    except ValueError as error:
        raise ValueError(str(error).replace(f"{folder}/workers: line", "workers: address")) from None
    finally:
        _scratch.remove(folder)
