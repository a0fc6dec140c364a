"""Each test has an interpreter of its own, since it forks, exits or changes something global."""

import os
import subprocess
import sys
import textwrap

import pytest

START = """import interpol, numpy as np, os, sys, threading, time
f = interpol.Function.polynomial([1, 2, 3])
SMALL = {"polynomial": {"random": 9}, "inputs": {"random": 1}, "nodes": 3}
"""


@pytest.fixture
def python(tmp_path):
    def run(code):
        temporary = tmp_path / "temporary"
        temporary.mkdir(exist_ok=True)
        done = subprocess.run(
            [sys.executable, "-c", START + textwrap.dedent(code)],
            cwd=tmp_path,
            env={**os.environ, "TMPDIR": str(temporary)},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        assert not os.listdir(temporary)
        return done.stdout.split()

    return run


def test_a_fork_uses_a_cluster_and_leaves_it_running(python):
    assert python("""
        with interpol.Cluster(f, nodes=3, adversaries=[{"nodes": [1], "behavior": interpol.Attack()}]) as c:
            if os.fork() == 0:
                print(c.evaluate(1))
                sys.exit(0)
            os.wait()
            print(c.evaluate(10), c.status()["round"])
        print(c.result.ok)
    """) == ["6", "321", "2", "True"]


def test_a_fork_can_use_a_key_that_another_thread_holds(python):
    assert python("""
        key = interpol.Key.make(f)
        with key._lock:
            if os.fork() == 0:
                print(key.check(10, f.answer(10)), flush=True)
                os._exit(0)
        os.wait()
    """) == ["321"]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_everything_goes_through_a_pool(python, method):
    assert python(f"""
        import multiprocessing
        key = interpol.Key.make(f)
        with interpol.Cluster(f, nodes=3) as c, multiprocessing.get_context("{method}").Pool(1) as pool:
            answer = pool.apply(f.answer, [10])
            print(pool.apply(key.check, [10, answer]), *pool.map(c.evaluate, [1, 10]))
            print(pool.apply(interpol.run, [SMALL, "sim"]).ok)
    """) == ["321", "6", "321", "True"]


def test_a_cluster_outlives_the_thread_that_started_it_and_the_main_one(python):
    assert python("""
        made = []
        starter = threading.Thread(target=lambda: made.append(interpol.Cluster(f, nodes=3)))
        starter.start()
        starter.join()
        def work():
            threading.main_thread().join()
            with made[0] as cluster:
                print(cluster.evaluate(10), interpol.run(SMALL, "sim").ok)
        threading.Thread(target=work).start()
    """) == ["321", "True"]


def test_it_works_at_exit(python):
    assert python("""
        import atexit
        atexit.register(lambda: print(cluster.evaluate(10), cluster.stop().ok, interpol.run(SMALL).ok))
        cluster = interpol.Cluster(f, nodes=3)
    """) == ["321", "True", "True"]


def test_it_works_in_an_exit_function_that_came_before_the_import(tmp_path):
    script = """
import atexit
atexit.register(lambda: print(cluster.evaluate(10), cluster.stop().ok))
import interpol
cluster = interpol.Cluster(interpol.Function.polynomial([1, 2, 3]), nodes=3)
kept = interpol.Cluster(interpol.Function.polynomial([1]), nodes=1)
"""
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert output.split() == [b"321", b"True"]
    assert not list(tmp_path.iterdir())


def test_the_interpreter_exits_while_a_daemon_thread_computes(python):
    for _ in range(3):
        assert python("""
            big, is_busy = interpol.Function.matrix(np.arange(250000).reshape(500, 500)), threading.Event()
            def work():
                while True:
                    big.evaluate(np.ones((4, 500), int))
                    is_busy.set()
            threading.Thread(target=work, daemon=True).start()
            print(is_busy.wait())
        """) == ["True"]


@pytest.mark.parametrize("method", ["evaluate", "answer"])
def test_ctrl_c_ends_work_that_would_take_hours(python, method):
    assert python(f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        big = interpol.Function.polynomial(np.arange(2**22), field="bn254")
        threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            big.{method}(np.arange({10**6 if method == "evaluate" else 10**4}))
        except KeyboardInterrupt:
            print(big.evaluate(0))
    """) == ["0"]


def test_no_global_setting_matters(python):
    assert python("""
        import signal, socket, tempfile
        socket.setdefaulttimeout(1e-6)
        sys.set_int_max_str_digits(640)
        np.seterr(all="raise")
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        tempfile.tempdir = "long" * 40
        os.mkdir(tempfile.tempdir)
        with interpol.Cluster(f, nodes=3, adversaries=[{"nodes": [1], "behavior": interpol.Attack()}]) as c:
            print(c.evaluate(-10, signed=True))
        with __import__("warnings").catch_warnings(record=True):
            print(interpol.run(SMALL, "sim", inputs={"values": [10**700]}).ok)
        try:
            interpol.run(SMALL, nodes=0)
        except ValueError:
            print("refused")
    """) == ["281", "True", "refused"]
