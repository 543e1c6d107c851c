"""The summary that the command prints, in which a row is known by its place in the file."""

from __future__ import annotations

from enum import IntFlag

import numpy as np

from nflp._base.status import Doubt, Status
from nflp._cli.fitting import FileFit
from nflp._cli.messages import counted
from nflp._cli.wording import worded
from nflp._report.errors_model import covariance_line
from nflp._report.rendering import Grid, Section, Summary, compose, number, p_value
from nflp._report.summary import estimate_tables, largest_outliers, remarks, solution_table
from nflp._report.tables import coefficient_table

_OUTLIERS_SHOWN = 20
_GROUPS_SHOWN = 50


def summarise(result: FileFit) -> Summary:
    """Return the text for a terminal."""
    title = f"N-FLP robust regression: {result.data.request.formula}"
    outliers = outlier_blocks(result, _OUTLIERS_SHOWN)
    estimates = estimate_blocks(result, _GROUPS_SHOWN)
    return compose([title, headline(result), *estimates, *outliers, *closing_blocks(result)])


def headline(result: FileFit) -> str:
    """Return the counts of rows and outliers."""
    fit, by, used = result.fit, result.data.request.by, result.n_used
    dropped, flagged = len(result.data.frame) - used, len(result.outliers)
    text = f"{counted(len(result.keys), 'group')} by {' and '.join(by)}: " if by else ""
    text += f"{counted(used, 'row')} used, " + (f"{dropped:,} dropped, " if dropped > 0 else "")
    text += f"{flagged:,} flagged as {'an outlier' if flagged == 1 else 'outliers'}."
    if not by and fit.omega == 1:
        text += " Every row has full weight, so this is the least-squares fit."
    return text


def estimate_blocks(result: FileFit, most_groups: int) -> list[Section]:
    """Return the tables of estimates."""
    fit = result.fit
    if not result.data.request.by:
        return estimate_tables(result.inference, result.alpha)
    by, keys = ", ".join(result.data.request.by), list(map(", ".join, result.keys[:most_groups]))
    counts = np.bincount(result.group_of_row[result.outliers], minlength=len(keys))
    nobs, sigma, omega, status = map(result.values, ("nobs", "sigma", "omega", "status"))
    doubts = result.values("doubts")
    groups = [[by, "rows", "outliers", "sigma", "omega", "status"]]
    terms = [
        [by, "", "estimate", "std error", "p-value", f"{100 * (1 - result.alpha):g}% from", "to"]
    ]
    table = coefficient_table(result.inference, result.alpha)
    for i, key in enumerate(keys):
        words = flag_words(Status, status[i]) + flag_words(Doubt, doubts[i])
        state = ", ".join(words).replace("_", " ") or "ok"
        if np.isnan(sigma[i]):
            groups.append([key, f"{nobs[i]:,}", "", "", "", state])
            continue
        groups.append(
            [key, f"{nobs[i]:,}", f"{counts[i]:,}", *map(number, (sigma[i], omega[i])), state]
        )
        for j, name in enumerate(fit.names):
            estimate, se, _, p, *limits = table[i, j]
            cells = [number(estimate), number(se, 4), p_value(p), *map(number, limits)]
            terms.append(["" if j else key, name, *cells])
    blocks: list[Section] = [Grid("Groups", groups), Grid("Coefficients", terms)]
    blocks += covariance_line(result.inference.state)
    if len(keys) < len(result.keys):
        blocks.append(f"These are the first {len(keys):,} groups; --json prints them all.")
    return blocks


def outlier_blocks(result: FileFit, most: int) -> list[Section]:
    """Return the table of the largest outliers."""
    data, flagged = result.data, result.outliers
    if not len(flagged):
        return []
    fitted, std_resid, prob = map(result.values, ("fittedvalues", "std_resid", "outlier_prob"))
    rows = largest_outliers(result.inference.state)[:most]
    columns = [] if data.request.id is None else [[data.request.id, *result.ids(rows)]]
    columns.append([data.table.unit, *map(str, data.table.lines[rows])])
    columns += [[name, *data.frame[name].iloc[rows]] for name in data.request.by]
    for name, values, digits in (
        ("observed", result.observed[rows], 5),
        ("fitted", fitted[rows], 5),
        *([("sigma", result.values("row_sigma")[rows], 4)] if result.has_spread else []),
        ("std residual", std_resid[rows], 4),
        ("outlier probability", prob[rows], 4),
    ):
        columns.append([name, *(number(value, digits) for value in values)])
    reach = (
        "" if data.request.by else f": more than {number(result.fit.cutoff, 4)} sigma from the fit"
    )
    blocks: list[Section] = [
        Grid(f"Outliers{reach}, largest first", list(zip(*columns, strict=True)))
    ]
    if len(rows) < len(flagged):
        blocks.append(f"These are {len(rows):,} of {len(flagged):,}; --output marks them all.")
    return blocks


def closing_blocks(result: FileFit) -> list[Section]:
    """Return the other solutions, and the remarks on units and p-values."""
    inference, table = result.inference, result.data.table
    grids = [] if result.data.request.by else solution_table(inference.state)
    blocks: list[Section] = [grid._replace(title=worded(grid.title, table)) for grid in grids]
    return blocks + [worded(remark, table) for remark in remarks(inference)]


def flag_words(kind: type[IntFlag], value: int) -> list[str]:
    """Return the names of the flags that are set."""
    return [str(flag.name).lower() for flag in kind if flag & int(value)]
