"""Progress, shown as a bar or passed to a function."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .extras import require
from .messages import mistyped

Progress = bool | Callable[[int, int], object]
_LONG_SECONDS = 2.0  # work that takes less shows no progress unless it is asked to
_LOG_SECONDS = 10.0  # between the updates of a bar that goes to no terminal


@contextlib.contextmanager
def reporter(progress: Progress, total: int) -> Iterator[Callable[[int], object] | None]:
    """Yield a function that takes the number of fits done so far, or None."""
    if callable(progress):
        yield lambda done: progress(done, total)
    elif not isinstance(progress, (bool, np.bool_)):
        raise mistyped(
            "bad_option", f"progress must be True, False or a function, not {progress!r}"
        )
    elif progress:
        with require("tqdm.auto", "progress").tqdm(total=total, unit="fit") as bar:
            yield lambda done: bar.update(done - bar.n)
    else:
        yield None


@contextlib.contextmanager
def bar_if_long(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that takes the fits done and their total, and shows them after a while."""
    start = time.monotonic()
    bar: Any = None

    def show(done: int, total: int) -> None:
        nonlocal bar
        if bar is not None:
            bar.update(done - bar.n)
        elif time.monotonic() - start >= _LONG_SECONDS and sys.stderr is not None:
            pace = {} if sys.stderr.isatty() else {"mininterval": _LOG_SECONDS}
            tqdm = require("tqdm.auto", "progress").tqdm
            bar = tqdm(desc=title, total=total, initial=done, unit="fit", leave=False, **pace)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
