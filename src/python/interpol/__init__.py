"""Verifiable distributed computation with the INTERPOL scheme. docs/guide/python.md is the manual."""

from . import formulas, plot
from . import torch as torch
from ._native import version as __version__
from .attack import Attack
from .cluster import Cluster
from .delegation import Answer, Function, Key, Rejected
from .experiments import explore, load, run, sweep
from .protocol import Node, Protocol
from .result import Result

__all__ = [
    "Answer",
    "Attack",
    "Cluster",
    "Function",
    "Key",
    "Node",
    "Protocol",
    "Rejected",
    "Result",
    "__version__",
    "explore",
    "formulas",
    "load",
    "plot",
    "run",
    "sweep",
]
