"""Figures for papers, with matplotlib. Each function returns its figure, and saves it if given a path."""

import itertools
import os
from collections.abc import Callable, Mapping
from typing import Any

from .result import DataFrame, Result

Figure = Any
Target = str | os.PathLike[str] | None

# Okabe and Ito's colours, which most colour-blind readers can tell apart.
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#1b1f24", "#cc79a7", "#e69f00", "#56b4e9"]
_MARKERS = "o^sDv<>"
_NAMES = {
    "polynomial.random": "Coefficients",
    "round_ms": "Milliseconds a round",
    "answered_round_ms": "Milliseconds to a round's answer",
    "round_multiplications": "Multiplications by a node",
    "wrong_rate": "Part of the outputs that are wrong",
    "missing_rate": "Part of the outputs that are missing",
    "transactions_per_second": "Transactions a second",
    "adversaries.0.nodes.fraction": "Fraction of nodes that cheat",
}


def _name_of(column: str) -> str:
    return _NAMES.get(column, column.rsplit(".", 1)[-1].replace("_", " ").capitalize())


def _figure(width: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, 3.5), layout="constrained")


def _finish(figure: Figure, path: Target) -> Figure:
    for axes in figure.axes:
        axes.grid(color="#e6e9ed")
        axes.set_axisbelow(True)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(
                frameon=False,
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                ncol=4,
                columnspacing=1,
                handletextpad=0.3,
            )
    if path is not None:
        figure.savefig(path, dpi=110)
    return figure


def _labels(column: Any) -> Any:
    """Text for each value, since pandas and matplotlib would leave a null out."""

    def label(value: Any) -> str:
        return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)

    return column.astype(object).map(label).where(column.notna(), "null")


def _is_spoilt(rows: DataFrame) -> Any:
    counts = rows.reindex(columns=["exit_code", "wrong_outputs", "missing_outputs"])
    return (counts.fillna(0) != 0).any(axis=1)


def _series_names(table: DataFrame, x: str, by: str | None) -> Any:
    """Each row's series. Any other setting that differs within a point splits the series too."""
    names = _labels(table[by]) if by else None
    for key in table.attrs.get("varied", []):
        points = [_labels(table[x]), *([] if names is None else [names])]
        if key != "seed" and key in table and _labels(table[key]).groupby(points).nunique().max() > 1:
            part = f"{key}=" + _labels(table[key])
            names = part if names is None else names + ", " + part
    return names


def sweep(
    table: DataFrame,
    x: str,
    y: str,
    by: str | None = None,
    path: Target = None,
    curves: Mapping[str, Callable[[Any], float]] | None = None,
    **axes_settings: Any,
) -> Figure:
    """The mean of column y against x, with bars of one deviation and a series for each value of `by`.

    A point is crossed if one of its runs failed, or had wrong or missing outputs.
    Each of `curves` is a formula of a row, drawn as a line for each series. Other keywords go to
    matplotlib's `Axes.set`, as in yscale="log".
    """
    for column in (x, y, by):
        if column is not None and column not in table:
            raise ValueError(f"there is no column {column!r}; there are {', '.join(table.columns)}")
    figure = _figure(5.2)
    axes = figure.subplots()
    names = _series_names(table, x, by)
    is_numeric = table[x].dtype.kind in "iufb" and bool(table[x].notna().all())
    series = [(None, table)] if names is None else table.groupby(names, sort=False)
    mark: str | None = "failed, or lost outputs"
    for index, (name, rows) in enumerate(series):
        colour = _COLOURS[index % len(_COLOURS)]
        places = rows[x] if is_numeric else _labels(rows[x])
        points = rows.groupby(places, sort=is_numeric)[y].agg(["mean", "std", "count"])
        axes.errorbar(
            points.index,
            points["mean"],
            points["std"].fillna(0) if points["count"].max() > 1 else None,
            label=None if name is None else str(name),
            color=colour,
            marker=_MARKERS[index % len(_MARKERS)],
            markersize=5,
            fillstyle="none",
            capsize=3,
            linewidth=1,
            linestyle="none" if curves else "-",
        )
        if len(marked := points[_is_spoilt(rows).groupby(places, sort=is_numeric).any()]):
            axes.plot(
                marked.index, marked["mean"].to_numpy(), "x", color="#b03a00", markersize=10, label=mark
            )
            mark = None
        for (label, formula), dashes in zip(
            (curves or {}).items(), itertools.cycle(["--", ":", "-."]), strict=False
        ):
            line = rows.apply(formula, axis=1).groupby(places, sort=is_numeric).mean()
            axes.plot(
                line.index,
                line.to_numpy(),
                dashes,
                color=colour,
                linewidth=1,
                label=label if index == 0 else None,
            )
    axes.set(**{"xlabel": _name_of(x), "ylabel": _name_of(y), **axes_settings})
    return _finish(figure, path)


def run(result: Result, path: Target = None) -> Figure:
    """How long each round took the honest nodes, from the quickest to the slowest, and each node's work."""
    figure = _figure(8)
    left, right = figure.subplots(1, 2)
    nodes, rounds = result.nodes, result.rounds
    times = (
        rounds[rounds["node"].isin(nodes.index[nodes["honest"]])]
        .groupby("round")["ms"]
        .agg(["median", "min", "max"])
    )
    left.errorbar(
        times.index,
        times["median"],
        [times["median"] - times["min"], times["max"] - times["median"]],
        color=_COLOURS[0],
        marker="o",
        markersize=3,
        capsize=2,
        linewidth=1,
    )
    left.set(xlabel="Round", ylabel="Milliseconds", ylim=(0, None))
    for (is_honest, some), colour in zip(nodes.groupby("honest", sort=False), _COLOURS, strict=False):
        right.bar(
            some.index,
            some["multiplications.rounds"],
            color=colour,
            label="honest" if is_honest else "with a fault",
        )
    right.set(xlabel="Node", ylabel="Multiplications")
    for axes in (left, right):
        axes.xaxis.get_major_locator().set_params(integer=True)
    return _finish(figure, path)
