"""Lagrange coding with checks, beside three baselines. docs/guide/own-protocols.md goes through it."""

import sys
from typing import Any

import numpy as np

import interpol


class Lagrange(interpol.Protocol):
    """Worker j keeps u(j), where the polynomial u has the K blocks of the matrix as its values at 0 to K - 1.

    The master checks each reply as it comes, and decodes from the first K that pass.
    """

    def __init__(self, blocks: int = 8, parities: int = 2) -> None:
        self.k, self.parities = blocks, parities

    def start(self, node: interpol.Node) -> None:
        powers = np.array([[pow(j, i, node.order) for i in range(self.k)] for j in range(node.nodes)], object)
        self.code = node.solve(powers[: self.k].T, powers.T).T  # Row j has the Lagrange weights for u(j).
        self.height = -(-node.rows // self.k)
        rows = np.zeros((self.k * self.height, node.cols), self.code.dtype)
        rows[: node.rows] = node.read(range(node.rows))
        blocks = rows.reshape(self.k, -1)

        def coded(j: int) -> Any:
            return node.multiply(self.code[j], blocks).reshape(self.height, node.cols)

        if node.id not in node.verifiers:
            self.block = node.keep(coded(node.id))
            return
        self.secret = [node.keep(node.random(self.parities, self.height)) for _ in range(node.nodes)]
        self.key = [node.keep(node.multiply(secret, coded(j))) for j, secret in enumerate(self.secret)]
        self.workers = set(range(node.nodes))

    def begin(self, node: interpol.Node, round: int, z: Any) -> None:
        self.round, self.z = round, z
        self.passed: dict[int, Any] = {}
        for j in sorted(self.workers):
            node.send(j, round, z)

    def receive(self, node: interpol.Node, round: int, sender: int, values: Any, tag: str) -> None:
        if node.id not in node.verifiers:
            if sender in node.verifiers and values.ndim == 2 and len(values) == node.cols:
                node.send(sender, round, node.multiply(self.block, values))
        elif round == self.round and sender in self.workers and len(self.passed) < self.k:
            self.take(node, sender, values)

    def take(self, node: interpol.Node, sender: int, values: Any) -> None:
        if values.shape != (self.height, self.z.shape[1]) or not np.array_equal(
            node.multiply(self.secret[sender], values), node.multiply(self.key[sender], self.z)
        ):
            node.evict(sender)
            self.workers.remove(sender)
            return
        self.passed[sender] = values.ravel()
        if len(self.passed) == self.k:
            w = node.solve(self.code[list(self.passed)], np.array(list(self.passed.values())))
            node.output(self.round, w.reshape(-1, self.z.shape[1])[: node.rows])


SCENARIO = {
    "matrix": {"random": [1200, 600]},
    "inputs": {"random": 40},
    "nodes": 12,
    "front": True,
    "verifiers": [],
    "cost": {"multiplication_ns": 100},
    "adversaries": [{"nodes": [3], "behavior": "corrupt"}],
}


def compare(repeat: int = 3) -> Any:
    """Each baseline survives the one liar: by recomputing, by three votes, or by correcting an error."""
    schemes = {
        "protocol": [Lagrange(blocks=8), "recompute", "majority", "coded-unverified"],
        "data_blocks": [None, None, 4, 8],
        "tolerate": [None, None, None, 1],
        "patience": [None, "fixed", None, None],
    }
    vary: dict[str, Any] = {**schemes, "cost.stragglers.mean": [1, 2, 3, 4, 5]}
    return interpol.sweep(SCENARIO, vary, repeat, "sim", together=list(schemes))


def draw(table: Any, path: str) -> None:
    x, label = "cost.stragglers.mean", "Mean slowdown of a node"
    interpol.plot.sweep(table, x, "answered_round_ms", "protocol", path, xlabel=label, ylim=(0, None))


if __name__ == "__main__":
    draw(compare(), sys.argv[1] if len(sys.argv) > 1 else "lagrange.png")
