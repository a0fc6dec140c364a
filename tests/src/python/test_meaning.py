"""Arrays, files and tables mean here what they mean to NumPy, SciPy and pandas."""

import copy
import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

import interpol

SMALL = {"polynomial": {"random": 64}, "inputs": {"random": 2}, "nodes": 4}


def test_masked_entries_are_refused_wherever_they_are():
    row = np.ma.masked_equal([1, -999], -999)
    f = interpol.Function.matrix([[1, 1]])
    for given in ([row, row], (row,), [[1, np.ma.masked]]):
        for use in (f.evaluate, interpol.Function.matrix):
            with pytest.raises(ValueError, match="masked"):
                use(given)
    with interpol.Cluster({"a": interpol.Function.real(np.ones((2, 2)), transpose=True)}, nodes=2) as cluster:
        for use in (lambda: cluster["a"] @ [row, row], lambda: [row, row] @ cluster["a"]):
            with pytest.raises(ValueError, match="masked"):
                use()


def test_a_table_of_signed_and_unsigned_columns_holds_integers():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"a": np.array([2**62 + 1, 5], np.uint64), "b": [-2, 2]})
    assert interpol.Function.matrix(table).evaluate([1, 1]).tolist() == [2**62 - 1, 7]


def test_a_sparse_array_of_three_dimensions_is_no_matrix():
    try:
        cube = scipy.sparse.coo_array(np.arange(1, 9).reshape(2, 2, 2))
    except (TypeError, ValueError):
        pytest.skip("SciPy has such arrays from 1.15 on")
    for make in (interpol.Function.matrix, interpol.Function.real):
        with pytest.raises(ValueError, match="two dimensions"):
            make(cube)


def test_the_package_has_the_programs_version():
    printed = subprocess.check_output([sys.executable, "-m", "interpol", "--version"], text=True)
    assert interpol.__version__ in printed.split()


def test_a_clusters_folder_is_for_its_owner_alone(tmp_path):
    with interpol.Cluster(
        interpol.Function.matrix([[1, 1], [2, 3]]), nodes=2, out=tmp_path / "run"
    ) as cluster:
        cluster.evaluate([987654321, 123456789])
    files = [each for each in tmp_path.rglob("*") if each.is_file()]
    assert any(b"987654321" in each.read_bytes() for each in files)
    assert not [each for each in files if each.stat().st_mode & 0o077]


def test_integrity_has_not_held_for_rounds_that_were_not_recorded():
    with interpol.Cluster(
        interpol.Function.matrix([[1], [2]]), nodes=2, protocol="unchecked", record=3
    ) as cluster:
        for _ in range(9):
            cluster.evaluate([1])
        cluster.cheat(0, "corrupt")
        assert cluster.evaluate([1]).tolist() != [1, 2]
    assert cluster.result["promises"]["integrity"]["status"] == "not checked"


def test_a_sweep_counts_the_workers():
    scenario = {"matrix": {"random": [120, 60]}, "inputs": {"random": 1}, "nodes": 4, "front": True}
    row = interpol.sweep({**scenario, "verifiers": []}, {"protocol": ["unchecked"]}, 1, "sim").iloc[0]
    assert row["worker_round_multiplications"] == 30 * 60
    assert row["block_bytes"] == row["worker_block_bytes"] == 30 * 60 * 8
    with pytest.raises(ValueError, match="real processes ignore"):
        interpol.sweep(scenario, {"network.loss": [0, 0.1]}, engine="cluster")


def test_a_poly1d_starts_with_its_highest_power():
    polynomial = np.poly1d([3, 2, 1])
    assert interpol.Function.polynomial(polynomial).evaluate(10) == polynomial(10)


@pytest.mark.parametrize("kind", [np.polynomial.Polynomial, np.polynomial.Chebyshev])
def test_a_series_has_its_own_basis(kind):
    assert interpol.Function.polynomial(kind([1, 2, 3])).evaluate(10) == kind([1, 2, 3])(10)
    with pytest.raises(ValueError, match="integers"):
        interpol.Function.polynomial(kind([1, 2.5]))


def test_every_kind_of_missing_value_is_null_in_a_sweep():
    pandas = pytest.importorskip("pandas")
    table = interpol.sweep(SMALL, {"parities": [2, np.float32("nan"), pandas.NA]})
    assert list(table["parities"].isna()) == [False, True]
    assert not table["exit_code"].any()


def test_a_run_that_an_exception_ends_can_be_reported(tmp_path):
    f = interpol.Function.polynomial([1, 2, 3])
    with pytest.raises(KeyError), interpol.Cluster(f, nodes=3, out=tmp_path / "run") as cluster:
        cluster.evaluate(10)
        raise KeyError
    subprocess.run([sys.executable, "-m", "interpol", "report", tmp_path / "run"], check=False)
    assert json.loads((tmp_path / "run/result.json").read_text())["outputs"] == ["321"]


@pytest.mark.parametrize("data", [[True, True, True], np.int8([100, 100, 3]), [5, -7, 2]])
def test_repeated_entries_add_up_as_in_scipy(data):
    sparse = scipy.sparse.coo_matrix((data, ([0, 0, 1], [1, 1, 0])))
    values = interpol.Function.matrix(sparse).evaluate([1, 10], signed=True)
    assert values.tolist() == (sparse.toarray().astype(int) @ [1, 10]).tolist()
    assert sparse.nnz == 3


def test_a_pickle_is_the_same_function_key_and_answer():
    for f in (
        interpol.Function.matrix(scipy.sparse.eye(300, dtype=int) * 40000, field=65537),
        interpol.Function.polynomial([[1, 2], [3, 2**200]], field="bn254"),
    ):
        x = np.full((2, 300 if f.field == "65537" else 2), 2**30)
        key = interpol.Key.make(f)
        f_again, key_again, answer = pickle.loads(pickle.dumps((f, key, f.answer(x))))
        with pytest.raises(OverflowError):
            key_again.check(x, answer, signed=True)
        assert (key_again.check(x, answer) == f_again.evaluate(x)).all()
        assert copy.deepcopy(f).order == f.order


def test_notes_are_warnings_about_the_caller(tmp_path):
    (tmp_path / "m.txt").write_text("My polynomial\n1 0 1")
    noted = {**SMALL, "inputs": {"values": [2**70]}}
    for use in (
        lambda: interpol.Function.read(tmp_path / "m.txt"),
        lambda: interpol.run(noted, "sim"),
        lambda: interpol.sweep(noted, {"nodes": [2, 3]}, engine="sim"),
        lambda: interpol.Cluster(interpol.Function.polynomial([1, 2]), 2, rows=1).stop(),
    ):
        with pytest.warns(UserWarning) as warned:
            use()
        assert [each.filename for each in warned] == [__file__]


def test_paths_and_errors_need_not_be_utf8(tmp_path):
    folder = tmp_path / os.fsdecode(b"r\xe9sultats")
    folder.mkdir()
    interpol.Function.polynomial([1, 2, 3]).write(folder / "f")
    assert interpol.Function.read(folder / "f").evaluate(10) == 321
    scenario = {"polynomial": {"file": folder / "f"}, "inputs": {"values": [10]}, "nodes": 2}
    assert interpol.run(scenario, out=folder / "run")["outputs"] == ["321"]
    table = interpol.sweep(scenario, {"polynomial.file": [folder / "f"]}, engine="sim")
    assert table["polynomial.file"].tolist() == [str(folder / "f")] and table["exit_code"].tolist() == [0]
    (folder / "bad").write_bytes(b"1\n2\n3\xb5\n4\n")
    with pytest.raises(ValueError, match=r"r\\xe9sultats/bad: line 3"):
        interpol.Function.read(folder / "bad")


def test_a_keyword_may_be_large():
    result = interpol.run(SMALL, "sim", batch=30000, inputs={"values": range(30000)})
    assert len(result["outputs"]) == 30000


def test_a_table_has_each_value_as_it_was_run():
    vary = {"seed": [None, 2**63 + 1], "name": ["NA", "=1", "-x"], "network.jitter_ms": [0.1 + 0.2]}
    table = interpol.sweep(SMALL, vary, engine="sim")
    assert table["seed"].tolist() == [None] * 3 + [2**63 + 1] * 3
    assert table["name"].tolist() == vary["name"] * 2
    assert set(table["network.jitter_ms"]) == {0.1 + 0.2}


def test_a_plot_leaves_no_null_out_and_merges_no_settings():
    key = "network.bandwidth_mbps"
    table = interpol.sweep(SMALL, {key: [None, 10], "nodes": [2, 4]}, engine="sim")
    by_key = interpol.plot.sweep(table, "nodes", "round_ms", by=key).axes[0]
    assert by_key.get_legend_handles_labels()[1] == ["null", "10"]
    along_key = interpol.plot.sweep(table, key, "round_ms", by="nodes").axes[0]
    assert [list(each[0].get_xdata()) for each in along_key.containers] == [["null", "10"]] * 2
    split = interpol.plot.sweep(table, "nodes", "round_ms").axes[0]
    assert split.get_legend_handles_labels()[1] == [f"{key}=null", f"{key}=10"]
