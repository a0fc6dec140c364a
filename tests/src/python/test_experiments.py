import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import interpol

ROOT = Path(__file__).parents[3]
SMALL = {"polynomial": {"coefficients": [1, 2, 3] * 20}, "inputs": {"values": [0, 1]}, "nodes": 4}


class Doubler(interpol.Attack):
    def send(self, message):
        if message["kind"] == "share":
            return {"values": [[2 * value for value in row] for row in message["values"]]}


class Broken(interpol.Attack):
    def send(self, message):
        raise KeyError("mine")


def is_running(pid):
    try:
        return bool(Path(f"/proc/{pid}/cmdline").read_bytes())
    except OSError:
        return False


def test_a_run_leaves_a_folder_only_if_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = interpol.run(SMALL, engine="sim")
    assert result["outputs"] == ["1", "120"] and result.ok and not os.listdir()
    assert len(result.nodes) == 4 and len(result.rounds) == 8 and "correctly" in result._repr_html_()
    assert interpol.run(SMALL, engine="sim", out="kept") == interpol.load("kept")
    assert interpol.run(SMALL, outputs="npy")["outputs"].tolist() == [1, 120]
    with pytest.raises(ValueError, match="unknown key"):
        interpol.run({**SMALL, "node": 3})


@pytest.mark.parametrize("engine", ["sim", "cluster"])
def test_a_class_with_one_method_is_an_attack(engine):
    attacked = {**SMALL, "adversaries": [{"nodes": [1], "behavior": Doubler()}]}
    assert interpol.run(attacked, engine, expect={"evicted": [1]}).ok
    assert interpol.run(attacked, engine, protocol="unchecked")["wrong_outputs"] == 3
    with pytest.raises(KeyError, match="mine"):
        interpol.run({**SMALL, "adversaries": [{"nodes": [1], "behavior": Broken}]}, engine)


def test_a_sweep_is_a_table_that_can_be_drawn(tmp_path):
    scenario = {"polynomial": {"random": 2**16}, "inputs": {"random": 1}, "nodes": 2}
    table = interpol.sweep(
        scenario, vary={"nodes": [4, 8], "check": ["combined", "per-peer"]}, repeat=2, engine="sim"
    )
    assert table["nodes"].tolist() == [4] * 4 + [8] * 4
    assert np.allclose(table.apply(interpol.formulas.work, axis=1), table["round_multiplications"], rtol=0.02)
    interpol.plot.sweep(
        table,
        "nodes",
        "round_multiplications",
        "check",
        tmp_path / "a.svg",
        {"paper": interpol.formulas.work},
    )
    interpol.plot.run(interpol.run(SMALL, "sim"), tmp_path / "b.pdf")
    assert "Multiplications by a node" in (tmp_path / "a.svg").read_text()
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")


def test_a_cluster_is_right_whatever_is_done_to_it():
    a = np.arange(-600, 600).reshape(40, 30)
    with interpol.Cluster(
        interpol.Function.matrix(a),
        nodes=6,
        timeout_ms=200,
        adversaries=[{"nodes": [0], "behavior": Doubler()}],
    ) as cluster:
        for order in (
            lambda: cluster.cheat(1, "corrupt", how="zeros"),
            lambda: cluster.kill(2),
            lambda: cluster.pause(3),
            lambda: cluster.resume(3),
            lambda: cluster.restart(2),
            lambda: cluster.partition([4, 5]),
            cluster.heal,
            lambda: cluster.behave(1),
        ):
            order()
            assert (cluster.evaluate(a[:3], signed=True) == a[:3] @ a.T).all()
        assert [node["standing"] for node in cluster.status()["nodes"][:2]] == ["evicted"] * 2
    assert cluster.result["wrong_outputs"] == 0
    with pytest.raises(ValueError, match="nodes"):
        interpol.Cluster(interpol.Function.matrix(a), nodes=0)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_interpreter(ending, tmp_path):
    script = """import interpol, time
with interpol.Cluster(interpol.Function.polynomial([1, 2]), nodes=3) as cluster:
    print(cluster._process.pid, *(node["pid"] for node in cluster.status()["nodes"]), flush=True)
    time.sleep(100)"""
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as python:
        pids = [int(pid) for pid in python.stdout.readline().split()]
        assert len(pids) == 4 and all(map(is_running, pids))
        python.send_signal(ending)
    deadline = time.monotonic() + 30
    while any(map(is_running, pids)) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not any(map(is_running, pids))


def test_the_python_in_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/guide/python.md").read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


def test_a_point_whose_runs_lost_outputs_is_crossed():
    liar = [{"nodes": [1], "behavior": "corrupt"}]
    job = {"polynomial": {"random": 64}, "inputs": {"random": 2}, "nodes": 4, "adversaries": liar}
    table = interpol.sweep(job, vary={"protocol": ["evict", "unchecked"]}, engine="sim")
    lines = interpol.plot.sweep(table, "protocol", "round_ms").axes[0].lines
    assert [list(line.get_xdata()) for line in lines if line.get_marker() == "x"] == [["unchecked"]]


def test_a_function_is_read_in_a_format_that_is_named(tmp_path):
    (tmp_path / "f").write_text("7xy3+x2")
    assert interpol.Function.read(tmp_path / "f", format="singular").evaluate([2, 3]) == 7 * 2 * 27 + 4
