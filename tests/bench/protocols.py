"""The benchmark's row for a protocol that is written in Python. scripts/bench runs this."""

import re
from pathlib import Path

from arrays import print_row, race

import interpol

if __name__ == "__main__":
    manual = (Path(__file__).parents[2] / "docs/guide/own-protocols.md").read_text()
    example = {}
    exec(re.findall(r"```python\n(.*?)```", manual, re.S)[0], example)
    job = {"matrix": {"random": [1000, 1000]}, "inputs": {"random": 100}, "nodes": 100}
    theirs, ours = race(
        lambda: interpol.run(job, "sim", protocol=example["Checked"]()),
        lambda: interpol.run(job, "sim"),
        seconds=0.01,
    )
    print_row(
        "Simulating 100 nodes for 100 rounds on 1,000², the manual's protocol in Python against ours",
        f"{theirs / ours:.1f}×",
        f"{theirs:.1f} against {ours:.1f} s",
    )
