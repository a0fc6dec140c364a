import contextlib
import os
import re
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import torch
from torch import nn

import interpol

PROGRAM = interpol._program.PROGRAM
MIB = 1 << 20
ISOLATED = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]


@contextlib.contextmanager
def started(*commands):
    """Yields each worker's process and address."""
    with contextlib.ExitStack() as stack:
        workers = []
        for command in commands:
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(process.kill)
            workers.append((process, process.stdout.readline().removeprefix("listening on ").strip()))
        yield workers


@pytest.fixture(scope="module")
def addresses():
    with started(*[[PROGRAM, "worker"]] * 3) as workers:
        yield [address for _, address in workers]


def resident_bytes(pid="self"):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")


@pytest.mark.parametrize("keys", [{}, {"protocol": "coded", "data_blocks": 2}])
def test_every_kind_of_function_is_right_on_workers_of_which_one_lies(addresses, keys):
    random = np.random.default_rng(0)
    small, wide = random.integers(-99, 99, (50, 7)), random.integers(-(2**40), 2**40, (2, 7))
    sparse = scipy.sparse.random(300, 7, 0.005, random_state=0, data_rvs=np.ones).astype(np.int64)
    matrices = {"small": small, "wide": wide, "sparse": sparse}
    functions = {name: interpol.Function.matrix(each) for name, each in matrices.items()}
    functions["ones"] = interpol.Function.polynomial([1] * 50)
    x = random.integers(-99, 99, (3, 7))
    with interpol.Cluster(functions, workers=addresses, **keys) as cluster, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for turn in range(6):
            for name, matrix in matrices.items():
                assert (cluster[name].evaluate(x, signed=True) == (matrix @ x.T).T).all()
            assert cluster["ones"].evaluate(2) == 2**50 - 1
            if turn == 1:
                cluster.cheat(0, "corrupt")
        assert cluster.status()["nodes"][0]["failed"] == 1
    assert cluster.result.ok


def test_what_is_wrong_with_the_workers_is_said_before_a_model_is_loaded(addresses):
    good, other = addresses[:2]
    wrong_secret = good[:-1] + ("1" if good.endswith("0") else "0")
    for workers, cause in [
        (good, "a list of addresses"),
        ([], "a list of addresses"),
        ([good, other[:-1]], r"workers\[1\] is no whole address"),
        ([good, good], "listed twice"),
        ([other, wrong_secret], "worker 1 at 127.0.0.1:[0-9]+ refuses the secret"),
    ]:
        with (
            pytest.raises(ValueError, match=cause) as raised,
            interpol.torch.outsource("none", workers=workers),
        ):
            pass
        assert good[-20:-1] not in str(raised.value)
    f = interpol.Function.matrix(np.ones((2000, 2000), np.int8))
    with pytest.raises(ValueError, match="leave out nodes=2"):
        interpol.Cluster(f, nodes=2, workers=addresses)
    is_full = pytest.raises(RuntimeError, match=r"worker 1 at \S+ is full")
    with started([PROGRAM, "worker", "--memory-mb=1"]) as [(_, small)], is_full:
        interpol.Cluster(f, workers=[good, small])


def test_a_worker_that_has_no_room_to_cover_leaves_the_rows_at_home():
    a = np.random.default_rng(0).integers(0, 200, (1500, 1000))
    with started(*[[PROGRAM, "worker", "--memory-mb=1"]] * 2) as workers:
        cluster = interpol.Cluster(interpol.Function.matrix(a), workers=[each for _, each in workers])
        with cluster, warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            workers[1][0].kill()
            deadline = time.monotonic() + 60
            while not any("is full" in str(each.message) for each in said):
                assert (cluster.evaluate(a[0]) == a @ a[0]).all() and time.monotonic() < deadline
            assert (cluster.evaluate(a[1]) == a @ a[1]).all()


def test_users_share_a_worker_as_far_as_its_memory_goes():
    a = np.random.default_rng(0).integers(0, 200, (700, 1000))
    same, other = interpol.Function.matrix(a), interpol.Function.matrix(a + 1)
    with started([PROGRAM, "worker", "--memory-mb=1"]) as [(_, address)]:
        workers = [address + "\n", "\n"]
        with interpol.Cluster(same, workers=workers), interpol.Cluster(same, workers=workers) as second:
            assert second.status()["nodes"][0]["row_bytes_sent"] == 0
            with pytest.raises(RuntimeError, match="is full; wait for its other users"):
                interpol.Cluster(other, workers=workers)
        with interpol.Cluster(other, workers=workers) as third:
            assert (third.evaluate(a[0]) == (a + 1) @ a[0]).all()


def test_the_files_of_a_killed_interpreter_go_with_the_next(addresses, tmp_path):
    def files_after(ending):
        start = "import interpol, os, sys; f = interpol.Function.real([[1.0]])"
        script = f"{start}; c = interpol.Cluster(f, workers=sys.argv[1:]); {ending}"
        environment = {**os.environ, "TMPDIR": str(tmp_path)}
        subprocess.run([sys.executable, "-B", "-c", script, *addresses], env=environment, check=False)
        return [each.name for each in tmp_path.rglob("*")]

    left = files_after("os.kill(os.getpid(), 9)")
    assert "matrix" in left and "workers" not in left
    assert not files_after("c.stop()")


def test_a_change_that_pytorch_has_seen_is_no_stale_result():
    layer, x = nn.Linear(4, 4, bias=False), torch.ones(4)
    earlier = layer.state_dict()
    with interpol.torch.outsource(layer), pytest.warns(UserWarning, match="have changed"):
        with pytest.raises(ValueError, match="outsourced already"), interpol.torch.outsource(layer):
            pass
        y = layer(x)
        earlier["weight"].mul_(2)
        assert torch.allclose(layer(x), 2 * y, atol=1e-3)


def test_a_start_on_workers_shows_progress_on_a_terminal(addresses, monkeypatch):
    screen, terminal = os.openpty()
    with open(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        with interpol.torch.outsource(nn.Linear(4, 4), workers=addresses):
            shown = os.read(screen, 1000).decode()
    os.close(screen)
    assert "rounding weights: 0 of 1" in shown and "making keys: 0 of 1" in shown


def test_weights_leave_memory_and_come_back_with_what_was_written_meanwhile(addresses):
    torch.manual_seed(0)
    model = nn.Sequential(*(nn.Linear(2048, 2048) for _ in range(6)))
    model[5].share_memory()
    x = torch.randn(2048)
    earlier_view, other_view = (each.weight.detach()[1000] for each in model[:2])
    plain, sums = model(x), [each.weight.sum().item() for each in model]
    with interpol.torch.outsource(nn.Linear(4, 4), workers=addresses):
        before = resident_bytes()
    with interpol.torch.outsource(model, workers=addresses) as cluster:
        assert torch.allclose(model(x), plain, atol=1e-3)
        # Five layers of 16 MiB have left. The front has less than the integers alone would take.
        assert resident_bytes() < before - 50 * MIB
        assert resident_bytes(cluster._process.pid) < 40 * MIB
        earlier_view.zero_()
        if (child := os.fork()) == 0:
            other_view.zero_()
            os._exit(0)
        os.waitpid(child, 0)
    assert not model[0].weight[1000].any() and model[5].weight.is_shared()
    assert [each.weight.sum().item() for each in model[1:]] == sums[1:]
    assert "(deleted)" not in "".join(re.findall(".*interpol-.*", Path("/proc/self/maps").read_text()))


@pytest.mark.parametrize("kind", [np.asarray, np.asfortranarray, scipy.sparse.csr_matrix])
def test_doubtful_results_are_redone_from_the_floats_on_disk(addresses, kind):
    a = np.array([[0.5, 0, 2.0], [1.0, 1e-12, 0], [0, 3.0, 0], [1e-9, 1e-21, 1.0]])
    x = np.array([[0, 1.0, 0], [0, 2.0, 0]])
    f = interpol.Function.real(kind(a))
    with interpol.Cluster(f, workers=addresses) as cluster:
        assert (cluster.evaluate(x) == f.evaluate(x)).all()
        assert np.allclose(cluster.evaluate(x), x @ a.T, rtol=1e-3, atol=0)
        assert cluster._remotes[""]._scaling.redone > 0


@pytest.mark.parametrize("has_class", [True, False])
@pytest.mark.parametrize("name", ["T5ForConditionalGeneration", "BertModel", "GPT2LMHeadModel"])
def test_a_model_is_loaded_as_what_it_is(tmp_path, name, has_class):
    transformers = pytest.importorskip("transformers")
    kind = getattr(transformers, name)
    sizes = {"vocab_size": 20, "hidden_size": 8, "num_attention_heads": 2, "num_hidden_layers": 1}
    saved = kind(kind.config_class(**sizes)).eval()
    saved.save_pretrained(tmp_path)
    if not has_class:
        saved.config.architectures = None
        saved.config.save_pretrained(tmp_path)
    tokens = torch.tensor([[3, 1, 4]])
    given = {"decoder_input_ids": tokens} if saved.config.is_encoder_decoder else {}
    with interpol.torch.outsource(tmp_path, nodes=2) as cluster:
        assert type(cluster.model) is kind
        assert torch.allclose(cluster.model(tokens, **given)[0], saved(tokens, **given)[0], atol=1e-2)


def overwrite_rows(pid, run):
    """Makes a worker lie, by changing every such run of bytes in its memory."""
    found = 0
    with open(f"/proc/{pid}/mem", "r+b", buffering=0) as memory:
        for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
            start, end = (int(each, 16) for each in line.split()[0].split("-"))
            if line.split()[1] == "rw-p":
                for match in re.finditer(re.escape(run), os.pread(memory.fileno(), end - start, start)):
                    found += os.pwrite(memory.fileno(), b"\1" * len(run), start + match.start())
    assert found


def run_across_namespaces():
    def shell(script):
        subprocess.run(["sh", "-ec", script], check=True)

    # Each worker has a network of its own, and an empty folder where the user's files are.
    commands = []
    shell("ip link set lo up; mount -t tmpfs none /run")
    for j in range(4):
        shell(f"""ip netns add w{j}; ip link add to{j} type veth peer name eth0 netns w{j}
            ip address add 10.7.{j}.1/24 dev to{j}; ip link set to{j} up
            ip -n w{j} address add 10.7.{j}.2/24 dev eth0; ip -n w{j} link set eth0 up""")
        script = 'mount -t tmpfs none "$TMPDIR"; cd /; exec "$0" worker --interface eth0 --listen :7100'
        commands.append(["ip", "netns", "exec", f"w{j}", "sh", "-ec", script, PROGRAM])
    torch.manual_seed(0)
    model = nn.Sequential(nn.Linear(32, 200), nn.GELU(), nn.Linear(200, 64), nn.GELU(), nn.Linear(64, 10))
    # These weights are rounded to 2^14, so they can be found in a worker's memory.
    nn.init.constant_(model[4].weight, 0.5)
    inputs = torch.randn(8, 5, 32)
    with interpol.torch.outsource(model):
        quiet = [model(x) for x in inputs]

    with started(*commands) as workers, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        with interpol.torch.outsource(model, workers=[each for _, each in workers]) as cluster:

            def goes_on_until(standings):
                deadline = time.monotonic() + 60
                while True:
                    before = cluster.status()
                    assert all(torch.equal(model(x), y) for x, y in zip(inputs, quiet, strict=True))
                    is_relieved = cluster.status()["recomputed_rows"] == before["recomputed_rows"]
                    if is_relieved and [node["standing"] for node in before["nodes"]] == standings:
                        return
                    assert time.monotonic() < deadline, before

            goes_on_until(["member"] * 4)
            overwrite_rows(workers[1][0].pid, b"\0\x40" * 64)
            shell("ip -n w2 link set eth0 down")
            goes_on_until(["member", "evicted", "suspected", "member"])
            shell("ip -n w2 link set eth0 up")
            goes_on_until(["member", "evicted", "member", "member"])
    assert cluster.result.ok, cluster.result["verdict"]
    assert any("this machine is computing rows in place of" in str(each.message) for each in said)


def test_a_model_is_the_same_on_other_machines_while_one_lies_and_one_is_cut_off(tmp_path):
    if subprocess.run([*ISOLATED, "true"], check=False).returncode != 0:
        pytest.skip("this needs the privilege to make namespaces")
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    subprocess.run([*ISOLATED, sys.executable, "-B", __file__], check=True, env=environment, timeout=240)


if __name__ == "__main__":
    run_across_namespaces()
