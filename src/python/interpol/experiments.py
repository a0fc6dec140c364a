"""Runs and sweeps. Each keyword that is not named is a setting, which replaces the scenario's own."""

import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ._program import call
from ._table import read_table
from ._workshop import Scenario, Workshop
from .attack import to_json
from .result import DataFrame, Result

Folder = str | os.PathLike[str]


def _written(value: Any) -> str:
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    if isinstance(value, str) and "," not in value:
        return value
    # A table's own null, when one of its columns is swept again.
    is_nan = isinstance(value, (float, np.floating)) and math.isnan(value)
    return "null" if is_nan or type(value).__name__ == "NAType" else to_json(value)


def _listed(values: Iterable[Any] | str) -> str:
    if isinstance(values, str):
        return values
    return ",".join(_written(value) for value in values)


def run(
    scenario: Scenario,
    engine: str = "cluster",
    out: Folder | None = None,
    allow_programs: bool = False,
    **keys: Any,
) -> Result:
    """Runs a scenario, which is a dict or a path. It leaves a folder only if `out` names one."""
    with Workshop(allow_programs) as workshop:
        arguments, given = workshop.arguments(scenario, keys)
        folder = Path(out or workshop.folder / "run").absolute()
        call(["run", *arguments, f"--engine={engine}", f"--out={folder}"], given, workshop.folder)
        return Result(folder)


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any] | str],
    repeat: int = 1,
    engine: str = "cluster",
    together: Sequence[str] = (),
    out: Folder | None = None,
    allow_programs: bool = False,
    **keys: Any,
) -> DataFrame:
    """A row for each run of a grid. The settings in `together` take their values in step."""
    with Workshop(allow_programs) as workshop:
        if not isinstance(protocols := vary.get("protocol", ""), str):
            vary = {**vary, "protocol": [workshop.name_of(each) for each in protocols]}
        arguments, given = workshop.arguments(scenario, keys)
        folder = Path(out or workshop.folder / "sweep").absolute()
        arguments += [f"--vary={key}={_listed(values)}" for key, values in vary.items()]
        arguments += [f"--together={','.join(together)}"] if together else []
        call(
            [
                "sweep",
                *arguments,
                f"--engine={engine}",
                f"--repeat={repeat}",
                f"--out={folder}",
            ],
            given,
            workshop.folder,
        )
        return load(folder)


def explore(
    scenario: Scenario, runs: int = 1000, out: Folder | None = None, allow_programs: bool = False, **keys: Any
) -> dict[str, Any]:
    """What `interpol explore --json` prints. If a promise "broke", its "scenario" is a dict to replay."""
    with Workshop(allow_programs) as workshop:
        arguments, given = workshop.arguments(scenario, keys)
        folder = Path(out or workshop.folder / "explore").absolute()
        found = dict(
            json.loads(
                call(
                    ["explore", *arguments, f"--runs={runs}", f"--out={folder}", "--json"],
                    given,
                    workshop.folder,
                )
            )
        )
        if broke := found["broke"]:
            broke["scenario"] = workshop.restore(json.loads((folder / "minimal.json").read_bytes()))
        return found


def load(folder: Folder) -> Result | DataFrame:
    """The `Result` in a run folder, or the table in a sweep folder."""
    path = Path(folder).absolute()
    if not (path / "result.json").exists() and not (path / "results.csv").exists():
        verdict = call(["report", str(path)])
        if not (path / "report.html").exists():
            raise ValueError(f"{path}: {verdict.strip()}")
    if (path / "result.json").exists():
        return Result(path)
    return read_table(path)
