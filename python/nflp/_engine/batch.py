"""Many fits, which the core makes block by block."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nflp import _core
from nflp._base.limits import thread_count
from nflp._base.progress import Progress, reporter
from nflp._base.settings import Settings
from nflp._base.types import Floats, Indices, Mask
from nflp._base.values import switch
from nflp._data.arrays import as_floats
from nflp._data.layouts import Block, Layout, Ranges
from nflp._data.schema import Schema

from .absorbed_batch import comparable_slopes, fitted_with_effects
from .arguments import cov_request, spread_argument
from .kept import KeptInput
from .row_table import RowTable, fitted_values
from .serial import serial_request
from .span import implied_constant, spanning_rows
from .state import Fields, Sandwich, Serial, Spread, State


class BatchRows(NamedTuple):
    """The values of `PerRow`, for all the fits."""

    fitted: Floats
    resid: Floats
    std_resid: Floats
    normal_prob: Floats
    row_sigma: Floats


class BatchState(State):
    """The chosen solution of each of many fits."""

    def __init__(
        self,
        fields: Fields,
        schema: Schema,
        settings: Settings,
        constant: Floats | None,
        kept: KeptInput | None = None,
        known_rows: BatchRows | None = None,
    ) -> None:
        """`fields` is a flat `_core.BatchOutcome`: "spread": {"slopes": s} is "spread_slopes"."""
        super().__init__(fields, fields["nobs"], fields["rank"], schema, settings)
        self.fields, self._constant, self.kept = fields, constant, kept or KeptInput(None)
        self.known_rows = known_rows  # until they are asked for, or kept from the start

    @property
    def checks(self) -> Fields:
        return self.fields

    @property
    def spread(self) -> Spread | None:
        if self.settings.spread is None:
            return None
        return Spread(*(self.fields[f"spread_{name}"] for name in Spread._fields))

    @property
    def serial(self) -> Serial | None:
        if not self.settings.ar:
            return None
        return Serial(*(self.fields[f"serial_{name}"] for name in Serial._fields))

    @cached_property
    def sandwich(self) -> Sandwich | None:
        if self.settings.cov_type == "nonrobust":
            return None
        return Sandwich(*(self.fields[f"sandwich_{name}"] for name in Sandwich._fields))

    @property
    def constant(self) -> Floats | None:
        return self._constant

    @property
    def total_norm(self) -> Any:
        return self.fields["total_effect_norm"]

    @property
    def n_outliers(self) -> Any:
        return self.fields["n_outliers"]

    @property
    def rows(self) -> BatchRows:
        if self.known_rows is None:
            _, self.known_rows = _run_with_rows(self.kept.get(), self._for_rows)
        return self.known_rows

    @cached_property
    def outliers(self) -> Mask:
        if self.known_rows is not None:
            return super().outliers
        layout = self.kept.get()
        mask = np.zeros(math.prod(layout.row_shape), dtype=bool)  # alone, it takes a byte per row

        def keep(target: Any, values: Floats) -> None:
            mask[target] = RowTable(*values).normal_prob < 0.5

        run(layout, self._for_rows, on_rows=keep)
        return mask.reshape(layout.row_shape)

    @property
    def _for_rows(self) -> Settings:
        """The settings that give the same rows, and spare them the covariance."""
        return self.settings.replace(cov_type="nonrobust")

    def take(self, fits: Indices) -> BatchState:
        """Return some entries of a batch with one leading axis, without their rows."""
        fields = {name: values[fits] for name, values in self.fields.items()}
        return BatchState(fields, self.schema, self.settings, self.constant)


def solve_batch(
    layout: Layout,
    schema: Schema,
    settings: Settings,
    per_row: bool = False,
    progress: Progress = False,
    *,
    keep_input: bool = True,
) -> BatchState:
    """Make the fits, and their per-row values if these are wanted now."""
    constant = None
    if layout.weights is not None:
        schema = replace(schema, weighted=True)
    if not (schema.intercept or settings.absorb):
        k = len(schema.columns)
        span = layout.pooled if isinstance(layout, Ranges) else spanning_rows(layout.runs(), k)
        constant = implied_constant(span)
    kept = KeptInput(layout if keep_input else None)
    if switch("per_row", per_row):
        fields, rows = _run_with_rows(layout, settings, progress)
    else:
        fields, rows = run(layout, settings, progress), None
    if settings.absorb:
        fields = {**fields, "params": comparable_slopes(layout, schema, fields)}
    return BatchState(fields, schema, settings, constant, kept, rows)


def run(
    layout: Layout,
    settings: Settings,
    progress: Progress = False,
    on_rows: Callable[[Any, Floats], None] | None = None,
) -> Fields:
    """Make every fit.

    `on_rows` gets, block by block, positions among the batch's rows in C order, and their
    residuals, standardised residuals and normal probabilities, and under a spread model σᵢ/σ̂.
    """
    size = math.prod(layout.shape)
    fields: dict[str, Any] = {}
    with reporter(progress, size) as report:
        for block in layout.blocks(on_rows is not None, thread_count(settings.n_threads)):
            outcome = _fit_block(layout, block, settings, report, on_rows)
            if block.fits == slice(0, size):
                fields = outcome
                continue
            for name, values in outcome.items():
                if name not in fields:
                    fields[name] = np.empty((size, *values.shape[1:]), values.dtype)
                fields[name][block.fits] = values
    return {name: a.reshape(layout.shape + a.shape[1:]) for name, a in fields.items()}


def _run_with_rows(
    layout: Layout, settings: Settings, progress: Progress = False
) -> tuple[Fields, BatchRows]:
    values = np.full(
        (4 if settings.spread or settings.ar else 3, math.prod(layout.row_shape)), np.nan
    )

    def keep(target: Any, block: Floats) -> None:
        values[:, target] = block

    fields = run(layout, settings, progress, keep)
    table = RowTable(*values.reshape(len(values), *layout.row_shape))
    sigmas = table.row_sigma(layout.by_row(fields["sigma"]), layout.weights)
    if settings.absorb:
        fitted = fitted_with_effects(layout, fields, table.resid)
    else:
        fitted = fitted_values(layout, fields, table.resid)
    return fields, BatchRows(fitted, table.resid, table.std_resid, table.normal_prob, sigmas)


def _fit_block(
    layout: Layout,
    block: Block,
    settings: Settings,
    report: Callable[[int], object] | None,
    on_rows: Callable[[Any, Floats], None] | None,
) -> dict[str, Any]:
    progress = None if report is None else lambda done: report(block.fits.start + done)
    arrays, wanted = (block.rows.X, block.rows.y, block.rows.weights), on_rows is not None
    extra = {
        "x_epsilon": block.rows.epsilon,
        "factors": block.rows.factors,
        "serial": serial_request(block.rows, settings),
        "covariance": cov_request(block.rows, settings),
        "spread": spread_argument(block.rows, settings),
    }
    if isinstance(layout, Ranges) and block.ranges is not None:
        pooled = as_floats(layout.pooled, "X")  # an array that came over a network may be unaligned
        arguments = *arrays, *block.ranges, settings.for_core, layout.min_rows
        fields = _flattened(_core.fit_ranges(*arguments, wanted, progress, pooled, **extra))
    else:
        fields = _flattened(_core.fit_stack(*arrays, settings.for_core, wanted, progress, **extra))
    rows = fields.pop("rows", None)
    if on_rows is not None:
        on_rows(block.target, rows[:, block.source])
    return fields


def _flattened(outcome: Fields) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in outcome.items():
        if isinstance(value, dict):
            fields |= {f"{name}_{part}": values for part, values in value.items()}
        elif value is not None:
            fields[name] = value
    return fields
