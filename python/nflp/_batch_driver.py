"""Running the core over a batch, block by block. It knows nothing of results or labels."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Floats
from ._batch_layout import Block, Layout
from ._extras import require
from ._status import Status, warn

if TYPE_CHECKING:
    from ._core import Settings

Fields = dict[str, NDArray[Any]]  # the core's BatchOutcome without its rows, on the batch's axes
Progress = bool | Callable[[int, int], object]

_MEANINGS = {
    Status.EXACT_FIT: "most rows lie exactly on the fit, so there are no p-values",
    Status.RANK_DEFICIENT: "collinear or constant columns, so some coefficients are NaN",
    Status.NOT_CONVERGED: "raise max_iter",
    Status.TOO_FEW_ROWS: "too few usable rows, so all is NaN",
    Status.INVALID_DATA: 'infinity, a negative weight or, with missing="raise", NaN, so all is NaN',
}


def run(
    layout: Layout,
    settings: Settings,
    progress: Progress = False,
    on_rows: Callable[[Any, Floats], None] | None = None,
) -> Fields:
    """Make every fit.

    `on_rows` gets, block by block, positions among the batch's rows in C order, and their
    residuals, standardised residuals and normal probabilities.
    """
    size = math.prod(layout.shape)
    threads = settings["n_threads"] or _core.default_threads()
    fields: Fields = {}
    with _reporter(progress, size) as report:
        for block in layout.blocks(on_rows is not None, threads):
            outcome = _fit_block(block, settings, report, on_rows)
            if block.fits == slice(0, size):
                fields = outcome
                continue
            for name, values in outcome.items():
                if name not in fields:
                    fields[name] = np.empty((size, *values.shape[1:]), values.dtype)
                fields[name][block.fits] = values
    return {name: a.reshape(layout.shape + a.shape[1:]) for name, a in fields.items()}


def warn_once(status: NDArray[np.uint8], *notes: str) -> None:
    """Issue one FitWarning that counts the fits of each status, if there is anything to say."""
    sentences = [note for note in notes if note]
    if troubled := np.count_nonzero(status):
        counts = {flag: np.count_nonzero(status & np.uint8(flag)) for flag in _MEANINGS}
        kinds = "; ".join(f"{n:,} {f.name} ({_MEANINGS[f]})" for f, n in counts.items() if n)
        sentences.insert(0, f"{troubled:,} of {status.size:,} fits have a .status: {kinds}")
    if sentences:
        warn(". ".join(sentences))


def _fit_block(
    block: Block,
    settings: Settings,
    report: Callable[[int], object] | None,
    on_rows: Callable[[Any, Floats], None] | None,
) -> Fields:
    progress = None if report is None else lambda done: report(block.fits.start + done)
    outcome: Any = block.fit(settings=settings, rows=on_rows is not None, progress=progress)
    rows = outcome.pop("rows")
    if on_rows is not None:
        on_rows(block.target, rows[:, block.source])
    return dict(outcome)


@contextlib.contextmanager
def _reporter(progress: Progress, total: int) -> Iterator[Callable[[int], object] | None]:
    if callable(progress):
        yield lambda done: progress(done, total)
    elif not isinstance(progress, (bool, np.bool_)):
        raise TypeError(f"progress must be True, False or a function, not {progress!r}")
    elif progress:
        with require("tqdm.auto", "progress").tqdm(total=total, unit="fit") as bar:
            yield lambda done: bar.update(done - bar.n)
    else:
        yield None
