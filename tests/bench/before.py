"""The benchmark's rows against an earlier commit, which BEFORE names. scripts/bench runs this.

It builds that commit and the last one from fresh clones, with no compiler cache.
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

from arrays import medians, print_row

BEFORE = os.environ.get("BEFORE", "1014f05")
TO_ALL = {
    "polynomial": {"random": 2**20},
    "inputs": {"random": 10},
    "nodes": 500,
    "adversaries": [{"nodes": "0-49", "behavior": "corrupt"}],
}
CODED = {
    "matrix": {"random": [1400, 500]},
    "inputs": {"random": 20},
    "nodes": 700,
    "protocol": "coded",
    "data_blocks": 500,
    "front": True,
    "verifiers": [],
    "network": {"latency_ms": 5, "jitter_ms": 2},
    "adversaries": [{"nodes": "0-34", "behavior": "corrupt"}],
}
SMALL = {"polynomial": {"random": 1000}, "inputs": {"random": 3}, "nodes": 6}


def timed(command, folder, given=None):
    """Its seconds and its output."""
    start = time.perf_counter()
    environment = {**os.environ, "CCACHE_DISABLE": "1"}
    done = subprocess.run(command, cwd=folder, input=given, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start, done.stdout


def compare(work, seconds):
    before, now = seconds
    print_row(f"{work}: speed over {BEFORE}", f"{before / now:.2f}×", f"{now:.1f} against {before:.1f} s")


def race_programs(work, clones, scenario, *arguments):
    outputs = set()

    def seconds_in(clone):
        seconds, printed = timed(["build/interpol", *arguments], clone, json.dumps(scenario).encode())
        outputs.add(str(json.loads(printed)["outputs"]) if "--json" in arguments else "")
        return seconds

    compare(work, medians(*(lambda clone=clone: seconds_in(clone) for clone in clones), turns=3))
    assert len(outputs) == 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        clones = [Path(scratch, name) for name in ("before", "now")]
        for clone, commit in zip(clones, (BEFORE, "HEAD"), strict=True):
            timed(["git", "clone", Path(__file__).resolve().parents[2], clone], scratch)
            timed(["git", "checkout", commit], clone)
        compare("`scripts/run` in a fresh clone", [timed(["scripts/run"], clone)[0] for clone in clones])
        simulate = ("run", "-", "--engine=sim", "--json")
        race_programs("Simulating 500 nodes that send to all, 50 lying", clones, TO_ALL, *simulate)
        race_programs("Simulating a master with 700 coded workers", clones, CODED, *simulate)
        race_programs("`explore`, 600 runs", clones, SMALL, "explore", "-", "--runs=600")
