"""The first pass: it counts and checks the rows, and draws a sample from all the partitions."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nflp import _core
from nflp._base.settings import Settings
from nflp._base.types import Floats, Indices, Mask
from nflp._data.keys import factorise

from .streams import Blocks, Reader, Sketch, Stream, part_of, usable_rows

# The rows drawn uniformly. More give a better start, which saves passes, and make each task of the
# first pass larger. A table with no more usable rows than this is fitted in memory.
SAMPLE_ROWS = 2**16


class Flaw(NamedTuple):
    """The first row that forbids the fit."""

    row: int  # counted through the partitions
    blocks: Blocks


@dataclass(frozen=True, eq=False)
class Sample:
    """Usable rows of some consecutive partitions, in their order, and the counts of all rows."""

    blocks: Blocks
    # Every usable row has a random ticket, and those with the lowest are the uniform sample.
    # It is infinite for a row that is here only since it is rare.
    tickets: Floats
    is_rare: Mask
    first: int  # the number of the first partition
    lengths: tuple[int, ...]
    nobs: int
    n_unweighted: int
    undefined: Counter[str]
    flaw: Flaw | None


def draw_sample(stream: Stream, settings: Settings) -> Sample:
    """Make the first pass."""
    plan = _Draw(stream.reader, SAMPLE_ROWS, settings.seed, settings.drop_missing)
    return stream.reduce(plan.of, plan.merged)


@dataclass(frozen=True, eq=False)
class _Draw:
    reader: Reader
    size: int
    seed: int
    drop_missing: bool

    def of(self, blocks: Blocks, number: int) -> Sample:
        sketch = self.reader.sketch(blocks)
        rows, random = sketch.rows, np.random.default_rng([self.seed, number, 1])
        usable, bad = self._usable(blocks, sketch)
        n, count = len(usable), min(len(usable), self.size)
        drawn = usable[random.choice(n, count, replace=False, shuffle=False)]
        # The lowest of n exponential tickets, without drawing the others.
        lowest = np.cumsum(random.exponential(size=count) / (n - np.arange(count)))
        rare = self._rare(sketch, None if n == len(rows.y) else usable, random)
        is_drawn, is_rare = np.zeros((2, len(rows.y)), dtype=bool)
        is_drawn[drawn] = is_rare[rare] = True
        taken = np.flatnonzero(is_drawn | is_rare)
        tickets = np.full(len(taken), np.inf)
        tickets[is_drawn[taken]] = random.permutation(lowest)
        return Sample(
            self.reader.take(blocks, taken),
            tickets,
            is_rare[taken],
            first=number,
            lengths=(len(rows.y),),
            nobs=n,
            n_unweighted=0 if rows.weights is None else int(np.count_nonzero(rows.weights == 0)),
            undefined=Counter(sketch.undefined),
            flaw=None if bad is None else Flaw(bad, self.reader.take(blocks, np.array([bad]))),
        )

    def merged(self, parts: list[Sample]) -> Sample:
        lengths = tuple(length for part in parts for length in part.lengths)
        tickets = np.concatenate([part.tickets for part in parts])
        if len(tickets) > self.size:
            tickets[np.argpartition(tickets, self.size)[self.size :]] = np.inf
        is_rare = np.concatenate([part.is_rare for part in parts])
        if len(candidates := np.flatnonzero(is_rare)):
            random = np.random.default_rng([self.seed, parts[0].first, len(lengths), 2])
            pool = self.reader.sketch(self._gathered(parts, is_rare))
            is_rare[:] = False
            is_rare[candidates[self._rare(pool, None, random)]] = True
        is_taken = is_rare | np.isfinite(tickets)
        offsets = np.cumsum([0, *(sum(part.lengths) for part in parts)]).tolist()
        flaws = (
            Flaw(offset + part.flaw.row, part.flaw.blocks)
            for offset, part in zip(offsets, parts, strict=False)
            if part.flaw is not None
        )
        return Sample(
            self._gathered(parts, is_taken),
            tickets[is_taken],
            is_rare[is_taken],
            first=parts[0].first,
            lengths=lengths,
            nobs=sum(part.nobs for part in parts),
            n_unweighted=sum(part.n_unweighted for part in parts),
            undefined=sum((part.undefined for part in parts), Counter()),
            flaw=next(flaws, None),
        )

    def _usable(self, blocks: Blocks, sketch: Sketch) -> tuple[Indices, int | None]:
        """Return the rows that a fit would use, and the first that forbids one."""
        fault, usable = usable_rows(sketch.rows, self.drop_missing)
        usable = np.arange(len(sketch.rows.y)) if usable is None else usable
        if fault is not None:
            return usable[:0], fault["row"]
        for keys in self.reader.keys(blocks):
            if len(keyless := usable[factorise(keys)[0][usable] < 0]):
                return usable[:0], int(keyless[0])
        return usable, None

    @staticmethod
    def _rare(sketch: Sketch, usable: Indices | None, random: np.random.Generator) -> Indices:
        if usable is not None and not len(usable):
            return usable
        seed = int(random.integers(2**63))
        rows = sketch.rows
        drawn = _core.rare_rows(part_of(rows, usable), seed, rows.epsilon)
        if rows.spread is not None:
            drawn = np.union1d(
                drawn, _core.rare_rows((rows.spread, rows.y, None, usable), seed, None)
            )
        return np.union1d(drawn, sketch.examples)

    def _gathered(self, parts: list[Sample], wanted: Mask) -> Blocks:
        """Return some of the parts' rows. An empty part, whose types may be others, is left out."""
        masks = np.split(wanted, np.cumsum([len(part.tickets) for part in parts])[:-1])
        pieces = [
            self.reader.take(part.blocks, np.flatnonzero(mask))
            for part, mask in zip(parts, masks, strict=True)
            if len(mask)
        ]
        return self.reader.join(pieces) if pieces else parts[0].blocks
