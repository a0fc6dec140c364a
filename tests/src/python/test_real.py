import json
import pickle
import socket
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

import interpol
from interpol import Function

DRAW = np.random.default_rng(5)
LIARS = [{"nodes": [1], "behavior": "corrupt"}, {"nodes": [4], "behavior": "stale", "from_round": 3}]


def assert_within_error(function, a, x):
    """Against exact fractions, and in squares, so that nothing rounds or overflows."""
    exact = np.vectorize(Fraction, otypes=[object])
    rows, vector = exact(a), exact(x)
    errors = exact(function.evaluate(x)) - rows @ vector
    assert (errors**2 <= Fraction(function.error) ** 2 * (rows**2).sum(axis=1) * (vector**2).sum()).all()


@pytest.mark.parametrize("bits", [None, 2, 8, 16, 31, 40, 48])
def test_a_product_is_within_the_stated_error(bits):
    a = DRAW.normal(size=(12, 70)) * 10.0 ** DRAW.integers(-140, 140, (12, 1))
    a[0], a[1], a[2] = 0, np.nextafter(2, 0), -1
    # One large entry, and many that each lose almost half a step.
    a[3] = [1, *[0.99 * 2.0 ** -((bits or 22) - 1)] * 69]
    for entries in (a, scipy.sparse.csr_matrix(a)):
        function = Function.real(entries, bits=bits)
        assert bits == function.bits or (bits is None and function.error <= 1e-5)
        for x in (DRAW.normal(size=70), np.full(70, -np.nextafter(4, 0)), np.zeros(70), a[3], 1e-150 * a[3]):
            assert_within_error(function, a, x)


def uneven(kind, shape):
    numbers = DRAW.normal(size=shape)
    if kind == "spread":
        return numbers * 10.0 ** DRAW.uniform(0, 9, shape)
    if kind == "units":
        return numbers * 10.0 ** DRAW.integers(-9, 1, shape[1])
    if kind == "outlier":
        numbers[:, 0] *= 1e9
    if kind == "spared":
        numbers[:, 0] = 0
    return numbers


@pytest.mark.parametrize("bits", [None, 16])
@pytest.mark.parametrize("kind", ["even", "spread", "units", "outlier", "spared"])
def test_each_result_is_within_a_thousandth_of_its_terms_sizes(kind, bits):
    a = uneven(kind, (40, 50))
    for matrix in (a, scipy.sparse.csr_matrix(a * (DRAW.random(a.shape) < 0.1))):
        function = Function.real(matrix, bits=bits)
        inputs = [uneven(each, (9, 50)) for each in ("even", "spread", "units", "outlier")]
        for x in (*inputs, 1 / (abs(a[:9]) + 1e-9), np.eye(50)):
            assert (abs(function.evaluate(x).T - matrix @ x.T) <= 1e-3 * (abs(matrix) @ abs(x.T))).all()


def test_an_ordinary_input_takes_one_product_and_the_nodes_make_it():
    a, x = DRAW.normal(size=(60, 300)), DRAW.normal(size=(7, 300))
    with interpol.Cluster({"a": Function.real(a, bits=16)}, nodes=2) as cluster:
        assert not np.isin(cluster["a"].evaluate(x), (a * x[:, None]).sum(axis=2)).any()
    assert len(cluster.result["outputs"]) == 7


def test_the_extremes_of_a_double_work_and_long_rows_do_not_wrap():
    assert Function.real([[1e300, 0], [0, 5e-324]]).evaluate([1e-305, 1e-305])[0] == pytest.approx(
        1e-5, rel=1e-5
    )
    assert Function.real([[2.0**900]]).evaluate([5e-324]) == 2.0**-174
    ones = np.full((1, 300_000), np.nextafter(1, 0))
    assert Function.real(ones).evaluate(ones[0]) == pytest.approx(300_000, rel=1e-5)


def test_what_cannot_be_rounded_is_refused_by_name():
    function = Function.real(np.eye(2))
    for attempt, words in (
        (lambda: Function.real([[1, 2], [np.nan, 3]]), r"entry \[1, 0\] of the matrix is NaN"),
        (lambda: Function.real(scipy.sparse.diags([1, -np.inf])), r"entry \[1, 1\] .* infinity"),
        (lambda: function.evaluate([0, np.inf]), "entry 1 of input 0 is infinity"),
        (lambda: Function.real([[1j]]), "real numbers"),
        (lambda: Function.real(np.eye(2), bits=60), "bits goes from 2 to 48"),
        (lambda: function.answer([1, 2]), "keeps its scales"),
        (lambda: interpol.run({"matrix": function, "inputs": {"random": 1}, "nodes": 2}), "keeps its scales"),
        (lambda: interpol.Cluster({"a": function, "b": Function.matrix([[1]], 7)}), "one field"),
    ):
        with pytest.raises(ValueError, match=words):
            attempt()


def test_scipys_solvers_give_the_same_bits_with_liars_as_on_another_cluster():
    tall = DRAW.normal(size=(60, 30))
    band = scipy.sparse.diags([-1, 4.5, -1], [-1, 0, 1], shape=(200, 200)) + scipy.sparse.diags(
        np.arange(200.0)
    )
    matrices = {"gram": tall.T @ tall, "tall": tall, "band": band, "thin": band.tocsr()[:, :90]}
    functions = {name: Function.real(each, transpose=True) for name, each in matrices.items()}

    def solve(source):
        linalg, ones = scipy.sparse.linalg, lambda name: np.ones(matrices[name].shape[0])
        return [
            *(linalg.cg(source[name], ones(name), atol=0)[0] for name in ("gram", "band")),
            *(linalg.lsqr(source[name], ones(name))[0] for name in ("tall", "thin")),
            *(linalg.eigsh(source[name], 2, v0=ones(name), tol=1e-6)[0] for name in ("gram", "band")),
        ]

    with interpol.Cluster(functions, nodes=6, adversaries=LIARS) as attacked:
        solutions = solve(attacked)
        assert [node["id"] for node in attacked.status()["nodes"] if node["standing"] == "evicted"] == [1, 4]
    with interpol.Cluster(functions, nodes=3) as quiet:
        assert [each.tobytes() for each in solve(quiet)] == [each.tobytes() for each in solutions]
    for ours, plain in zip(solutions, solve(matrices), strict=True):
        assert np.linalg.norm(ours - plain) <= 1e-3 * np.linalg.norm(plain)
    assert attacked.result.ok


def test_a_matrix_in_a_cluster_takes_what_numpys_takes():
    a, b = DRAW.normal(size=(5, 4)), DRAW.integers(-9, 9, (3, 4))
    functions = {
        "a": Function.real(a, transpose=True),
        "b": Function.matrix(b),
        "p": Function.polynomial([1, 2, 3]),
    }
    with interpol.Cluster(pickle.loads(pickle.dumps(functions)), nodes=2) as cluster:
        vectors = DRAW.normal(size=(2, 4, 3))
        for x in (vectors, vectors[0], vectors[0, :, 0], [1, 2, 3, 4], vectors * (1 + 2j), np.zeros((4, 0))):
            assert (cluster["a"] @ x).shape == (a @ x).shape and np.allclose(
                cluster["a"] @ x, a @ x, atol=1e-4
            )
        assert np.allclose(a.T @ cluster["a"], a.T @ a, atol=1e-4)
        assert np.allclose(cluster["a"].T @ scipy.sparse.eye(5), a.T, atol=1e-4)
        assert np.array_equal(cluster["b"] @ b.T, b @ b.T) and cluster["p"].evaluate(10) == 321
        assert np.array_equal(pickle.loads(pickle.dumps(cluster))["a"] @ a.T, cluster["a"] @ a.T)
        for attempt, words in (
            (lambda: cluster["a"] @ np.ones(5), r"shape \(5, 4\) by an array of shape \(5,\)"),
            (lambda: cluster["b"].T, "transpose=True"),
            (lambda: cluster["b"] @ np.ones(4), "Function.real"),
            (lambda: cluster.evaluate([1]), "have names"),
        ):
            with pytest.raises(ValueError, match=words):
                attempt()


def test_the_record_and_the_replay_name_the_function(tmp_path):
    functions = {str(size): Function.matrix(np.ones((8, size), int)) for size in range(1, 301)}
    with interpol.Cluster(functions, nodes=3, out=tmp_path / "run") as cluster:
        assert cluster["7"].evaluate([1] * 7).tolist() == [7] * 8
        cluster.cheat(2, "corrupt")
        assert cluster["300"].evaluate([1] * 300).tolist() == [300] * 8
        assert cluster["2"].evaluate([[1, 2], [3, 4]])[:, 0].tolist() == [3, 7]
        assert cluster.status()["last_function"] == "2"
    assert cluster.result["calls"] == ["7", "300", "2"]
    assert cluster.result["front"]["evicted"][0]["function"] == "300"
    replay = interpol.run(tmp_path / "run/replay.json", "sim")
    assert (
        replay.ok and replay["outputs"] == cluster.result["outputs"] and replay["calls"] == ["7", "300", "2"]
    )


def test_queries_share_a_connection_and_a_long_record_is_not_kept():
    with interpol.Cluster(Function.matrix(np.ones((300, 300), int)), nodes=2) as cluster:
        links = set()
        for _ in range(200):
            assert cluster.evaluate(np.ones(300, int))[0] == 300
            links.add(cluster._links._idle[0])
        # The front closes an idle one in the end.
        socket.socket.shutdown(cluster._links._idle[0], socket.SHUT_RDWR)
        assert cluster.evaluate(np.ones(300, int))[0] == 300
    assert len(links) == 1 and len(cluster.result["outputs"]) < 60
    assert "finished 201 rounds" in cluster.result["verdict"]


def test_the_program_asks_a_function_by_name(tmp_path):
    def program(*arguments):
        command = [sys.executable, "-m", "interpol", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    (tmp_path / "f.txt").write_text("1 + 2*x + 3*x^2")
    assert program("keygen", "f.txt", "--field", "goldilocks", "--out", "f.key").returncode == 0
    functions = {"f": Function.read(tmp_path / "f.txt"), "g": Function.polynomial([4, 5, 6])}
    with interpol.Cluster(functions, nodes=2) as cluster:
        query = ["query", "f.key", "--server", cluster._process.output().split()[2], "--at", 10]
        assert program(*query, "--function", "f").stdout.split() == ["10", "321"]
        assert program(*query, "--function", "g").returncode == 1
        assert 'no function "h"' in program(*query, "--function", "h").stderr
        assert "name one" in program(*query).stderr
        assert program("ctl", cluster.folder, "eval", "g", 10).stdout.split() == ["10", "654"]
        assert (
            json.loads(program("ctl", cluster.folder, "status", "--json").stdout)["functions"][1]["queries"]
            == 2
        )
