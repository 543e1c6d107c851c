"""The report's plots, as SVG. The browser sets their text, so a name may be in any script."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.figure import Figure

from nflp._cli.fitting import FileFit
from nflp._inference.statistics import Inference
from nflp._report.plots import plot

_KINDS = ("fit", "residuals", "probability", "qq", "leverage", "density")
_BLUE, _RED = "#0072b2", "#d55e00"
_MOST_PANELS = 12  # of coefficients, and of groups
_MOST_INTERVALS = 25  # with more groups, a histogram takes their place
_MOST_POINTS = 4000
_MOST_VECTOR_POINTS = 500
_LONGEST_LABEL = 30
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "nflp",  # the same fit gives the same bytes
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "date.converter": "concise",
}


def pictures(result: FileFit) -> list[tuple[str, bytes]]:
    """Return the title and the picture of each plot."""
    if result.data.request.by:
        drawings = list(_group_drawings(result))
    else:
        inference = _labelled(result)
        drawings = [partial(plot, inference, kind) for kind in _KINDS]
    # The user's own style might pass the data's text to LaTeX.
    with style.context(["default", _SETTINGS]):
        return [_picture(draw) for draw in drawings]


def _picture(draw: Callable[[Any], object]) -> tuple[str, bytes]:
    figure = Figure((4.6, 3.6), layout="constrained")
    ax, svg = figure.subplots(), io.StringIO()
    draw(ax)
    for points in ax.collections:
        points.set_rasterized(np.shape(points.get_offsets())[0] > _MOST_VECTOR_POINTS)
    figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    text = _NOT_XML.sub("\ufffd", svg.getvalue())
    return ax.get_title("left") or "Plot", text.encode(errors="replace")


def _labelled(result: FileFit) -> Inference[Any]:
    """Return the fit with its rows known by their ids, if they have any."""
    if result.data.ids is None:
        return result.inference
    state = result.inference.state.relabelled(pd.Index(result.data.ids, dtype=object))
    return Inference(state, result.inference.law)


def caption(result: FileFit) -> str:
    """Return what the plots leave unsaid: what their labels are, or which groups they show."""
    request, unit = result.data.request, result.data.table.unit
    if not request.by:
        label = f"their {unit} in the file" if request.id is None else f"the column {request.id}"
        return f"The largest outliers are labelled by {label}." if len(result.outliers) else ""
    shown, count = len(_plotted_groups(result)), len(result.keys)
    text = "Every group has a plot of its rows."
    if shown < count:
        why = "have the most outliers" if len(result.outliers) else "come first"
        why = why if shown == _MOST_PANELS else "could be fitted"
        text = f"Of the {count:,} groups, the plots of rows show the {shown} that {why}."
    if len(result.fit.names) > _MOST_PANELS:
        text += f" The plots of coefficients show the first {_MOST_PANELS}."
    return text


def _plotted_groups(result: FileFit) -> Any:
    counts = np.bincount(result.group_of_row[result.outliers], minlength=len(result.keys))
    fitted = np.flatnonzero(~np.isnan(result.values("sigma")))
    return np.sort(fitted[np.argsort(-counts[fitted], kind="stable")[:_MOST_PANELS]])


def _group_drawings(result: FileFit) -> Iterator[Callable[[Any], object]]:
    """Yield a plot of each coefficient, and of the groups with the most outliers."""
    for j in range(min(len(result.fit.names), _MOST_PANELS)):
        yield partial(_draw_coefficient, result, j)
    for i in _plotted_groups(result):
        yield partial(_draw_group, result, i)


def _draw_coefficient(result: FileFit, j: int, ax: Any) -> None:
    estimates, name = _drawable(result.values("params")[:, j]), _short(result.fit.names[j])
    ax.set_title(f"Coefficient: {name}", parse_math=False)
    if len(estimates) > _MOST_INTERVALS:
        known = estimates[~np.isnan(estimates)]
        is_constant = not len(known) or np.ptp(known) <= 1e-12 * np.abs(known).max()
        ax.hist(known, bins=1 if is_constant else 30, color=_BLUE)
        ax.set(xlabel="estimate", ylabel="groups")
        return
    places = np.arange(len(estimates))
    ax.hlines(places, *_drawable(result.inference.conf_int(result.alpha)[:, j].T), color=_BLUE)
    ax.plot(estimates, places, "o", color=_BLUE, markersize=4)
    ax.set_yticks(places, [_short(", ".join(key)) for key in result.keys], parse_math=False, size=8)
    ax.locator_params("x", nbins=4)  # long labels leave little width
    ax.set_ylim(len(places) - 0.5, -0.5)
    ax.set_xlabel(f"estimate and {100 * (1 - result.alpha):g}% interval")


def _draw_group(result: FileFit, i: int, ax: Any) -> None:
    data, fitted = result.data, _drawable(result.values("fittedvalues"))
    y, is_outlier = _drawable(result.observed), result.values("outliers")
    rows = np.flatnonzero((result.group_of_row == i) & ~np.isnan(fitted))
    x, label = fitted, "fitted value"
    if not data.predictors:
        x, label = data.table.lines, data.table.unit
    elif len(data.predictors) == 1 and data.frame[data.predictors[0]].dtype.kind in "fM":
        x, label = data.frame[data.predictors[0]].values, data.predictors[0]
    for own, colour, marker, name in (
        (rows[~is_outlier[rows]], _BLUE, "o", "normal row"),
        (rows[is_outlier[rows]], _RED, "D", "outlier"),
    ):
        if len(own := _thinned(own)):
            ax.scatter(x[own], y[own], 16, colour, marker=marker, alpha=0.7, lw=0, label=name)
    line = _thinned(rows[np.argsort(x[rows], kind="stable")])
    ax.plot(x[line], fitted[line], color=_BLUE, label="N-FLP")
    ax.legend(loc="best", fontsize=8, framealpha=0.7, edgecolor="none")
    title = f"{_short(', '.join(data.request.by))}: {_short(', '.join(result.keys[i]))}"
    ax.set_title(title, parse_math=False)
    ax.set_xlabel(_short(label), parse_math=False)
    ax.set_ylabel(_short(data.request.formula.partition("~")[0].replace("`", "")), parse_math=False)


def _thinned(rows: Any) -> Any:
    return rows[:: len(rows) // _MOST_POINTS + 1]


def _drawable(values: Any) -> Any:
    return values.clip(-1e300, 1e300)  # matplotlib overflows on its margins


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
