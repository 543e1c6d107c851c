"""Measure the batches that run in the lanes of a vector, on synthetic data and one thread.

    python bench/lanes.py [PART ...]

`peers` needs R with robustbase. It prints a table, writes it to bench/out/lanes.md, and exits with
1 if a target is missed. The targets are those for AVX2.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import rpeers
from measuring import Figure, median_of, run_parts, seconds
from speed_data import single, stack

import nflp
from nflp import _core

# Rows, coefficients, the fits in a batch, and the least speed over `lmrob.fit`.
SIZES = [(50, 2, 4000, 400), (200, 5, 800, 400), (1000, 10, 96, 300)]
KINDS = ("10% shifted", "20% at high leverage", "heavy tails", "rounded values", "missing rows")

fit_batch = partial(nflp.fit_batch, n_threads=1)


def traced(work: Callable[[], Any], lanes: bool = True) -> tuple[Any, float]:
    """Run `work` with or without the lanes. Also return the share of fits handed over."""
    flags = []

    def spy(function: Callable[..., Any], place: int, *arguments: Any, **keywords: Any) -> Any:
        settings = {**arguments[place], "lanes": lanes}
        fields = function(*arguments[:place], settings, *arguments[place + 1 :], **keywords)
        flags.append(fields.pop("from_lanes")[~np.isnan(fields["sigma"])])  # not those that fail
        return fields

    spies = {"fit_stack": 3, "fit_ranges": 6}  # the place of the settings among the arguments
    with mock.patch.multiple(
        _core, **{f: partial(spy, getattr(_core, f), i) for f, i in spies.items()}
    ):
        result = work()
    return result, 1 - float(np.concatenate(flags).mean())


def peers() -> Iterator[Figure]:
    for n, p, fits, least in SIZES:
        X, Y = stack(fits, n, p)
        few, rounds = max(fits // 200, 2), []
        for _ in range(3):  # in turns, since a machine's speed drifts
            theirs = np.median(rpeers.r_fits("lmrob", X[:few], Y[:few])[0])
            rounds.append((median_of(3, partial(fit_batch, X, Y))[0] / fits, theirs))
        ours, theirs = np.median(rounds, axis=0)
        value = f"{theirs / ours:.0f} ({ours * 1e6:.3g} µs, {theirs * 1e3:.3g} ms)"
        yield Figure(
            f"Speed over `lmrob.fit`, {n:,}×{p}", value, f"≥ {least}", theirs / ours >= least
        )
    X, Y = stack(4000, 12, 2)
    A = np.c_[np.ones(12), X[0]]
    ours, theirs = median_of(
        5, partial(fit_batch, X[0], Y), lambda: [np.linalg.lstsq(A, y, rcond=None) for y in Y]
    )
    what = "Time over a loop of `lstsq`, 12×2 with a shared X"
    yield Figure(
        what, f"{ours / theirs:.2f} ({ours / len(Y) * 1e6:.3g} µs)", "≤ 0.4", ours / theirs <= 0.4
    )


def works(n: int, p: int, fits: int) -> dict[str, Callable[[], Any]]:
    rng = np.random.default_rng(0)
    X, Y = stack(fits, n, p)
    gaps = np.where(rng.random(Y.shape) < 0.05, np.nan, Y)
    keys = np.repeat(np.arange(fits), rng.integers(n // 2, 3 * n // 2, fits))
    return {
        "default": partial(fit_batch, X, Y),
        "weights": partial(fit_batch, X, Y, weights=rng.uniform(0.5, 2, Y.shape)),
        "5% of rows missing": partial(fit_batch, X, gaps),
        "groups of 0.5 to 1.5 times the size": partial(
            nflp.fit_groups, *single(len(keys), p), keys, n_threads=1
        ),
        "rolling windows": partial(nflp.fit_rolling, *single(fits + n - 1, p), n, n_threads=1),
        '`search="careful"`': partial(fit_batch, X, Y, search="careful"),
        "`calibrate()`": partial(
            nflp.fit(X[0], Y[0], n_threads=1).calibrate, draws=max(fits, 1000)
        ),
    }


def cases() -> Iterator[Figure]:
    for n, p, fits in [(50, 2, 2000), (200, 5, 400)]:
        for name, work in works(n, p, fits).items():
            handed_over = traced(work)[1]
            gain = np.median(
                [seconds(partial(traced, work, False)) / seconds(work) for _ in range(3)]
            )
            what = f"Speed over the general solver, {n}×{p}, {name}"
            yield Figure(what, f"{gain:.1f}; {handed_over:.2%} handed over")


def awkward(kind: str, fits: int, n: int, p: int) -> tuple[Any, Any]:
    rng = np.random.default_rng(1)
    X, Y = stack(
        fits, n, p, "10%" if kind in {"10% shifted", "rounded values", "missing rows"} else "clean"
    )
    if kind == "20% at high leverage":
        X[:, : n // 5, 0] = 10 + 0.3 * X[:, : n // 5, 0]
        Y[:, : n // 5] += rng.uniform(0, 40, (fits, 1))
    if kind == "heavy tails":
        X = rng.standard_t(3, X.shape)
        Y = 1 + X.sum(axis=2) + rng.standard_t(2, Y.shape)
    if kind == "rounded values":
        X, Y = np.round(2 * X), np.round(2 * Y)
    if kind == "missing rows":
        Y[rng.random(Y.shape) < 0.1] = np.nan
    return X, Y


def agreement() -> Iterator[Figure]:
    """Without the lanes, each entry of a batch has the bits of its single fit."""
    for n, p, fits in [
        (12, 2, 20_000),
        (50, 2, 10_000),
        (30, 5, 5000),
        (200, 5, 4000),
        (1000, 10, 400),
    ]:
        for kind in KINDS:
            work = partial(fit_batch, *awkward(kind, fits, n, p))
            (found, handed_over), (wanted, _) = traced(work), traced(work, False)
            same = np.isclose(found.params, wanted.params, 1e-6, 1e-6, equal_nan=True).all(axis=1)
            same &= np.isclose(found.sigma, wanted.sigma, 1e-6, 0, equal_nan=True)
            same &= (found.doubts == wanted.doubts) & (found.status == wanted.status)
            what = f"Same solution, doubts and status in {fits:,} fits of {n:,}×{p}, {kind}"
            value = f"{same.mean():.3%}; {handed_over:.2%} handed over"
            yield Figure(what, value, "≥ 99.9%", same.mean() >= 0.999)


if __name__ == "__main__":
    sys.exit(run_parts("lanes", __doc__, peers, cases, agreement))
