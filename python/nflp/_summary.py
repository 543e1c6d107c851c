"""The report of one fit, composed once and rendered as text and as HTML."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._arrays import listing
from ._messages import concerns

if TYPE_CHECKING:
    from ._batch_result import BatchFit
    from ._result import Fit

_WIDTH = 96
_ROWS_SHOWN = 10
_SMALL_SAMPLE = 50
_ROWS_PER_COEFFICIENT = 10


class Grid(NamedTuple):
    """A table of text. The first row is the header, and the first column labels the rows."""

    title: str
    rows: Sequence[Sequence[str]]


Block = str | Grid


class Summary(str):
    """A report: plain text when printed, and HTML in a notebook."""

    _blocks: list[Block]

    @classmethod
    def _of(cls, blocks: list[Block]) -> Summary:
        summary = cls("\n\n".join(map(_as_text, blocks)))
        summary._blocks = blocks
        return summary

    def as_text(self) -> str:
        """Return the report as plain text."""
        return str(self)

    def as_html(self) -> str:
        """Return the report as an HTML fragment, with every name and label escaped."""
        # The other two classes keep a notebook from reading a label with $ as mathematics.
        opening = '<div class="nflp-summary tex2jax_ignore mathjax_ignore">'
        return "\n".join([opening, *map(_as_html, self._blocks), "</div>"])

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.as_html()


def summarise(fit: Fit, alpha: float) -> Summary:
    """Do the work of `Fit.summary`."""
    model = fit.formula or fit._sample.response
    warnings = [f"Warning: {message}." for message in concerns(fit)]
    blocks = [f"N-FLP robust regression: {model}", _rows_used(fit), *warnings]
    tables = [_coefficients(fit, alpha), _statistics(fit), *_outliers(fit), *_solutions(fit)]
    return Summary._of([*blocks, *tables, *_notes(fit)])


def number(value: Any, digits: int = 5) -> str:
    """Format to significant digits, so that a small number never prints as 0."""
    return "NaN" if np.isnan(value) else f"{value:.{digits}g}"


def _pvalue(value: float) -> str:
    return "<1e-300" if value < 1e-300 else number(value, 3)


def _rows_used(fit: Fit) -> str:
    count = int(fit._outliers.sum())
    text = f"{fit.nobs:,} rows used, {count:,} flagged as outlier{'s' * (count != 1)}."
    if fit.omega == 1:
        text += " Every row has full weight, so this is the least-squares fit."
    if fit.n_dropped:
        weights, dropped = fit._sample.weights, ~fit._used
        unweighted = np.zeros_like(dropped) if weights is None else weights == 0
        for mask, reason in ((dropped & ~unweighted, "missing values"), (unweighted, "weight 0")):
            if len(rows := np.flatnonzero(mask)):
                labels = [fit._sample.row_label(row) for row in rows[:_ROWS_SHOWN]]
                text += f" {len(rows):,} dropped for {reason}: row{'s' * (len(rows) > 1)} "
                text += listing([*labels, *rows[_ROWS_SHOWN:].tolist()], _ROWS_SHOWN) + "."
    return text


def _coefficients(fit: Fit, alpha: float) -> Grid:
    columns = [fit.params, fit.bse, fit.tvalues, fit.pvalues, fit.conf_int(alpha), fit.ols.params]
    level = f"{100 * (1 - alpha):.10g}%"
    rows = [["", "estimate", "std error", "t", "p-value", f"{level} from", "to", "least squares"]]
    for name, values in zip(fit.names, np.column_stack(columns), strict=True):
        estimate, se, t, p, low, high, ols = values
        if np.isnan(estimate):
            rows.append([name, "aliased", *[""] * 6])
            continue
        # A precise estimate gets the digits that it takes to tell its limits apart.
        digits = int(np.clip(np.log10(abs(t)) + 3, 5, 15)) if abs(t) > 1 else 5
        shown = [number(value, digits) for value in (estimate, low, high, ols)]
        rows.append([name, shown[0], number(se, 4), number(t, 4), _pvalue(p), *shown[1:]])
    return Grid("Coefficients", rows)


def _statistics(fit: Fit) -> Grid:
    def column(one: Fit) -> list[str]:
        values = [number(v) for v in (one.sigma, one.omega)] + [number(round(one.df_resid, 2), 12)]
        overall = [number(v) for v in (one.rsquared, one.rsquared_adj, one.fvalue)]
        return [*values, *overall, _pvalue(one.f_pvalue)]

    labels = ["sigma (spread of the errors)", "omega (share of normal rows)"]
    labels += ["residual degrees of freedom"]
    if fit.df_model > 0:
        labels += ["R-squared" if fit._overall.has_constant else "R-squared (about 0)"]
        labels += ["adjusted R-squared", f"F ({fit.df_model:.0f} df)", "p-value of F"]
    rows = zip(labels, column(fit), column(fit.ols), strict=False)
    return Grid("Fit", [("", "N-FLP", "least squares"), *rows])


def _outliers(fit: Fit) -> list[Block]:
    flagged = np.flatnonzero(fit._outliers)
    if not len(flagged):
        return []
    resid, std_resid, normal_prob = fit._rows
    worst = flagged[np.lexsort((-np.abs(resid[flagged]), -np.abs(std_resid[flagged])))]
    rows = [["row", "observed", "fitted", "std residual", "leverage", "outlier probability"]]
    for row in worst[:_ROWS_SHOWN]:
        values = [number(fit._sample.y[row]), number(fit._fitted[row]), number(std_resid[row], 4)]
        scores = [number(fit._leverage[row], 3), number(1 - normal_prob[row], 4)]
        rows.append([str(fit._sample.row_label(row)), *values, *scores])
    title = f"Outliers: more than {number(fit.cutoff, 4)} sigma from the fit, largest first"
    if fit.sigma == 0:
        title = "Outliers: off the exact fit, largest first"
    if fit._sample.index is None:
        title += " (rows count from 0)"
    blocks: list[Block] = [Grid(title, rows)]
    if len(rest := worst[_ROWS_SHOWN:]):
        labels = [fit._sample.row_label(row) for row in rest[: 2 * _ROWS_SHOWN]]
        named = listing([*labels, *rest[len(labels) :].tolist()], len(labels))
        blocks.append(f"Other outliers: {named}. outlier_table() lists them all.")
    return blocks


def _solutions(fit: Fit) -> list[Block]:
    solutions = fit.solutions
    if len(solutions) < 2 or (len(solutions) == 2 and fit._position == 0):
        return []
    rows = [["solution", "omega", "sigma", "outliers", ""]]
    for i, one in enumerate(solutions):
        if i < _ROWS_SHOWN or one is fit or one is solutions[-1]:
            marks = ["shown above"] * (one is fit) + ["least squares"] * (one is solutions[-1])
            count = f"{one._outliers.sum():,}"
            rows.append([str(i), number(one.omega), number(one.sigma), count, ", ".join(marks)])
    return [Grid(f"{len(solutions)} solutions were found; each is a fit in .solutions", rows)]


def _notes(fit: Fit) -> list[str]:
    notes = [f"{name} is counted in {unit}." for name, unit in fit.units.items()]
    threshold, omegas = fit._settings["min_omega"], [s["omega"] for s in fit._outcome["solutions"]]
    if len(omegas) > 1 and fit._position == fit._outcome["chosen"] and omegas[-2] <= threshold:
        notes.append(f"No other solution has an omega above min_omega={threshold:g}.")
    if fit._sample.weights is not None:
        notes.append("The rows are weighted: sigma is the spread of a row of weight 1.")
    notes += _calibration_notes(fit)
    return [" ".join(notes)] if notes else []


def _calibration_notes(fit: Fit) -> list[str]:
    chosen = fit._position == fit._outcome["chosen"]
    if fit.omega == 1 and not chosen:
        return []
    return inference_notes(fit, curable=chosen and fit._settings["starts"] is None)


def inference_notes(result: Fit | BatchFit, curable: bool = True) -> list[str]:
    """Say how a result was calibrated, or that it should be."""
    tested = np.asarray(result.sigma) > 0
    if not tested.any():
        return []
    if (calibration := result.calibration) is not None:
        known = np.asarray(calibration.mc_error)
        error = number(np.max(known, initial=0.0, where=~np.isnan(known)), 2)
        notes = [
            f"The p-values and intervals are calibrated by simulation ({calibration.draws:,} "
            f"draws, seed {calibration.seed}); the p-values' Monte Carlo error is at most {error}."
        ]
        floor = f"They are resolved down to {number(calibration.min_pvalue, 2)}."
        return notes + [floor] * bool(np.any(np.asarray(result.omega) < 1))
    enough = np.maximum(_SMALL_SAMPLE, _ROWS_PER_COEFFICIENT * result._estimates.rank)
    few = tested & (np.asarray(result.nobs) <= enough)
    if not few.any() or result._settings["min_omega"] == 1:
        return []
    text = "With so few rows, the p-values tend to be too small and the intervals too narrow"
    return [text + (": calibrate() corrects them." if curable else ".")]


def _printable(text: str) -> str:
    """Spell out control characters, which in a label could break a table or drive a terminal."""
    return "".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in text)


def _as_text(block: Block) -> str:
    if isinstance(block, str):
        return textwrap.fill(
            _printable(block), _WIDTH, break_long_words=False, break_on_hyphens=False
        )
    rows = [[_printable(cell) for cell in row] for row in block.rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
    return "\n".join([block.title, *(f"  {line}".rstrip() for line in lines)])


def _as_html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{html.escape(block)}</p>"

    def line(row: Sequence[str], tag: str) -> str:
        label, *cells = map(html.escape, row)
        style = "text-align:right;padding-left:1.2em"
        values = "".join(f'<{tag} style="{style}">{cell}</{tag}>' for cell in cells)
        return f'<tr><th style="text-align:left">{label}</th>{values}</tr>'

    body = "\n".join(line(row, "td") for row in block.rows[1:])
    return (
        f"<p><strong>{html.escape(block.title)}</strong></p>\n"
        f"<table>\n<thead>{line(block.rows[0], 'th')}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
    )
