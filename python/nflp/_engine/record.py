"""The record of one fit: all its solutions, with their rows or with the facts drawn from those."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nflp._base.messages import invalid
from nflp._base.settings import Settings
from nflp._base.types import Floats, Mask
from nflp._data.design import Design
from nflp._data.schema import Schema

from .absorbed import AbsorbedRows
from .facts import Facts
from .fitted_rows import FittedRows
from .state import Fields, Sandwich, Serial, Spread, State

if TYPE_CHECKING:
    from nflp._core import Outcome


class HeldRows(NamedTuple):
    """The rows of a fit, and all that the core found in them."""

    design: Design
    outcome: Outcome


class AbsentRows(NamedTuple):
    """What stands for the rows of a fit that was loaded, or made on Dask."""

    facts: tuple[Facts, ...]  # for each solution
    reason: str = "this fit holds none"  # ends the error of whatever needs the rows


class Causes(NamedTuple):
    """What `nflp._inference.causes` found about the chosen solution."""

    shape: str = ""  # one of SHAPES
    column: int | None = None  # of X, in which the trend is curved; None for the fitted value
    tail_rows: int = 0  # the outliers in the long tail
    careful_distance: float = 0.0  # in standard errors, to the careful search's choice


SHAPES = ("", "curve", "upper tail", "lower tail")
NO_CAUSES = Causes()


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """All the solutions of a fit, and what they have in common."""

    schema: Schema
    settings: Settings
    solutions: Sequence[Fields]  # their estimates, by rising ω̂, with least squares last
    chosen: int
    nobs: int
    rank: int
    weak: Mask  # (p,): the coefficients of the chosen one that rest on almost no weight
    n_guarded: int = 0  # the rows whose sigma had too little to rest on
    rows: HeldRows | AbsentRows
    causes: Causes = NO_CAUSES

    @classmethod
    def of(cls, design: Design, settings: Settings, outcome: Outcome) -> Record:
        """Return the record of what the core found in these rows."""
        return cls(
            schema=design.schema,
            settings=settings,
            solutions=outcome["solutions"],
            chosen=outcome["chosen"],
            nobs=outcome["nobs"],
            rank=outcome["rank"],
            weak=outcome["weak"],
            n_guarded=len(outcome.get("guarded", ())),
            rows=HeldRows(design, outcome),
        )


class FitState(State):
    """One solution of a record.

    `facts` is always there. `rows` and `design` raise an error if the record holds no rows.
    """

    def __init__(self, record: Record, position: int | None = None) -> None:
        """The solution is by default the chosen one."""
        self.record = record
        self.position = position = record.chosen if position is None else position
        estimates = record.solutions[position]
        super().__init__(estimates, record.nobs, record.rank, record.schema, record.settings)
        self.facts: Facts | FittedRows
        if isinstance(record.rows, AbsentRows):
            self.facts = record.rows.facts[position]
        else:
            kind = FittedRows if record.schema.absorbed is None else AbsorbedRows
            self.facts = kind(record.rows.design, record.settings, record.rows.outcome, position)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.record, self.position)

    @property
    def is_chosen(self) -> bool:
        """Whether this is the solution that the search chose."""
        return self.position == self.record.chosen

    @property
    def solutions(self) -> list[FitState]:
        """The distinct solutions that were found, by rising ω̂, with least squares last."""
        return [other or self for other in self._others]

    @property
    def causes(self) -> Causes:
        """What the warnings should name."""
        return self.record.causes if self.is_chosen else NO_CAUSES

    @property
    def aliased(self) -> tuple[str, ...]:
        """The names of the columns that are combinations of earlier ones."""
        return tuple(self.schema.names[j] for j in np.flatnonzero(np.isnan(self.params)))

    @property
    def checks(self) -> Fields:
        return self.facts.checks

    @property
    def spread(self) -> Spread | None:
        found = self.record.solutions[self.position].get("spread")
        return None if found is None else Spread(**found)

    @property
    def serial(self) -> Serial | None:
        found = self.record.solutions[self.position].get("serial")
        return None if found is None else Serial(*(found[name] for name in Serial._fields))

    @property
    def sandwich(self) -> Sandwich | None:
        return None if self.settings.cov_type == "nonrobust" else self.facts.sandwich

    @property
    def constant(self) -> Floats | None:
        return self.facts.constant

    @property
    def total_norm(self) -> float:
        assert self.facts.effects is not None
        return self.facts.effects.total_norm

    @property
    def n_outliers(self) -> int:
        return self.facts.n_outliers

    @property
    def n_unweighted(self) -> int:
        """The number of rows of weight 0."""
        return self.facts.n_unweighted

    @property
    def has_rows(self) -> bool:
        """Whether the record holds its rows."""
        return isinstance(self.facts, FittedRows)

    @property
    def rows(self) -> FittedRows:
        return self.require_rows("this")

    @property
    def outliers(self) -> Mask:
        return self.rows.outliers

    @property
    def design(self) -> Design:
        """The input."""
        return self.rows.design

    def require_rows(self, what: str) -> FittedRows:
        """Return the rows, or raise an error that says that `what` needs them."""
        if isinstance(self.facts, FittedRows):
            return self.facts
        assert isinstance(self.record.rows, AbsentRows)
        text = "{what} needs the rows that were fitted, and {absence}"
        raise invalid("no_rows", text, what=what, absence=self.record.rows.reason)

    def with_design(self, design: Design, settings: Settings) -> FitState:
        """Return the same solution with other clusters or labels, or another covariance."""
        record = replace(Record.of(design, settings, self.rows.outcome), causes=self.record.causes)
        return FitState(record, self.position)

    def with_causes(self, causes: Causes) -> FitState:
        """Return the same solution with these causes, and with all that is worked out already."""
        state = FitState(replace(self.record, causes=causes), self.position)
        state.facts = self.facts
        return state

    def relabelled(self, index: Any) -> FitState:
        """Return the same solution with other labels for its rows."""
        return self.with_design(replace(self.design, index=index), self.settings)

    def without_sandwich(self) -> FitState:
        """Return the same solution of a record without rows, with the paper's covariance."""
        facts = tuple(replace(own, sandwich=None) for own in self.all_facts())
        assert isinstance(self.record.rows, AbsentRows)
        record = replace(
            self.record,
            schema=replace(self.schema, cluster_names=()),
            settings=self.settings.replace(cov_type="nonrobust", maxlags=None, n_resamples=None),
            rows=self.record.rows._replace(facts=facts),
        )
        return FitState(record, self.position)

    def all_facts(self) -> tuple[Facts, ...]:
        """Return what each solution needs of the rows, so that they can go."""
        if isinstance(self.record.rows, AbsentRows):
            return self.record.rows.facts
        # Each other solution is made anew, so that its per-row values are freed before the next.
        positions = range(len(self.record.solutions))
        states = (self if i == self.position else FitState(self.record, i) for i in positions)
        return tuple(state.rows.to_facts() for state in states)

    @cached_property
    def _others(self) -> list[FitState | None]:  # without this one, which would make a cycle
        count = len(self.record.solutions)
        return [None if i == self.position else FitState(self.record, i) for i in range(count)]
