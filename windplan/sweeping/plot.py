"""The plot of a sweep. It is made without pyplot, so no display is needed."""

from __future__ import annotations

import io
import math
from numbers import Real
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe and Ito's colours, which colour-blind readers tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "osD^vPX"
_MOST_PANELS = 12


class _NotebookFigure(Figure):
    """A figure that shows in a notebook even if pyplot was never imported there."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def plot_sweep(table: pd.DataFrame, keys: list[str], measure: str, name: str, currency: str) -> Figure:
    """Plot a column against one key, with a colour for each value of a second and a panel for those of the rest."""
    planned = table[table["error"].isna()]
    # The axis goes to numbers before text, and to the key with the most values.
    keys = [key for key in keys if planned[key].nunique() > 1] or ([] if "sample" in table else keys[:1])
    keys.sort(key=lambda key: (not _is_numeric(planned[key]), -planned[key].nunique()))
    label = measure.replace("_", " ").capitalize() + (f" ({currency})" if currency else "")
    notes = [f"{len(planned):,} of {len(table):,} cases have a plan"] if len(planned) < len(table) else []
    # Users' text may hold dollar signs.
    with rc_context({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}):
        figure = _NotebookFigure(figsize=(8, 4.8), layout="constrained")
        notes += _draw_grid(figure, planned, keys, measure) if keys else _draw_samples(figure, planned, measure)
        figure.supylabel(label, fontsize="medium")
        figure.suptitle("\n".join([fill(name, 80), *notes]), fontsize="medium")
        for axes in figure.axes:
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _text(value)))
            axes.grid(axis="y", color="#e4e6e8")
            axes.set_axisbelow(True)
    return figure


def _draw_samples(figure: Figure, rows: pd.DataFrame, measure: str) -> list[str]:
    points, histogram = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
    by_cost = rows["cost_factor"].nunique() > 1
    points.scatter(rows["cost_factor" if by_cost else "sample"], rows[measure], 18, _COLOURS[0], alpha=0.7)
    points.set_xlabel("Factor on the costs" if by_cost else "Sample")
    histogram.hist(rows[measure], bins="sturges", orientation="horizontal", color=_COLOURS[0], edgecolor="white")
    histogram.set_xlabel("Samples")
    for axes in [histogram] if by_cost else [histogram, points]:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    for axes in (points, histogram):
        axes.axhline(rows[measure].median(), color=_COLOURS[1], linewidth=1.2)
    return ["Each dot is a sample; the line is their median"]


def _draw_grid(figure: Figure, rows: pd.DataFrame, keys: list[str], measure: str) -> list[str]:
    across, is_numeric = keys[0], _is_numeric(rows[keys[0]])
    places, ticks = pd.factorize(rows[across].map(_text))
    rows = rows.assign(
        x=rows[across].astype(float) if is_numeric else places,
        series=rows[keys[1]].map(_text) if len(keys) > 1 else "",
        panel=["\n".join(f"{key} = {_text(row[key])}" for key in keys[2:]) for row in rows.to_dict("records")],
    )
    panels, series = list(rows.groupby("panel", sort=False)), list(rows["series"].unique())
    notes = [f"The first {_MOST_PANELS} of {len(panels)} panels"] if len(panels) > _MOST_PANELS else []
    panels = panels[:_MOST_PANELS]
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    lines = math.ceil(len(panels) / columns)
    figure.set_size_inches(4.5 + 3.5 * columns, 2 + 2.8 * lines)
    handles = {}
    for place, (title, panel) in enumerate(panels, 1):
        first = figure.axes[0] if figure.axes else None
        axes = figure.add_subplot(lines, columns, place, sharex=first, sharey=first, xlabel=across)
        axes.set_title(title, fontsize="small")
        for value, cases in panel.groupby("series", sort=False):
            index = series.index(value)
            shift = 0.0 if is_numeric else 0.5 * ((index + 0.5) / len(series) - 0.5)
            handles[index] = _draw_series(axes, cases["x"] + shift, cases[measure], index, len(series), is_numeric)
        _label_ticks(axes, None if is_numeric else list(ticks))
    if len(keys) > 1:
        shown = sorted(handles)
        labels, legend_columns = [fill(series[index], 24) for index in shown], math.ceil(len(shown) / 16)
        figure.legend(
            [handles[index] for index in shown], labels, title=keys[1], loc="outside right center", ncols=legend_columns
        )
    return notes + (["Small dots are samples; large marks are their medians"] if "sample" in rows else [])


def _draw_series(axes: Axes, x: pd.Series, y: pd.Series, index: int, count: int, joined: bool) -> Any:
    colour = _COLOURS[index] if count <= len(_COLOURS) else colormaps["viridis"](0.9 * index / (count - 1))
    medians = y.groupby(x).median()
    if len(medians) < len(y):
        axes.scatter(x, y, 10, color=colour, alpha=0.35, linewidths=0)
    style: dict[str, Any] = {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 6 if len(medians) < 30 else 2.5}
    return axes.plot(medians.index, medians, color=colour, linestyle="-" if joined else "none", **style)[0]


def _label_ticks(axes: Axes, names: list[str] | None) -> None:
    if names is None:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _text(value)))
    else:
        axes.set_xticks(range(len(names)), [fill(name, 18) for name in names], rotation=90 if len(names) > 6 else 0)
        axes.set_xlim(-0.5, len(names) - 0.5)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_numeric(values: pd.Series) -> bool:
    return all(map(_is_number, values))


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{round(value, 9) + 0:,.12g}" if _is_number(value) else str(value)
