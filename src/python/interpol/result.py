"""What a run left."""

from __future__ import annotations

import html
import json
import re
from pathlib import Path
from typing import Any

DataFrame = Any

_TIMED = re.compile(rb'\{"event":"(started|finished)","ns":(-?\d+),"round":(\d+)(?:[^[]*"held_ns":(\d+))?')


def _round_times(folder: Path) -> list[tuple[int, int, float]]:
    times = []
    for log in folder.glob("logs/node-*.jsonl"):
        started: dict[bytes, int] = {}
        with log.open("rb") as lines:
            for found in filter(None, map(_TIMED.match, lines)):
                event, ns, number, held = found.groups(b"0")
                if event == b"started":
                    started[number] = int(ns)
                elif number in started:
                    length = int(ns) - started[number] + int(held)
                    times.append((int(log.stem[len("node-") :]), int(number), length / 1e6))
    return sorted(times)


class Result(dict[str, Any]):
    """The run's result.json, as a dict."""

    def __init__(self, folder: Path) -> None:
        super().__init__(json.loads((folder / "result.json").read_bytes()))
        self._times = _round_times(folder)
        if (folder / "outputs.npy").exists():
            import numpy

            self["outputs"] = numpy.load(folder / "outputs.npy")

    @property
    def ok(self) -> bool:
        """Whether every promise and expectation held."""
        return not self["failures"]

    @property
    def nodes(self) -> DataFrame:
        """A row for each node, with columns such as "multiplications.rounds"."""
        import pandas

        rows = [{**node, "evicted": [each["node"] for each in node["evicted"]]} for node in self["nodes"]]
        return (
            pandas.json_normalize(rows)
            .drop(columns=["outputs", "peers", "verdicts"], errors="ignore")
            .set_index("id")
        )

    @property
    def rounds(self) -> DataFrame:
        """How many milliseconds each round took each node."""
        import pandas

        return pandas.DataFrame(self._times, columns=["node", "round", "ms"])

    def __repr__(self) -> str:
        return f"<Result: {self['verdict']}>"

    def _repr_html_(self) -> str:
        return f"<p><strong>{html.escape(self['verdict'])}</strong></p>{self.nodes.to_html(max_rows=20)}"
