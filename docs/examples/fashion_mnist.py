"""Trains a linear classifier in fixed point, with both products of each step done by nodes that cheat.

It needs Debian's dataset-fashion-mnist (Xiao, Rasul and Vollgraf, 2017; MIT licence).
Usage: python3 fashion_mnist.py [FIGURE]
"""

import gzip
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas

import interpol

Array = Any
Product = Callable[[Array], Array]

DATA = "/usr/share/datasets/fashion-mnist"
# A score of ONE is the margin that each image should have.
ONE = 1 << 16
PRIME = 2**31 - 1
CHEATERS = [
    {"nodes": [1, 2, 3], "behavior": "corrupt", "how": "random", "from_round": 30},
    {"nodes": [5, 6], "behavior": "crash", "from_round": 15},
]


def read(part: str, count: int | None = None) -> tuple[Array, Array]:
    """Images as rows of signed bytes, each with a last entry for the bias, and their labels."""
    with (
        gzip.open(f"{DATA}/{part}-images-idx3-ubyte.gz") as images,
        gzip.open(f"{DATA}/{part}-labels-idx1-ubyte.gz") as labels,
    ):
        pixels = np.frombuffer(images.read(), np.uint8, offset=16).reshape(-1, 784)[:count]
        return np.insert((pixels >> 1).view(np.int8) - 36, 784, 127, axis=1), np.frombuffer(
            labels.read(), np.uint8, offset=8
        )[:count]


def train(forward: Product, backward: Product, labels: Array, steps: int) -> list[Array]:
    """The weights after each step of gradient descent with momentum, on a smoothed hinge loss.

    forward(w) must be w @ images.T, and backward(e) must be e @ images.
    """
    signs = np.where(np.arange(10)[:, None] == labels, 1, -1)
    weights, velocity = np.zeros((2, 10, 785), np.int64)
    history = []
    for _ in range(steps):
        errors = signs * (np.clip(ONE - signs * forward(weights >> 8), 0, ONE - 1) >> 9)
        velocity += backward(errors) * 4 // len(labels) - (velocity >> 4)
        weights = weights + velocity
        history.append(weights >> 8)
    return history


def train_alone(images: Array, labels: Array, steps: int, kind: type = np.int64) -> list[Array]:
    """With NumPy alone. Floats of 64 bits hold all these sums exactly, so they give the same weights."""
    held = images.astype(kind)
    return train(
        lambda w: (w.astype(kind) @ held.T).astype(np.int64),
        lambda e: (e.astype(kind) @ held).astype(np.int64),
        labels,
        steps,
    )


def product_on(cluster: interpol.Cluster) -> Product:
    """The integers nearest zero. Lies make the weights so large that `signed=True` would raise."""
    return lambda x: (cluster.evaluate(x).astype(np.int64) + PRIME // 2) % PRIME - PRIME // 2


def train_on_nodes(images: Array, labels: Array, steps: int, protocol: str = "evict") -> list[Array]:
    """On two clusters of eight, one for the images and one for their transpose. Five of each eight fail."""
    keys: dict[str, Any] = {
        "nodes": 8,
        "verifiers": [],
        "protocol": protocol,
        "adversaries": CHEATERS,
        "referee": False,
    }
    with (
        interpol.Cluster(interpol.Function.matrix(images, "mersenne31"), **keys) as rows,
        interpol.Cluster(interpol.Function.matrix(images.T, "mersenne31"), **keys) as columns,
    ):
        return train(product_on(rows), product_on(columns), labels, steps)


def accuracies(histories: dict[str, list[Array]]) -> pandas.DataFrame:
    """The part of the test images that are classified rightly, after every fifth step."""
    images, labels = read("t10k")
    held = images.T.astype(float)
    rows = [
        (name, step, np.mean((history[step - 1] @ held).argmax(axis=0) == labels))
        for name, history in histories.items()
        for step in range(5, len(history) + 1, 5)
    ]
    return pandas.DataFrame(rows, columns=["method", "step", "accuracy"])


def main(figure: str | None = None, steps: int = 120) -> None:
    images, labels = read("train")
    histories = {}
    methods: dict[str, Callable[[], list[Array]]] = {
        "evict": lambda: train_on_nodes(images, labels, steps),
        "unchecked": lambda: train_on_nodes(images, labels, steps, "unchecked"),
        "NumPy in integers": lambda: train_alone(images, labels, steps),
        "NumPy in floats": lambda: train_alone(images, labels, steps, np.float64),
    }
    for name, method in methods.items():
        start = time.perf_counter()
        histories[name] = method()
        print(f"{name}: {time.perf_counter() - start:.1f} s")
    print(
        "The weights are NumPy's, bit for bit:",
        np.array_equal(histories["evict"], histories["NumPy in integers"]),
    )
    table = accuracies({name: histories[name] for name in ("evict", "unchecked")})
    print(table[table["step"] == steps].to_string(index=False))
    interpol.plot.sweep(table, "step", "accuracy", "method", figure, ylim=(0, 1), ylabel="Test accuracy")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
