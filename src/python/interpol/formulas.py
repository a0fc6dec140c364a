"""What the paper predicts for a row of a sweep, to be drawn beside what was measured.

Each needs the row's "nodes", so that must be among the settings that vary.
"""

from typing import Any

Row = Any


def alone(row: Row) -> float:
    """The multiplications for one input on one machine."""
    return float(row["rows"] * row["cols"])


def work(row: Row) -> float:
    """A node's multiplications for one input of a polynomial: its share, its check, and the powers."""
    rows, cols, parities, nodes = (float(row[key]) for key in ("rows", "cols", "parities", "nodes"))
    each_peer = parities * (nodes - 2) * cols if row.get("check") == "per-peer" else 0
    return rows * cols / nodes + (parities + 1) * (rows + cols) + rows + each_peer


def slowest(row: Row, mean: float = 2) -> float:
    """The expected largest factor among the nodes, for shifted-exponential stragglers."""
    return 1 + (mean - 1) * sum(1 / rank for rank in range(1, int(row["nodes"]) + 1))
