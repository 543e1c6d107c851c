"""One fit to rows in partitions: a search on a sample, and passes that finish its solutions."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nflp import _core
from nflp._base.messages import FitWarning, coded, place, reworded, warn
from nflp._base.settings import Settings
from nflp._data.clusters import with_clusters
from nflp._data.design import Design
from nflp._data.schema import Schema

from .arguments import spread_argument
from .facts import Facts
from .faults import check_sandwich, fault_error
from .fitted_rows import FittedRows
from .pooled import ScoreSums, Totals
from .record import AbsentRows, FitState, Record
from .runs import Anchor, ExactRun, LeastSquaresRun, RobustRun, Run
from .sampling import Sample, draw_sample
from .single import fit_rows
from .state import Sandwich
from .streams import Job, Stream, Survey, part_of, run_jobs

if TYPE_CHECKING:
    from nflp._core import Outcome, Part, Solution

_ABSENCE = "those of a fit on Dask stay in their partitions: use nflp.fit on a sample of them"


@dataclass(frozen=True, eq=False)
class Streamed:
    """The solutions of a fit on partitions, with what it takes to go through the rows again."""

    record: Record
    outcome: Outcome  # as the core would give it for all rows
    survey: Survey
    weightless: tuple[list[int], ...]  # for each solution, as in an `Anchor`

    def with_cov(self, stream: Stream, schema: Schema, settings: Settings) -> Streamed:
        """Return the same solutions with the covariance that the settings ask for."""
        sandwiches: list[Any] = [None] * len(self.weightless)
        if settings.cov_type != "nonrobust":
            anchors = map(Anchor, self.outcome["solutions"], self.weightless)
            job = ScoreSums(tuple(anchors), settings.cov_type)
            (totals,) = run_jobs(stream, self.survey, [job])
            sandwiches = job.sandwiches(totals, stream, self.survey)
        return self.with_sandwiches(sandwiches, schema, settings)

    def with_sandwiches(
        self, sandwiches: list[Sandwich], schema: Schema, settings: Settings
    ) -> Streamed:
        """Return the solutions with these sandwiches, unless the rows cannot give one."""
        old = self.record
        check_sandwich(sandwiches[old.chosen], old.nobs)
        pairs = zip(FitState(old).all_facts(), sandwiches, strict=True)
        rows = AbsentRows(tuple(replace(own, sandwich=new) for own, new in pairs), _ABSENCE)
        return replace(self, record=replace(old, schema=schema, settings=settings, rows=rows))


def survey_rows(stream: Stream, settings: Settings) -> tuple[Sample, Design]:
    """Make the first pass, and code its sample. Refuse the rows that a fit in memory would."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # each would speak of one partition
        sample = draw_sample(stream, settings)
        if sample.flaw is not None:
            raise _flaw_error(stream, sample, settings)
    for text, count in sample.undefined.items():
        warn("undefined_term", f"{text} is undefined in {count:,} rows, which count as missing")
    design = stream.reader.learn(sample.blocks)
    schema = replace(design.schema, weighted=design.weights is not None)
    return sample, replace(design, schema=schema)


def solve_streamed(stream: Stream, sample: Sample, design: Design, settings: Settings) -> Streamed:
    """Search on the sample, whose `design` this is, and finish the solutions on all rows."""
    n_rows = sum(sample.lengths)
    found = fit_rows(design, settings, is_sample=len(design.y) < sample.nobs)
    if found["fault"] is not None:
        everything = replace(design, y=np.broadcast_to(0.0, n_rows))  # to count the dropped
        raise fault_error(found["fault"], found["nobs"], everything)
    pilot = None if settings.spread is None else found["solutions"][found["chosen"]]
    survey = Survey(design.schema, n_rows, sample.nobs, pilot)
    weighted = survey.weighted(design)
    anchors = [_anchor(weighted, solution) for solution in found["solutions"]]
    if len(design.y) == sample.nobs:
        return _from_all_rows(stream, sample, design, settings, found, survey, anchors)

    runs = _runs(anchors, found, sample.nobs, settings)
    held = part_of(weighted.mapped(lambda array, _: array[sample.is_rare]))
    scores = _finish(runs, held, stream, survey, settings.cov_type)
    ended, outcome = _chosen([run for run in runs if run.result], found, design, settings)
    plain = settings.replace(cov_type="nonrobust")
    facts = (_facts(FittedRows(design, plain, outcome, i), run) for i, run in enumerate(ended))
    record = _without_rows(Record.of(design, settings, outcome), facts, sample)
    streamed = Streamed(record, outcome, survey, tuple(run.anchor.weightless for run in ended))
    if scores is None:
        return streamed.with_cov(stream, design.schema, settings)
    job, totals = scores
    made = dict(zip(job.anchors, job.sandwiches(totals, stream, survey), strict=True))
    return streamed.with_sandwiches([made[run.anchor] for run in ended], design.schema, settings)


def _from_all_rows(
    stream: Stream,
    sample: Sample,
    design: Design,
    settings: Settings,
    found: Outcome,
    survey: Survey,
    anchors: list[Anchor],
) -> Streamed:
    """Return the fit in memory, where the sample is all the usable rows."""
    if keys := stream.reader.keys(sample.blocks):
        design = with_clusters(design, keys)[0]
    state = FitState(Record.of(design, settings, found))
    check_sandwich(state.sandwich, state.nobs)
    record = _without_rows(state.record, state.all_facts(), sample)
    return Streamed(record, found, survey, tuple(anchor.weightless for anchor in anchors))


def _flaw_error(stream: Stream, sample: Sample, settings: Settings) -> Exception:
    """Return the error of a fit in memory whose first row is the flawed one, renumbered."""
    assert sample.flaw is not None
    row, blocks = sample.flaw
    blocks = stream.reader.join([blocks, sample.blocks]) if sample.nobs else blocks
    design = stream.reader.learn(blocks)
    fault = _core.usable_rows(part_of(design), settings.drop_missing, design.spread)[0]
    error = None if fault is None else fault_error(fault, sample.nobs, design)
    if error is None:
        try:
            with_clusters(design, stream.reader.keys(blocks))
        except ValueError as found:
            error = found
    assert error is not None
    label = row if design.index is None else design.row_label(0)
    return coded(ValueError, reworded(error.args[0], {"row": place(row, label)}))


def _anchor(design: Design, solution: Solution) -> Anchor:
    if solution["sigma"] == 0 or solution["omega"] == 1:
        return Anchor(solution, [])
    return Anchor(solution, _core.weightless_columns(part_of(design), solution))


def _runs(anchors: list[Anchor], found: Outcome, nobs: int, settings: Settings) -> list[Run]:
    """Return a run for each solution of the sample, in their order, and then any that it lacks."""
    runs: list[Run] = []
    for anchor in anchors:
        sigma, omega = anchor.solution["sigma"], anchor.solution["omega"]
        kind = ExactRun if sigma == 0 else LeastSquaresRun if omega == 1 else RobustRun
        runs.append(kind(anchor, nobs, settings))
    starts = settings.starts
    if anchors[-1].solution["sigma"] == 0:
        runs.append(LeastSquaresRun(anchors[-1], nobs, settings))
    elif found["chosen"] == len(anchors) - 1 and (starts is None or (starts[:, -1] < 1).any()):
        runs.append(RobustRun(anchors[-1], nobs, settings))  # for outliers that the sample missed
    return runs


def _finish(
    runs: list[Run], held: Part, stream: Stream, survey: Survey, cov_type: str
) -> tuple[ScoreSums, Totals] | None:
    """Make passes until every run has ended. Return their scores, if the last pass summed them."""
    scores = None
    while open_runs := [run for run in runs if run.is_open]:
        jobs: list[Job] = [run.job for run in open_runs]
        rider = None
        if cov_type != "nonrobust" and all(run.is_closing for run in open_runs):
            rider = ScoreSums(tuple(r.anchor for r in runs if r.is_open or r.result), cov_type)
            jobs.append(rider)
        totals = run_jobs(stream, survey, jobs)
        scores = None if rider is None else (rider, totals[-1])
        for run, sums in zip(open_runs, totals, strict=False):
            run.advance(sums, held)
        _merge_runs(runs, held)
    return scores


def _merge_runs(runs: list[Run], held: Part) -> None:
    """End each run that has met another, which has gone at least as far."""
    robust = [run for run in runs if isinstance(run, RobustRun)]
    robust.sort(key=lambda run: run.is_open)
    for first, second in itertools.combinations(robust, 2):
        if all(run.is_open or run.result for run in (first, second)) and first.meets(second, held):
            second.is_open, second.result = False, None
            first.is_wide &= second.is_wide


def _chosen(
    runs: list[Run], found: Outcome, design: Design, settings: Settings
) -> tuple[list[Run], Outcome]:
    """Return the runs to list, and their outcome. The choice and the checks look at the sample."""
    solutions = [run.result.copy() for run in runs if run.result]
    for solution, run in zip(solutions, runs, strict=True):
        solution.pop("findings", None)
        solution.pop("n_outliers", None)
        if run.is_wide:
            solution["is_wide"] = True
        if settings.spread is not None:
            solution["spread"] = found["solutions"][found["chosen"]]["spread"]
    outcome: Outcome = {**found, "nobs": runs[0].nobs, "solutions": solutions}
    listed, chosen, findings, weak = _core.choose_on_sample(
        part_of(design), spread_argument(design, settings), outcome, settings.for_core
    )
    solutions = [solutions[i] for i in listed]
    solutions[chosen]["findings"] = findings
    outcome |= {"solutions": solutions, "chosen": chosen, "weak": np.array(weak)}
    return [runs[i] for i in listed], outcome


def _without_rows(record: Record, facts: Iterable[Facts], sample: Sample) -> Record:
    """Return a record whose facts count the rows that were dropped from all partitions."""
    n_rows, n_unweighted = sum(sample.lengths), sample.n_unweighted
    counted = tuple(replace(own, n_rows=n_rows, n_unweighted=n_unweighted) for own in facts)
    return replace(record, rows=AbsentRows(counted, _ABSENCE))


def _facts(rows: FittedRows, run: Run) -> Facts:
    """Take the facts of the sample, which spans the design, with the counts of all rows."""
    # The sample is not kept, so the law is found now or never: only the preset that uses it pays.
    facts = rows.to_facts(without=["residual_law"] if rows.settings.preset == "paper" else [])
    aliasing = facts.aliasing
    if aliasing is not None:
        growth = run.nobs / rows.n_rows
        aliasing = aliasing._replace(total_weight=growth * aliasing.total_weight)
    n_tied = run.nobs - run.n_outliers if isinstance(run, ExactRun) else 0
    return replace(facts, n_outliers=run.n_outliers, n_tied=n_tied, aliasing=aliasing)
