"""Says on standard error how far a long start has got."""

import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

_WIPE_LINE = "\r\033[K"
_SECONDS_BETWEEN_LINES = 1.0


class Progress:
    """On a terminal it redraws one line. In a log or a notebook it adds a line each second."""

    def __init__(self, is_wanted: bool) -> None:
        self._stream = sys.stderr if is_wanted else None
        self._can_redraw = self._stream is not None and self._stream.isatty()
        self._next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
        self._shown = ""

    def show(self, text: str) -> None:
        if self._stream is None or text == self._shown:
            return
        line = f"interpol: {text}" if text else ""
        if self._can_redraw:
            self._stream.write(_WIPE_LINE + line[: shutil.get_terminal_size().columns - 1])
        elif text and time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
            self._stream.write(line + "\n")
        else:
            return
        self._shown = text
        self._stream.flush()

    def wipe(self) -> None:
        self.show("")

    def over(self, items: Iterable[Item], doing: str) -> Iterator[Item]:
        """Yields the items, and shows how many are done."""
        listed = list(items)
        for done, item in enumerate(listed):
            self.show(f"{doing}: {done} of {len(listed)}")
            yield item
        self.wipe()
