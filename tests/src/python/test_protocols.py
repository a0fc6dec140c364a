import json
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import interpol

ROOT = Path(__file__).parents[3]
ENGINES = ["sim", "cluster"]
MATRIX = {"matrix": {"random": [40, 30]}, "inputs": {"random": 4}, "nodes": 4}
LIAR = [{"nodes": [2], "behavior": "corrupt", "from_round": 1}]
MANUAL = re.findall(r"```python\n(.*?)```", (ROOT / "docs/guide/own-protocols.md").read_text(), re.DOTALL)
NAMES = {}
exec(MANUAL[0], NAMES)
Checked = NAMES["Checked"]
LAGRANGE = runpy.run_path(str(ROOT / "docs/examples/lagrange.py"))


class Unchecked(Checked):
    def receive(self, node, round, sender, values, tag):
        self.w[self.rows[sender]] = values
        self.missing.discard(sender)
        if not self.missing:
            node.output(round, self.w)


class Alone(interpol.Protocol):
    def begin(self, node, round, z):
        node.output(round, node.multiply(node.read(range(node.rows)), z))


def children():
    return [path.read_text().split() for path in Path("/proc/self/task").glob("*/children")]


@pytest.mark.parametrize("engine", ENGINES)
def test_the_papers_algorithm_evicts_a_liar(engine):
    result = interpol.run(MATRIX, engine, protocol=Checked(), adversaries=LIAR, expect={"evicted": [2]})
    assert result.ok and result["outputs"] == interpol.run(MATRIX, "sim")["outputs"]
    assert result["promises"]["accountability"]["status"] == "not checked"
    assert interpol.run(MATRIX, engine, protocol=Unchecked(), adversaries=LIAR)["wrong_outputs"] == 9


@pytest.mark.parametrize("field", ["251", "mersenne31", "bls12-381", "gf2:0x11d"])
def test_it_works_for_polynomials_and_batches_in_any_field(field):
    scenario = {"polynomial": {"random": 500}, "inputs": {"random": 5}, "batch": 2, "nodes": 3}
    assert interpol.run(scenario, "sim", protocol=Checked, field=field, adversaries=LIAR).ok


def test_its_work_is_counted_as_ours_is():
    scenario = {**MATRIX, "matrix": {"random": [400, 400]}, "nodes": 8}
    theirs = interpol.run(scenario, "sim", protocol=Checked())["nodes"][0]
    ours = interpol.run(scenario, "sim", check="per-peer", parities=2)["nodes"][0]
    assert theirs["multiplications"] == {"setup": 2 * 400 * 400, "rounds": 4 * (50 * 400 + 8 * 2 * 450)}
    assert theirs["multiplications"]["rounds"] == pytest.approx(ours["multiplications"]["rounds"], rel=0.1)
    assert theirs["storage_bytes"]["block"] == 8 * (50 * 400 + 8 * 2 * 450)


def test_the_search_finds_a_wrong_output_and_a_framed_node():
    class Impatient(Alone):
        def begin(self, node, round, z):
            self.z, self.unheard = z, set(range(node.nodes))
            for peer in range(node.nodes):
                node.send(peer, round, [])
            node.wake_in(100, round)

        def receive(self, node, round, sender, values, tag):
            self.unheard.discard(sender)

        def wake(self, node, round, tag):
            for peer in sorted(self.unheard):
                node.evict(peer)
            super().begin(node, round, self.z)

    for protocol, promise in ((Unchecked(), "integrity"), (Impatient(), "no_framing")):
        broke = interpol.explore(MATRIX, runs=60, protocol=protocol)["broke"]
        assert broke["promise"] == promise and broke["scenario"]["nodes"] <= 3
        replay = interpol.run(broke["scenario"], "sim", protocol=protocol)
        assert replay["promises"][promise]["status"] == "broke"


@pytest.mark.parametrize("engine", ENGINES)
def test_a_mistake_names_the_node_and_the_round_and_leaves_no_process(engine):
    class Faulty(Alone):
        def __init__(self, act):
            self.act = act

        def begin(self, node, round, z):
            self.act(node) if (node.id, round) == (1, 2) else super().begin(node, round, z)

        def wake(self, node, round, tag):
            node.wake_in(1000 if engine == "sim" else 1, round)

    before = children()
    for act, words in (
        (lambda node: 1 / 0, "node 1, round 2: begin raised ZeroDivisionError"),
        (lambda node: node.output(2, np.zeros(3, int)), r"node 1, round 2: .* shape \(3,\), where \(40, 1\)"),
        (lambda node: node.send(4, 2, [1]), "node 1, round 2: .* no node 4"),
        (lambda node: node.send(0, 2, [0.5]), "node 1, round 2: .* expected integers"),
        (lambda node: os._exit(1), "node 1, round 2: it ended"),
        (lambda node: node.wake_in(0, 2), "node 1 never output round 2"),
    ):
        with pytest.raises(ValueError, match=words):
            interpol.run(MATRIX, engine, protocol=Faulty(act), timeout_ms=100)
        assert children() == before


def test_a_protocol_that_a_fault_stops_has_a_result():
    silent = [{"nodes": [2], "behavior": "silent", "from_round": 1}]
    result = interpol.run(MATRIX, "sim", protocol=Checked(), adversaries=silent)
    assert "node 0 never output round 1" in result["verdict"] and result["missing_outputs"] == 9


def test_randomness_is_seeded_in_the_simulator_and_fresh_on_a_cluster():
    class Noise(interpol.Protocol):
        def begin(self, node, round, z):
            node.output(round, node.random(node.rows, 1))

    def drawn(engine, seed):
        nodes = interpol.run(MATRIX, engine, protocol=Noise(), seed=seed, nodes=2)["nodes"]
        assert nodes[0]["outputs"] != nodes[1]["outputs"]
        return nodes[0]["outputs"]

    assert drawn("sim", 1) == drawn("sim", 1) != drawn("sim", 2)
    assert drawn("cluster", 1) != drawn("cluster", 1)


@pytest.mark.parametrize("field", ["7", "goldilocks", "2^127-1"])
def test_arithmetic_is_that_of_pythons_integers(field):
    class Sums(Alone):
        def start(self, node):
            draw = np.random.default_rng(1).integers
            for rows, inner, cols in ((3, 4, 1), (2, 5, 6), (6, 3, 2), (0, 2, 2), (2, 0, 2)):
                a, b = draw(-(2**62), 2**62, (rows, inner)), draw(0, 2**64, (cols, inner), np.uint64).T
                right = (
                    a.astype(object) @ b.astype(object) if inner else np.zeros((rows, cols), object)
                ) % node.order
                assert node.multiply(a, b).tolist() == right.tolist()
            a = np.array([[0, 2, 4], [1, 1, 1], [1, 3, 5], [2, 2, 2]])
            b = node.multiply(a, [[1, 2], [3, 4], [5, -(10**40)]])
            assert (node.multiply(a, node.solve(a, b)) == b).all()
            with pytest.raises(np.linalg.LinAlgError):
                node.solve(a, [1, 0, 0, 0])

    assert interpol.run(MATRIX, "sim", protocol=Sums(), field=field, nodes=1).ok


@pytest.mark.parametrize("engine", ENGINES)
def test_lagrange_coding_survives_liars_silence_and_churn(engine):
    result = interpol.run(
        {**MATRIX, "inputs": {"random": 12}, "nodes": 6, "front": True, "verifiers": []},
        engine,
        protocol=LAGRANGE["Lagrange"](blocks=3),
        network={"latency_ms": 5},
        adversaries=[{"nodes": [0], "behavior": "corrupt"}, {"nodes": [1], "behavior": "silent"}],
        churn=[{"nodes": [5], "leave_round": 2, "return_round": 4}],
    )
    assert result.ok and len(result["nodes"][5]["lives"]) == 2


def test_a_users_workers_drop_a_round_that_is_over():
    cost = {"multiplication_ns": 1000, "stragglers": {"mean": 2}, "slow": [{"nodes": 12, "factor": 0.001}]}
    scenario = {**LAGRANGE["SCENARIO"], "matrix": {"random": [480, 50]}, "inputs": {"random": 200}}
    result = interpol.run(scenario, "sim", protocol=LAGRANGE["Lagrange"](), cost=cost, adversaries=[])
    assert result["answered_ms"] / 200 == pytest.approx(3 * (1 + sum(1 / i for i in range(5, 13))), rel=0.1)


def test_the_example_draws_its_figure_beside_three_baselines(tmp_path):
    assert len((ROOT / "docs/examples/lagrange.py").read_text().splitlines()) < 100
    LAGRANGE["SCENARIO"].update(matrix={"random": [240, 120]}, inputs={"random": 3})
    table = LAGRANGE["compare"](repeat=1)
    LAGRANGE["draw"](table, tmp_path / "a.svg")
    assert (table["exit_code"] == 0).all() and table["protocol"].nunique() == 4
    assert "Lagrange" in (tmp_path / "a.svg").read_text()


def test_a_scenarios_file_names_a_protocol_but_starts_it_only_if_allowed(tmp_path):
    (tmp_path / "mine.py").write_text(MANUAL[0] + "\nprint('this is no answer')")
    protocols = [{"name": "mine", "command": [sys.executable, "-m", "interpol.serve", "mine.py", "Checked"]}]
    path = tmp_path / "s.json"
    path.write_text(json.dumps({**MATRIX, "protocol": "mine", "protocols": protocols, "adversaries": LIAR}))
    command = [sys.executable, "-m", "interpol", "run", path, "--out", tmp_path / "run"]
    assert subprocess.run(command, capture_output=True).returncode == 2
    assert b"node 2 was evicted" in subprocess.check_output([*command, "--allow-programs"])
    path.write_text(
        json.dumps({**MATRIX, "adversaries": [{"nodes": 1, "behavior": "program", "command": ["true"]}]})
    )
    with pytest.raises(ValueError, match="if you trust it"):
        interpol.run(path, protocol=Checked())


@pytest.mark.parametrize("engine", ENGINES)
def test_one_attack_sees_what_all_its_nodes_see(engine):
    class Gang(interpol.Attack):
        def __init__(self):
            self.seen = set()

        def send(self, message):
            if message["kind"] == "share":
                assert message["node"] == self.node
                self.seen.add((self.node, message["inputs"][0][0]))

    gang = Gang()
    scenario = {"polynomial": {"random": 99}, "inputs": {"values": [7, 8]}, "nodes": 5, "patience": "fixed"}
    assert interpol.run(
        scenario, engine, adversaries=[{"nodes": [1, 3], "behavior": gang, "together": True}]
    ).ok
    assert gang.seen == {(1, 7), (1, 8), (3, 7), (3, 8)}


def test_an_attack_changes_a_protocols_values():
    class Shorter(interpol.Attack):
        def send(self, message):
            return {"values": message["values"][1:]} if message["kind"] == "share" else None

    with pytest.raises(ValueError, match=r"receive raised .* \(2, 10\) and \(9, 1\)"):
        interpol.run(MATRIX, "sim", protocol=Checked(), adversaries=[{"nodes": [1], "behavior": Shorter()}])


def test_the_rest_of_the_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(MANUAL), {})


def test_simulated_nodes_share_no_state():
    class Mute(interpol.Protocol):
        parts = {}

        def begin(self, node, round, z):
            self.parts[node.id] = node.multiply(node.read(range(node.id, node.rows, node.nodes)), z)
            node.wake_in(5, round)

        def wake(self, node, round, tag):
            w = np.zeros((node.rows, 1), np.uint64)
            for owner, part in self.parts.items():
                w[owner :: node.nodes] = part
            node.output(round, w)

    assert interpol.run(MATRIX, "sim", protocol=Mute())["wrong_outputs"] == 4 * 4


def test_a_baseline_pays_for_sending_its_inputs():
    scenario = {**MATRIX, "matrix": {"random": [40, 2000]}, "front": True, "verifiers": []}
    for name, keys in (("unchecked", {}), ("majority", {"data_blocks": 1}), ("evict", {})):
        sent = interpol.run(scenario, "sim", protocol=name, **keys)["front"]["bytes_sent"]
        assert 1 <= sent / (4 * 4 * 2000 * 8) < 1.1


def test_a_node_that_is_killed_from_outside_is_named(tmp_path):
    class Doomed(Unchecked):
        def begin(self, node, round, z):
            if (node.id, round) == (1, 2):
                first_line = (tmp_path / "run/logs/node-1.jsonl").read_text().splitlines()[0]
                os.kill(json.loads(first_line)["pid"], 9)
            super().begin(node, round, z)

    with pytest.warns(UserWarning, match="node 1 was killed"):
        result = interpol.run(MATRIX, "cluster", protocol=Doomed(), out=tmp_path / "run")
    assert not result.ok and re.search("node 1 .*(died|killed)", result["verdict"])


def test_what_a_protocol_of_your_own_does_not_tell_has_no_value(tmp_path):
    example = {}
    exec(MANUAL[0], example)
    job = {"matrix": {"random": [60, 40]}, "inputs": {"random": 3}, "nodes": 4}
    result = interpol.run(job, "sim", protocol=example["Checked"](), out=tmp_path / "run")
    assert result["nodes"][0]["storage_bytes"]["keys"] is None
    assert result["nodes"][0]["recomputed_rows"] is None
    assert not {"key_bytes", "recomputed_rows", "parities"} & set(result["figures"])
    # Its own 15 rows, and a secret and a key of two rows for each of the four blocks.
    assert result["figures"]["block_bytes"] == 8 * (15 * 40 + 4 * 2 * (15 + 40))
    assert "of keys" not in (tmp_path / "run/report.html").read_text()
