import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import interpol

SAMPLES = Path(__file__).parents[2] / "system/samples"
RANDOM = np.random.default_rng(0)


def exact(a, x):
    return np.asarray(x).astype(object) @ np.asarray(a).astype(object).T


@pytest.mark.parametrize("field", ["mersenne31", "goldilocks", 251, "bls12-381"])
@pytest.mark.parametrize("kind", ["i1", "u1", ">i2", "u2", "i4", "u4", "i8", "u8"])
def test_integers_of_any_width_and_layout_give_their_exact_residues(field, kind):
    limits = np.iinfo(kind)
    a = RANDOM.integers(limits.min, limits.max, (14, 18), np.dtype(kind).newbyteorder("="), True).astype(kind)
    a[0, :2] = limits.min, limits.max
    for view in (a, a.T, a[::-2, 1::3]):
        f = interpol.Function.matrix(view, field=field)
        x = view[:3]
        assert (interpol.Key.make(f).check(x, f.answer(x)).astype(object) == exact(view, x) % f.order).all()


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil"])
def test_a_sparse_matrix_is_never_made_dense(form, tmp_path):
    rows, columns = RANDOM.integers(0, 100_000, (2, 5000))
    a = scipy.sparse.coo_matrix(
        (RANDOM.integers(-99, 99, 5000), (rows, columns)), (100_000, 100_000)
    ).asformat(form)
    x = RANDOM.integers(-1000, 1000, (6, 100_000))
    interpol.Function.matrix(a, field="mersenne31").write(tmp_path / "a")
    assert (tmp_path / "a").stat().st_size < 100_000
    f = interpol.Function.read(tmp_path / "a", "mersenne31")
    assert (interpol.Key.make(f).check(x, f.answer(x), signed=True) == (a @ x.T).T).all()


def test_polynomials_take_python_integers_and_several_variables():
    f = interpol.Function.polynomial([-(2**200), 2**63, 3], field="bn254")
    assert f.evaluate(-(2**20), signed=False) == (-(2**200) - 2**83 + 3 * 2**40) % f.order
    grid = np.arange(6).reshape(2, 3)
    g = interpol.Function.polynomial(grid)
    assert (
        g.evaluate([[2, 5], [-1, 3]], signed=True).tolist()
        == np.polynomial.polynomial.polyval2d([2, -1], [5, 3], grid).tolist()
    )


def test_a_wrong_answer_is_rejected_and_keys_are_stored():
    f, other = (interpol.Function.matrix([[1, 2], [3, last]]) for last in (4, 5))
    key = interpol.Key.from_bytes(interpol.Key.make(f).to_bytes())
    assert key.check([1, 10], interpol.Answer.from_bytes(f.answer([1, 10]).to_bytes())).tolist() == [21, 43]
    for answer in (other.answer([1, 10]), f.answer([1, 11]), f.answer([[1, 10]] * 2)):
        with pytest.raises(interpol.Rejected):
            key.check([1, 10], answer)


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        (np.ones((2, 2)), "scale"),
        ([[1, 0.5]], "scale"),
        ([1, 2], "two dimensions"),
        ([["1"]], "integers"),
        (np.zeros((0, 3), int), "no coefficients"),
        (scipy.sparse.eye(3), "scale"),
    ],
)
def test_bad_entries_are_a_value_error(entries, cause):
    with pytest.raises(ValueError, match=cause):
        interpol.Function.matrix(entries)


@pytest.mark.filterwarnings("ignore:.*too large for the field")
def test_a_signed_result_is_the_true_integer_or_an_error(tmp_path):
    f = interpol.Function.matrix([[-100, 100]], field=65537)
    assert f.evaluate([163, -163], signed=True).tolist() == [-32600]
    (tmp_path / "f.txt").write_text("65537*x + 1")
    (tmp_path / "g.txt").write_text("(x + 300)^2")
    for function, x in (
        (f, [164, -164]),
        (interpol.Function.matrix([[2**40]]), [2**40]),
        (interpol.Function.matrix([[2**31 + 5]], field="mersenne31"), [1]),
        (interpol.Function.matrix([[0] * 20 + [2**31 + 5] + [0] * 16], field="mersenne31"), [1] * 37),
        (interpol.Function.matrix([[1]], field="mersenne31"), [2**31 + 5]),
        (interpol.Function.polynomial([0, 0, 0, 1]), 2**22),
        (interpol.Function.read(tmp_path / "f.txt", field=65537), 1),
        (interpol.Function.read(tmp_path / "g.txt", field=65537), 0),
    ):
        function.write(tmp_path / "packed")
        key = interpol.Key.from_bytes(interpol.Key.make(function).to_bytes())
        with pytest.raises(OverflowError):
            key.check(x, function.answer(x), signed=True)
        for each in (function, interpol.Function.read(tmp_path / "packed", function.field)):
            with pytest.raises(OverflowError):
                each.evaluate(x, signed=True)
        assert (tmp_path / "packed").stat().st_mode & 0o077 == 0
        (tmp_path / "packed").unlink()
    with interpol.Cluster(f, nodes=2) as cluster, pytest.raises(OverflowError):
        cluster.evaluate([164, -164], signed=True)


def test_only_a_key_that_knows_its_functions_size_gives_signed_results():
    old, new = (interpol.Key.from_bytes((SAMPLES / each / "user.key").read_bytes()) for each in ("v1", "v4"))
    answer = interpol.Function.read(SAMPLES / "v4/function.pack").answer(-10)
    assert new.check(-10, answer, signed=True) == 281
    answer = interpol.Function.read(SAMPLES / "v1/function.pack").answer(10)
    assert old.check(10, answer) == 321
    with pytest.raises(OverflowError, match="make the key again"):
        old.check(10, answer, signed=True)


def test_other_threads_run_during_a_product():
    f = interpol.Function.matrix(RANDOM.integers(0, 2**62, (1500, 1500)))
    x = RANDOM.integers(0, 2**62, (200, 1500))
    worker = threading.Thread(target=f.answer, args=(x,))
    worker.start()
    turns = 0
    while worker.is_alive():
        worker.join(0.001)
        turns += 1
    assert turns > 5
