"""The rows of the benchmark for small queries and for a language model. scripts/bench runs this.

The model's rows need transformers, and download distilgpt2 and SmolLM2-135M-Instruct.
"""

import contextlib
import gc
import importlib.util
import os
import subprocess
import time

import numpy as np
from arrays import RANDOM, medians, print_row

import interpol

MODEL = "HuggingFaceTB/SmolLM2-135M-Instruct"


def seconds_of(work, repeat=1):
    start = time.perf_counter()
    for _ in range(repeat):
        work()
    return (time.perf_counter() - start) / repeat


def small_query():
    a = RANDOM.integers(0, 2**63, (576, 576), np.uint64)
    f = interpol.Function.matrix(a)
    for roles, keys in (("4 nodes", {}), ("4 workers", {"front": True, "verifiers": []})):
        scenario = {
            "matrix": f,
            "inputs": {"random": 1000},
            "nodes": 4,
            "referee": False,
            "outputs": "npy",
            **keys,
        }
        with interpol.Cluster(f, nodes=4, **keys) as cluster:
            query, each_round = medians(
                lambda: seconds_of(lambda: cluster.evaluate(a[0]), 1000),
                lambda scenario=scenario: interpol.run(scenario)["duration_ms"] / 1e6,
            )
            leaving = seconds_of(cluster.stop)
        print_row(
            f"A query from Python against a round of `run`, 576², {roles}",
            f"{query / each_round:.2f}×",
            f"{query * 1e6:.0f} against {each_round * 1e6:.0f} µs; leaving takes {leaving * 1e3:.0f} ms",
        )


def width_that_pays():
    """The user's CPU is that of this process and of the front."""
    import torch

    def front_seconds(cluster):
        with open(f"/proc/{cluster._process.pid}/stat") as stat:
            return sum(map(int, stat.read().rsplit(")")[1].split()[11:13])) / 100

    def cpu_of(layer, x, more=lambda: 0):
        start, count = time.process_time() + more(), 0
        while time.process_time() + more() - start < 0.5:
            seconds_of(lambda: layer(x), 20)
            count += 20
        return (time.process_time() + more() - start) / count

    ratios = {1: {}, 64: {}}
    for width in (512, 1024, 1536, 2048, 4096):
        layer, inputs = torch.nn.Linear(width, width), [torch.randn(batch, width) for batch in ratios]
        with interpol.torch.outsource(layer) as cluster:
            ours = [cpu_of(layer, x, lambda: front_seconds(cluster)) for x in inputs]
        for x, seconds in zip(inputs, ours, strict=True):
            ratios[len(x)][width] = seconds / cpu_of(layer, x)
    for batch, by_width in ratios.items():
        print_row(
            f"The least of these widths of a square layer at which the user saves CPU, batch of {batch}",
            next((f"{width:,}" for width, ratio in by_width.items() if ratio < 1), "none"),
            "the user's CPU over PyTorch's is "
            + ", ".join(f"{ratio:.2f} at {width:,}" for width, ratio in by_width.items()),
        )


def weights_held():
    """Memory is all that is resident, with file cache, beyond what stays once the model is gone."""
    import torch
    import transformers

    def resident(pid="self"):
        interpol._native.trim_heap()
        with open(f"/proc/{pid}/statm") as statm:
            return int(statm.read().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20

    def generate(model):
        prompt = torch.from_numpy(RANDOM.integers(0, 10_000, (1, 32)))
        model.generate(prompt, min_new_tokens=32, max_new_tokens=32, do_sample=False, pad_token_id=0)

    model = transformers.AutoModelForCausalLM.from_pretrained("distilbert/distilgpt2").float()
    with contextlib.ExitStack() as stack:
        addresses = []
        for _ in range(4):
            command = [interpol._program.PROGRAM, "worker", "--threads=1"]
            worker = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(worker.kill)
            addresses.append(worker.stdout.readline())
        with interpol.torch.outsource(model, workers=addresses) as cluster:
            generate(model)
            user, front = resident(), resident(cluster._process.pid)
    del cluster
    generate(model)
    gc.collect()
    alone = resident()
    del model
    gc.collect()
    floor = resident()
    print_row(
        "distilgpt2 on 4 workers: the memory of the user's process and its front, against the model at home",
        f"{(user - floor + front) / (alone - floor):.2f}×",
        f"{user - floor:.0f} and {front:.0f} MiB, against {alone - floor:.0f}",
    )


def language_model():
    import torch
    import transformers

    alone, checked, unchecked = (
        transformers.AutoModelForCausalLM.from_pretrained(MODEL).float() for _ in range(3)
    )
    prompt = torch.from_numpy(RANDOM.integers(0, 10_000, (1, 128)))

    def rates(work):
        return [
            1 / each
            for each in medians(
                *(lambda model=model: work(model) for model in (alone, checked, unchecked)), turns=7
            )
        ]

    def generating(model):
        settings = {"min_new_tokens": 12, "max_new_tokens": 12, "do_sample": False}
        return seconds_of(lambda: model.generate(prompt[:, :1], **settings)) / 12

    with (
        interpol.torch.outsource(checked) as cluster,
        interpol.torch.outsource(unchecked, protocol="unchecked"),
    ):
        for name, (plain, ours, baseline) in (
            ("generating", rates(generating)),
            (
                "reading a prompt of 128",
                rates(lambda model: seconds_of(lambda: model(prompt, logits_to_keep=1)) / 128),
            ),
        ):
            print_row(
                f"SmolLM2-135M on 4 workers, {name}: tokens a second over PyTorch alone",
                f"{ours / plain:.2f}×",
                f"{ours:.1f} against {plain:.1f} with torch {torch.__version__}; `unchecked` {baseline:.1f}",
            )
        own_keys = sum(len(each._key.to_bytes()) for each in cluster._remotes.values())
    keys = own_keys + cluster.result["front"]["storage_bytes"]["keys"]
    weights = sum(each.numel() * each.element_size() for each in alone.parameters())
    print_row(
        "The user's keys against the weights",
        f"{keys / weights:.3f}×",
        f"{keys / 2**20:.1f} against {weights / 2**20:.0f} MiB",
    )


if __name__ == "__main__":
    small_query()
    if all(map(importlib.util.find_spec, ("torch", "transformers"))):
        import torch

        torch.set_grad_enabled(False)
        torch.set_num_threads(1)
        weights_held()
        width_that_pays()
        language_model()
