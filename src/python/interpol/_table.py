"""A sweep's results.csv as a pandas table in which every varied value is what was run."""

import json
import math
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from .result import DataFrame

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_WORDS = {"": None, "null": None, "true": True, "false": False}


def _decoded(cell: str) -> str:
    return cell.encode("latin-1").decode(errors="surrogateescape")


def _value_of(cell: str) -> Any:
    # The program keeps spreadsheets from running a cell as a formula.
    text = cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell
    if text in _WORDS:
        return _WORDS[text]
    if not _NUMBER.fullmatch(text):
        return text
    exact = Decimal(text)
    if text.lstrip("+-").isdigit():
        return int(exact)
    return float(text) if Decimal(repr(float(text))) == exact else text


def _figure_of(cell: str) -> Any:
    """A cell that the run gave. Versions of pandas differ in how exactly they read a float."""
    if not _NUMBER.fullmatch(cell):
        return cell or math.nan
    return int(cell) if cell.lstrip("+-").isdigit() else float(cell)


def _column_of(cells: list[str]) -> Any:
    """Of pandas' own types where they hold every value, with null as NaN, and else of objects."""
    import pandas

    values = [_value_of(cell) for cell in cells]
    kinds = {type(value) for value in values}
    if kinds == {int} or kinds == {bool} or kinds == {str}:
        return pandas.Series(values)
    if kinds <= {int, float, type(None)} and all(abs(each) <= 2**53 for each in values if type(each) is int):
        return pandas.Series([math.nan if value is None else value for value in values], dtype=float)
    return pandas.Series(values, dtype=object)


def read_table(folder: Path) -> DataFrame:
    import pandas

    # A table may have been copied away from the rest of its sweep.
    manifest = folder / "sweep.json"
    keys = json.loads(manifest.read_bytes())["grid"]["keys"] if manifest.exists() else []
    # Each byte is a character at first, since pandas cannot read a path that is not UTF-8.
    texts = pandas.read_csv(folder / "results.csv", dtype=object, na_filter=False, encoding="latin-1")
    columns = {_decoded(name): [_decoded(cell) for cell in cells] for name, cells in texts.items()}
    table = pandas.DataFrame(
        {
            name: _column_of(cells) if name in (*keys, "seed") else [_figure_of(cell) for cell in cells]
            for name, cells in columns.items()
        }
    )
    table.attrs["varied"] = keys
    return table
