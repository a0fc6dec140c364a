"""The rows of the benchmark that need SciPy or the Python package. scripts/bench runs this."""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.sparse

import interpol

BUILD = Path(__file__).parents[2] / "build"
RANDOM = np.random.default_rng(0)


def race(*contenders, seconds=0.2):
    """Each one's median time. They take turns, so that a noisy spell hits them alike."""
    times = [[] for _ in contenders]
    for _ in range(3):
        for samples, work in zip(times, contenders, strict=True):
            end = time.perf_counter() + seconds
            while (start := time.perf_counter()) < end:
                work()
                samples.append(time.perf_counter() - start)
    return [statistics.median(samples) for samples in times]


def medians(*measures, turns=5):
    """They take turns too."""
    samples = [[measure() for measure in measures] for _ in range(turns)]
    return [statistics.median(each) for each in zip(*samples, strict=True)]


def print_row(work, measured, detail):
    print(f"| {work} | **{measured}** | {detail} |", flush=True)


def sparse():
    side, entries = 100_000, 1_000_000
    places = RANDOM.integers(0, side, (2, entries))
    a = scipy.sparse.csr_matrix((RANDOM.integers(1, 2**30, entries), places), (side, side))
    f, doubles = interpol.Function.matrix(a, "mersenne31"), a.astype(float)
    for batch in (1, 16):
        # Small inputs keep SciPy exact, and neither's time depends on them.
        x = RANDOM.integers(0, 2**16, (batch, side), np.uint32)
        columns = x.T.astype(float, order="C") if batch > 1 else x[0].astype(float)
        assert (f.evaluate(x) == (doubles @ columns).T.astype(np.int64) % f.order).all()
        ours, theirs = race(lambda x=x: f.answer(x), lambda columns=columns: doubles @ columns)
        print_row(
            f"Sparse, 100,000², a million entries, 31-bit, batch of {batch}",
            f"{theirs / ours:.2f}×",
            f"{ours * 1e3:.2f} ms; SciPy {scipy.__version__} in doubles {theirs * 1e3:.2f} ms",
        )

    def round_seconds():
        result = interpol.run({"matrix": f, "inputs": {"random": 100}, "nodes": 1, "outputs": "npy"})
        assert result["wrong_outputs"] == result["missing_outputs"] == 0
        return result["duration_ms"] / 1e5

    column = x[0].astype(float)
    ours, theirs = medians(round_seconds, lambda: race(lambda: doubles @ column)[0], turns=3)
    print_row(
        "A one-node round on that matrix over SciPy's product",
        f"{ours / theirs:.2f}×",
        f"{ours * 1e3:.2f} against {theirs * 1e3:.2f} ms",
    )
    key, product = race(lambda: interpol.Key.make(f), lambda: f.answer(x[:1]))
    print_row("Making a key for that matrix, in products", f"{key / product:.0f}", f"{key * 1e3:.0f} ms")
    nodes = interpol.run({"matrix": f, "inputs": {"random": 4}, "nodes": 8}).nodes
    print_row(
        "A node's peak memory for it, 8 nodes",
        f"{nodes['peak_rss_bytes'].max() / 2**20:.0f} MiB",
        f"its rows take {nodes['storage_bytes.block'].max() / 2**20:.1f} MiB, "
        f"and its keys {nodes['storage_bytes.keys'].max() / 2**20:.0f}",
    )


def many_functions():
    def round_seconds(count):
        functions = {f"f{i}": {"matrix": {"random": [16, 16]}} for i in range(count)}
        result = interpol.run({"functions": functions, "inputs": {"random": 1000}, "nodes": 2})
        assert result["wrong_outputs"] == result["missing_outputs"] == 0
        return max(node["cpu_seconds"]["rounds"] for node in result["nodes"]) / 1000

    many, few = medians(lambda: round_seconds(8000), lambda: round_seconds(80))
    print_row(
        "A node's CPU for a round among 8,000 functions, over one among 80",
        f"{many / few:.2f}×",
        f"{many * 1e6:.0f} against {few * 1e6:.0f} µs",
    )


def library():
    copy, load, answer, check = map(
        float, subprocess.check_output(BUILD / "tests/bench/interpol_library_bench").split()
    )
    print_row(
        "The library's time to load 1,024² numbers against copying them",
        f"{load / copy:.1f}×",
        f"{load * 1e3:.2f} ms",
    )
    print_row(
        "Checking an answer for them against computing it",
        f"{answer / check:.0f}×",
        f"{check * 1e6:.1f} µs against {answer * 1e6:.0f} µs",
    )
    a = RANDOM.integers(0, 2**63, (1024, 1024), np.uint64)
    f, x = interpol.Function.matrix(a), a[:1]
    key, claim = interpol.Key.make(f), f.answer(x)
    answering, checking = race(lambda: f.answer(x), lambda: key.check(x, claim))
    print_row(
        "Python's time to answer and check against C++'s",
        f"{(answering + checking) / (answer + check):.2f}×",
        f"{answering * 1e6:.0f} µs to answer, and {checking * 1e6:.1f} µs to check",
    )


def wall_times():
    def runner(scenario, *settings):
        def run():
            with tempfile.TemporaryDirectory() as folder:
                command = [
                    BUILD / "interpol",
                    "run",
                    "-",
                    f"--out={folder}/run",
                    *(f"--set={each}" for each in settings),
                ]
                subprocess.run(command, input=scenario.encode(), check=True, capture_output=True)

        return run

    job = '{"polynomial": {"random": 16777216}, "inputs": {"random": 100}, "nodes": 8}'
    with_referee, without = race(runner(job), runner(job, "referee=false"), seconds=0.01)
    print_row(
        "Wall time of a run with the referee against none, k = 2^24, 100 inputs",
        f"{with_referee / without:.1f}×",
        f"{with_referee:.1f} s against {without:.1f} s",
    )
    job = '{"matrix": {"random": [60000, 784]}, "inputs": {"random": 20}, "nodes": 8}'
    tall, array, wide = race(
        runner(job), runner(job, "outputs=npy"), runner(job, "matrix.random=[784, 60000]"), seconds=0.01
    )
    print_row(
        "Wall time for a 60,000 × 784 matrix against its transpose, 20 inputs",
        f"{tall / wide:.1f}×",
        f"{tall:.1f} s against {wide:.1f} s",
    )
    print_row("The same with the outputs in an `.npy` file", f"{array / wide:.1f}×", f"{array:.1f} s")


if __name__ == "__main__":
    sparse()
    many_functions()
    library()
    wall_times()
