"""Diagnostic plots of one fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from nflp._base import mixture
from nflp._base.extras import require
from nflp._base.messages import invalid
from nflp._base.numerics import norm
from nflp._base.types import Floats
from nflp._base.values import choice
from nflp._data.dates import DATE_UNIT
from nflp._engine.absorbed import AbsorbedRows
from nflp._engine.record import FitState
from nflp._inference.statistics import Inference

from .bands import confidence_band, spread_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_BLUE, _RED, _GREY, _PURPLE = "#0072b2", "#d55e00", "#555555", "#7b3294"
_MAX_POINTS = 6000
_MAX_CURVES = 8
_MAX_LABELS = 4
_MAX_SIGMAS = 100.0  # rows farther out than this are drawn at the edge, as triangles


def plot(inference: Inference[FitState], kind: str | None, ax: Axes | None) -> Figure:
    """Draw the plot of one kind, or all of them."""
    if kind is not None:
        choice("kind", kind, tuple(_PANELS))
    elif ax is not None:
        raise invalid(
            "bad_option", f"ax holds one plot, so give its kind: {', '.join(map(repr, _PANELS))}"
        )
    kinds = list(_PANELS) if kind is None else [kind]
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        shape, size = ((2, 3), (13, 7.5)) if kind is None else ((1, 1), (6, 4.5))
        axes = pyplot.subplots(*shape, figsize=size, layout="constrained", squeeze=False)[1].ravel()
    else:
        axes = [ax]
    fit, points = inference.state, _Points(inference)
    for name, panel in zip(kinds, axes, strict=True):
        _PANELS[name](panel, fit, points)
        panel.spines[["top", "right"]].set_visible(False)
    figure: Figure = axes[0].figure.figure
    return figure


class _Points:
    """The rows to draw: all, or of a large sample a fixed random part and the extremes."""

    def __init__(self, inference: Inference[FitState]) -> None:
        self.inference = inference
        self.fit = fit = inference.state
        distance = np.abs(fit.rows.std_resid)
        groups = np.flatnonzero(fit.rows.used & ~fit.outliers), np.flatnonzero(fit.outliers)
        share = _MAX_POINTS / fit.nobs
        self.rows = np.concatenate([self._thin(rows, share, distance) for rows in groups])
        self.is_outlier = fit.outliers[self.rows]
        self.std_resid = fit.rows.std_resid[self.rows]
        finite = np.abs(self.std_resid[np.isfinite(self.std_resid)])
        reach = max(
            finite.max(initial=0.0), mixture.cutoff(fit.omega) if fit.omega < 1 else 0.0, 3.0
        )
        if np.abs(self.std_resid).max() > _MAX_SIGMAS:
            reach = 1.5 * max(finite[finite <= _MAX_SIGMAS].max(initial=0.0), 4.0)
        self.reach = float(reach)
        self.beyond = np.abs(self.std_resid) > self.reach
        self.clipped = self.std_resid.clip(-self.reach, self.reach)
        worst = np.argsort(-np.abs(self.std_resid), kind="stable")[:_MAX_LABELS]
        self.named = worst[self.is_outlier[worst]]

    def _thin(self, rows: Any, share: float, distance: Floats) -> Any:
        count = max(int(share * len(rows)), 300)  # in proportion, but a few outliers are all kept
        if len(rows) <= count:
            return rows
        scores = [distance[rows]]
        if self.fit.rows.has_leverage:
            scores.append(_leverage(self.fit, rows))
        extremes = [rows[np.argpartition(score, -20)[-20:]] for score in scores]
        some = np.random.default_rng(0).choice(rows, count, replace=False)
        return np.unique(np.concatenate([some, *extremes]))

    def draw(self, ax: Axes, x: Floats, y: Floats, edge: str = "^v", named: bool = True) -> None:
        """Draw the rows. `edge` has the markers of those beyond the scale, above and below."""
        x, y = x.clip(-1e300, 1e300), y.clip(-1e300, 1e300)  # matplotlib overflows on its margins
        size, alpha = (20, 0.85) if len(x) < 500 else (5, 0.4)
        above = self.beyond & (self.std_resid > 0)
        for mask, colour, marker, label in (
            (~self.is_outlier, _BLUE, "o", "normal row"),
            (self.is_outlier & ~self.beyond, _RED, "D", "outlier"),
            (above, _RED, edge[0], "outlier, off the scale"),
            (
                self.beyond & ~above,
                _RED,
                edge[1],
                ("_" if above.any() else "") + "outlier, off the scale",
            ),
        ):
            if mask.any():
                style: dict[str, Any] = {"marker": marker, "alpha": alpha, "linewidths": 0}
                area = size * (2.5 if marker in edge else 1)
                ax.scatter(x[mask], y[mask], area, colour, label=label, zorder=3, **style)
        if named:
            self._name(ax, x, y)

    def _name(self, ax: Axes, x: Floats, y: Floats) -> None:
        """Label the worst outliers on the side that faces the middle, where there is room."""
        across, up = ((v - v.min()) / (np.ptp(v) or 1.0) for v in (x, y))
        style: dict[str, Any] = {"fontsize": 8, "color": _GREY, "parse_math": False, "zorder": 5}
        taken: list[tuple[float, float, float]] = []
        for i in self.named:
            text = str(self.fit.design.row_label(self.rows[i]))[:20]
            side = -1 if across[i] > 0.6 else 1
            left, right = sorted((across[i], across[i] + side * 0.025 * (len(text) + 1)))
            if all(abs(up[i] - level) > 0.045 or right < a or left > b for a, b, level in taken):
                taken.append((left, right, up[i]))
                style["ha"] = "left" if side > 0 else "right"
                ax.annotate(text, (x[i], y[i]), (5 * side, 2), textcoords="offset points", **style)


def _abscissa(fit: FitState, rows: Any) -> tuple[Floats, str, list[Any]] | None:
    """Return the model's one numeric variable at the rows, its name, and the rows of each curve.

    There is a curve for each combination of the factors' levels. None if no such plot exists.
    """
    design, schema = fit.design, fit.schema
    if schema.absorbed is not None:
        return None
    if not schema.columns:
        return rows.astype(np.float64), "row", [np.arange(len(rows))]
    X, name = design.X[rows].astype(np.float64), schema.columns[0]
    groups = np.zeros(len(rows), dtype=np.intp)
    if len(schema.columns) > 1:
        if schema.formula is None or not schema.levels.keys() <= schema.terms.keys():
            return None
        numeric = [v for v in schema.inputs if not {v, f"C({v})"} & schema.levels.keys()]
        if len(numeric) != 1 or (name := numeric[0]) not in schema.columns:
            return None
        dummies = [j - schema.intercept for factor in schema.levels for j in schema.terms[factor]]
        if dummies:
            groups = np.unique(X[:, dummies], axis=0, return_inverse=True)[1].ravel()
    curves = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    return (X[:, schema.columns.index(name)], name, curves) if len(curves) <= _MAX_CURVES else None


def _within(fit: FitState, rows: Any) -> Floats:
    """Return the predictors of some rows, less their fit on the absorbed effects."""
    assert isinstance(fit.rows, AbsorbedRows)
    return fit.rows.within.predictors(fit.rows.predictors[rows], fit.rows.codes[:, rows])


def _leverage(fit: FitState, rows: Any) -> Floats:
    """Return the leverage on the coefficients. That on effects only tells a level's size."""
    if not isinstance(fit.rows, AbsorbedRows):
        return fit.rows.leverage_at(rows)
    with np.errstate(over="ignore"):
        lengths = norm(_within(fit, rows) @ fit.cov_factor)
        return np.asarray(
            lengths**2 * (1.0 if fit.rows.weights is None else fit.rows.weights[rows])
        )


def _within_panel(ax: Axes, fit: FitState, points: _Points) -> None:
    """Draw the response against the slopes' part, both less their fit on the absorbed effects."""
    X, kept = _within(fit, points.rows), np.flatnonzero(~np.isnan(fit.params))
    fitted, others = (X[:, kept] @ one.params[kept] for one in (fit, fit.solutions[-1]))
    x, label = (X[:, kept[0]], fit.schema.names[kept[0]]) if len(kept) == 1 else (fitted, "fit")
    y = fitted + fit.rows.resid[points.rows]
    if points.beyond.any():
        seen = np.concatenate([y[~points.beyond], fitted[~points.beyond]])
        margin = 0.15 * (np.ptp(seen) or 1.0)
        y = y.clip(seen.min() - margin, seen.max() + margin)
    points.draw(ax, x, y)
    order = np.argsort(x)
    ax.plot(x[order], fitted[order], color=_BLUE, label="N-FLP", zorder=4, scaley=False)
    ax.set_ylim(ax.get_ylim())
    if len(kept) == 1:
        ax.plot(x[order], others[order], "--", color=_GREY, label="least squares", zorder=4)
    else:
        ax.plot(x, others, "+", color=_GREY, alpha=0.6, markersize=5, label="least squares")
    across, up = (f"{name}, less the effects" for name in (label, fit.schema.response))
    _finish(ax, "The fit within the levels", across, up)


def _fit_panel(ax: Axes, fit: FitState, points: _Points) -> None:
    if (
        isinstance(fit.rows, AbsorbedRows)
        and fit.rows.has_leverage
        and not np.isnan(fit.params).all()
    ):
        _within_panel(ax, fit, points)
        return
    design, schema, rows = fit.design, fit.schema, points.rows
    fitted, y = fit.rows.fitted[rows], design.y[rows].astype(np.float64)
    if points.beyond.any():
        seen = np.concatenate([y[~points.beyond], fitted[~points.beyond]])
        margin = 0.15 * (np.ptp(seen) or abs(seen[0]) or 1.0)
        y = y.clip(seen.min() - margin, seen.max() + margin)
    others = fit.solutions[-1].rows.fitted[rows]
    abscissa = _abscissa(fit, rows)
    x, label, curves = abscissa or (fitted, "N-FLP fitted value", [np.arange(len(rows))])
    points.draw(ax, x, y)
    order = np.concatenate([[*curve[np.argsort(x[curve])], -1] for curve in curves])
    along = np.where(order < 0, np.nan, x[order])  # NaN lifts the pen between curves
    ax.plot(along, fitted[order], color=_BLUE, label="N-FLP", zorder=4, scaley=False)
    ax.set_ylim(ax.get_ylim())  # least squares may be dragged arbitrarily far
    for i, curve in enumerate(curve[np.argsort(x[curve])] for curve in curves):
        if fit.schema.spread is not None and fit.sigma > 0:
            spread_band(ax, fit, x[curve], rows[curve], is_first=not i)
        if abscissa is not None and fit.sigma > 0:
            confidence_band(ax, points.inference, x[curve], rows[curve], is_first=not i)
    if abscissa is None:
        ax.plot(x, others, "+", color=_GREY, alpha=0.6, markersize=5, label="least squares")
    else:
        ax.plot(along, others[order], "--", color=_GREY, label="least squares", zorder=4)
    if schema.units.get(label) == DATE_UNIT:
        dates = require("matplotlib.dates", "plot")  # its unit is the same
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(maxticks=7))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    _finish(ax, "The fit beside least squares", label, schema.response)


def _residual_panel(ax: Axes, fit: FitState, points: _Points) -> None:
    by_row = not fit.schema.columns and fit.schema.absorbed is None
    points.draw(ax, points.rows * 1.0 if by_row else fit.rows.fitted[points.rows], points.clipped)
    _cutoff_lines(ax, fit)
    _finish(ax, "Residuals", "row" if by_row else "fitted value", "standardised residual")


def _probability_panel(ax: Axes, fit: FitState, points: _Points) -> None:
    grid = np.linspace(-points.reach, points.reach, 1001)
    if fit.sigma > 0:
        ax.plot(grid, 1 - mixture.normal_prob(grid, fit.omega), color=_GREY, linewidth=1)
    ax.axhline(0.5, color=_RED, linestyle=":", linewidth=1)
    points.draw(ax, points.clipped, 1 - fit.rows.normal_prob[points.rows], "><", named=False)
    ax.set_ylim(-0.05, 1.08)
    _finish(ax, "Outlier probability", "standardised residual", "probability", legend=False)


def _qq_panel(ax: Axes, fit: FitState, points: _Points) -> None:
    # Rows count by their probability of being normal, so that outliers do not bend the line.
    used = np.flatnonzero(fit.rows.used)
    order = used[np.argsort(fit.rows.std_resid[used], kind="stable")]
    mass = fit.rows.normal_prob[order]
    positions = np.empty(len(fit.rows.used))
    positions[order] = (np.cumsum(mass) - mass / 2 + 1 / 8) / (mass.sum() + 1 / 4)
    quantiles = ndtri(positions[points.rows])
    points.draw(ax, quantiles, points.clipped)
    ax.axline((0, 0), slope=1, color=_GREY, linewidth=1)
    _finish(ax, "Normal Q-Q", "quantile of the normal rows", "standardised residual", legend=False)


def _leverage_panel(ax: Axes, fit: FitState, points: _Points) -> None:
    if not fit.rows.has_leverage:
        text = "Too many absorbed levels\nfor leverages"
        ax.text(0.5, 0.5, text, ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    leverage = _leverage(fit, points.rows).clip(max=1e100)  # a log axis overflows beyond
    points.draw(ax, leverage, points.clipped)
    _cutoff_lines(ax, fit)
    if leverage.max() > 100 * np.median(leverage) and leverage.min() > 0:
        ax.set_xscale("log")
    else:
        ax.set_xlim(left=0)
        ax.locator_params("x", nbins=5)
    label = "leverage" + (" on the slopes" if fit.schema.absorbed is not None else "")
    _finish(ax, "Residuals against leverage", label, "standardised residual", legend=False)


def _density_panel(ax: Axes, fit: FitState, points: _Points) -> None:
    if fit.sigma == 0:
        ax.text(0.5, 0.5, "An exact fit has no error density", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    reach, omega = float(np.clip(points.reach, 4, 8)), fit.omega
    edges = np.linspace(-reach, reach, int(np.clip(reach * fit.nobs ** (1 / 3) * 0.7, 9, 81)) + 1)
    counts = np.histogram(fit.rows.std_resid[fit.rows.used].clip(-2 * reach, 2 * reach), edges)[0]
    ax.stairs(
        counts / (fit.nobs * np.diff(edges)), edges, fill=True, color="#dddddd", label="residuals"
    )
    z = np.linspace(-reach, reach, 801)
    ax.plot(
        z, np.exp(mixture.nflp_logpdf(z, omega)), color=_PURPLE, linewidth=2, label="N-FLP mixture"
    )
    if omega < 1:
        ax.plot(
            z, np.exp(mixture.nflp_logpdf(z, 1.0)), "--", color=_BLUE, linewidth=1, label="normal"
        )
        ax.plot(
            z, np.exp(mixture.flp_logpdf(z, omega)), color=_RED, linewidth=1, label="FLP (outliers)"
        )
    _finish(ax, f"Error density, ω = {omega:.3g}", "standardised residual", "density")


def _cutoff_lines(ax: Axes, fit: FitState) -> None:
    ax.axhline(0, color=_GREY, linewidth=0.6)
    if fit.omega < 1 and fit.sigma > 0:
        style: dict[str, Any] = {"color": _RED, "linestyle": ":", "linewidth": 1}
        cutoff = mixture.cutoff(fit.omega)
        ax.axhline(cutoff, label=f"cut-off ±{cutoff:.3g}", **style)
        ax.axhline(-cutoff, **style)


def _finish(ax: Axes, title: str, xlabel: str, ylabel: str, legend: bool = True) -> None:
    ax.set_title(title, loc="left", fontsize=11)
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    if legend and len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(loc="best", fontsize=8, framealpha=0.7, edgecolor="none")


_PANELS: dict[str, Callable[[Axes, FitState, _Points], None]] = {
    "fit": _fit_panel,
    "residuals": _residual_panel,
    "probability": _probability_panel,
    "qq": _qq_panel,
    "leverage": _leverage_panel,
    "density": _density_panel,
}
