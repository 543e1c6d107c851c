"""A Dask run gives the local result, on any scheduler and for any chunks or partitions."""

import os
import signal
import time

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from batches import PER_FIT, PER_ROW, assert_identical, hold_once, quietly, stack, table
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from support import allow_doubts

import nflp


def partitioned(frame, n):
    return dd.from_pandas(frame, npartitions=n, sort=False)


def refuse(*arguments, **keywords):
    raise AssertionError("something was computed")


@pytest.mark.parametrize("chunks", [-1, (1, 2, -1), (3, 4, 7), ((1, 0, 4), (6,), (30,))])
def test_any_chunks_give_the_local_result(chunks):
    X, Y = stack((5, 6), gaps=0.05)
    local = nflp.fit_batch(X, Y)
    with dask.config.set(scheduler=refuse):
        lazy = nflp.dask.fit_batch(X, da.from_array(Y, chunks))
        values = [getattr(lazy, name) for name in PER_FIT + PER_ROW]
    assert_identical(lazy.compute(), local)
    for name, value, found in zip(PER_FIT + PER_ROW, values, dask.compute(*values), strict=True):
        assert (value.shape, value.dtype) == (found.shape, found.dtype)
        assert_array_equal(found, getattr(local, name), strict=True)
    assert_frame_equal(lazy.to_frame().compute().sort_index(), local.to_frame())


def test_lazy_predictors_and_weights_broadcast():
    rng = np.random.default_rng(1)
    X, Y, w = rng.normal(size=(6, 30, 2)), stack((4, 1))[1], rng.uniform(1, 2, (6, 30))
    lazy = nflp.dask.fit_batch(
        da.from_array(X, (4, 10, 1)), da.from_array(Y, 3), weights=w, per_row=True, seed=3
    )
    assert_identical(
        lazy.compute(), nflp.fit_batch(X, Y, weights=w, seed=3), names=PER_FIT + PER_ROW
    )


@pytest.mark.parametrize("shape", [(), (0,), (1,), (7,)])
def test_edge_shapes_and_forms_of_x(shape):
    X, Y = stack(shape)
    with_ones = np.c_[np.ones(30), X]
    for x, intercept in [(None, True), (X[:, 0], True), (with_ones, False)]:
        lazy_x = None if x is None else da.from_array(x, 10)
        with dask.config.set(scheduler=refuse):
            lazy = nflp.dask.fit_batch(lazy_x, da.from_array(Y, 3), intercept=intercept)
        local = nflp.fit_batch(x, Y, intercept=intercept)
        assert lazy.names == local.names
        assert_identical(lazy.compute(), local)
        assert_array_equal(lazy.sigma.compute(), local.sigma)
        assert_array_equal(lazy.params.compute(), local.params)


def test_masks_and_column_names_are_kept():
    X, Y = stack((6,), gaps=0.1)
    masked = da.ma.masked_equal(da.from_array(np.nan_to_num(Y, nan=-999), (2, 10)), -999)
    frame = pd.DataFrame(X, columns=["dose", "age"])
    found = nflp.dask.fit_batch(frame, masked).compute()
    assert_frame_equal(found.params, nflp.fit_batch(frame, Y).params, check_exact=True)


def test_it_is_a_dask_collection_that_warns_once():
    X, Y = stack((8,))
    Y[[0, 7]] = np.nan
    lazy = nflp.dask.fit_batch(X, da.from_array(Y, (2, -1)))
    with pytest.warns(nflp.FitWarning, match="2 of 8 fits") as caught:
        found, mean = dask.compute(lazy.persist(), da.nanmean(lazy.sigma))
    assert len(caught) == 1
    assert mean == pytest.approx(np.nanmean(found.sigma))
    assert found._state.settings.n_threads == 1
    with pytest.raises(ValueError, match="per_row=True"):
        _ = found.outliers
    with pytest.raises(AttributeError, match=r"call \.compute\(\) first"):
        lazy.adjusted_pvalues()


def test_bad_calls_fail_before_anything_is_computed():
    X, Y = stack((4,))
    Y = da.from_array(Y, 2)
    with dask.config.set(scheduler=refuse):
        with pytest.raises(ValueError, match="transposed"):
            nflp.dask.fit_batch(X, Y.T)
        with pytest.raises(ValueError, match="compute_chunk_sizes"):
            nflp.dask.fit_batch(X, Y[Y[:, 0] > 0])
        with pytest.raises(TypeError, match="text"):
            nflp.dask.fit_batch(X, Y.astype("U5"))
        with pytest.raises(TypeError, match="n_starts"):
            nflp.dask.fit_batch(X, Y, nstarts=3)


@pytest.mark.parametrize("n_partitions", [1, 5])
@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x + f", "y ~ 0 + f + I(x * scale)", "y ~ ."])
def test_groups_give_the_local_result(formula, n_partitions):
    scale = 3.0  # noqa: F841 (the formula reads it)
    frame = table([60, 90, 75]).sort_values("f")  # so that most partitions lack a level
    local = nflp.lm_groups(formula, frame, by="g", weights="w")
    data = partitioned(frame, n_partitions)
    lazy = nflp.dask.lm_groups(formula, data, by="g", weights="w", per_row=True).persist()
    found = lazy.compute()
    assert found.names == lazy.names == local.names
    assert_identical(found, local, names=PER_FIT + PER_ROW)
    assert_series_equal(found.resid, local.resid)
    assert_frame_equal(lazy.to_frame().compute().sort_index(), local.to_frame())
    assert_series_equal(lazy.outliers.compute().sort_index(), local.outliers.sort_index())
    assert_series_equal(found.predict(frame.head()), local.predict(frame.head()))


def test_bad_groups_and_several_keys():
    frame = table([80, 80, 80, 1, 80])
    frame["h"] = pd.Categorical(np.where(frame.w > 2, "z", "y"), ["z", "y", "x"])
    frame["f"] = pd.Categorical(frame.f, ["c", "unused", "b", "a"])
    frame = frame[(frame.g != 1) | (frame.f != "c")]
    frame = frame.assign(x=frame.x.where(frame.g != 2, 1.0), g=frame.g.where(frame.w > 1.1))
    frame.loc[(frame.g == 0) & (frame.x > 0), "g"] = -0.0
    with pytest.warns(nflp.FitWarning) as locally:
        local = nflp.lm_groups("y ~ x + f", frame, by=["h", "g"])
    with pytest.warns(nflp.FitWarning) as lazily:
        found = nflp.dask.lm_groups("y ~ x + f", partitioned(frame, 16), by=["h", "g"]).compute()
    assert [str(w.message) for w in lazily] == [str(w.message) for w in locally]
    assert_frame_equal(found.to_frame(), local.to_frame(), check_exact=True)


@pytest.mark.parametrize("varies_late", [False, True])
def test_collinearity_is_judged_on_the_whole_table(varies_late):
    frame = table([40, 40, 40]).sort_values("g")
    frame["z"] = np.where((frame.g == 2) & varies_late, frame.w, 2 * frame.x)
    local = quietly(nflp.lm_groups, "y ~ x + z", frame, by="g")
    found = quietly(nflp.dask.lm_groups("y ~ x + z", partitioned(frame, 6), by="g").compute)
    assert found.params["x"].isna().tolist() == [varies_late, varies_late, False]
    assert_identical(found, local)


def test_empty_partitions_and_keys_that_are_text():
    frame = table([50, 50]).sort_values("w").assign(g=lambda t: t.g.map({0: "q", 1: "p"}))
    data = partitioned(frame, 5)
    lazy = nflp.dask.lm_groups("y ~ x + f", data[data.w > 1.8], by="g")
    local = nflp.lm_groups("y ~ x + f", frame[frame.w > 1.8], by="g")
    assert lazy.compute().groups.tolist() == ["p", "q"]
    assert_identical(lazy.compute(), local)
    assert lazy.params.compute().sort_index().to_dict() == local.params.to_dict()


def test_the_index_may_hold_the_keys():
    frame = table([50, 50, 50]).set_index("g")
    local = nflp.lm_groups("y ~ x", frame, by="g")
    assert_identical(local, nflp.lm_groups("y ~ x", frame.reset_index(), by="g"))
    found = nflp.dask.lm_groups("y ~ x", partitioned(frame, 3), by="g").compute()
    assert_frame_equal(found.to_frame(), local.to_frame(), check_exact=True)


@pytest.mark.parametrize(
    ("formula", "keywords", "words"),
    [
        ("y ~ center(x)", {}, r"center\(x\) depends on other rows"),
        ("y ~ I(x - x.mean())", {}, "would differ between the partitions"),
        ("y ~ I(x.cumsum())", {}, "depends on other rows"),
        ("y ~ I(x.groupby(f).ffill())", {}, "depends on other rows"),
        ("I(y / y.max()) ~ x", {}, "would differ between the partitions"),
        ("y ~ xx", {}, "no column 'xx'"),
        ("y ~ x", {"by": "G"}, "no column 'G'"),
        ("y ~ x", {"weights": "ww"}, "no column 'ww'"),
    ],
)
def test_what_partitions_cannot_share_is_refused(formula, keywords, words):
    with pytest.raises(ValueError, match=words):
        nflp.dask.lm_groups(formula, partitioned(table([30, 30]), 2), **{"by": "g", **keywords})


@pytest.fixture(scope="module")
def client():
    with (
        # By default the cluster gives up a worker that takes more than 15 s to start again.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "600s"}),
        LocalCluster(
            host="127.0.0.1",
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_worker_processes_give_the_local_groups(client):
    frame = table([50] * 12)
    with client.as_current(), dask.config.set(scheduler=client):
        found = nflp.dask.lm_groups("y ~ np.tanh(x) + f", partitioned(frame, 4), by="g").compute()
    assert_identical(found, nflp.lm_groups("y ~ np.tanh(x) + f", frame, by="g"))


def compute_losing_a_worker(client, lazy, folder):
    client.wait_for_workers(2, timeout=300)
    workers = set(client.run(os.getpid).values())
    future, deadline = client.compute(lazy), time.monotonic() + 120
    while not (folder / "held").exists():
        assert not future.done()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    victim = int((folder / "held").read_text())
    assert victim in workers
    os.kill(victim, signal.SIGTERM)
    result = future.result(timeout=300)
    assert victim not in client.run(os.getpid).values()
    return result


@allow_doubts
def test_the_loss_of_a_worker_midway_changes_nothing(client, tmp_path):
    X, Y = stack((240,), gaps=0.05)

    def load(block, block_id=None):
        if block_id[0] == 6:
            hold_once(tmp_path)
        return block

    chunks = da.from_array(Y, (20, -1)).map_blocks(load, meta=Y[:0, :0])
    found = compute_losing_a_worker(client, nflp.dask.fit_batch(X, chunks), tmp_path)
    assert_identical(found, nflp.fit_batch(X, Y))


def test_the_loss_of_a_worker_during_the_shuffle_changes_no_group(client, tmp_path):
    frame = table([50] * 12)

    def load(part, partition_info=None):
        if partition_info["number"] == 3 and (tmp_path / "surveyed").exists():
            hold_once(tmp_path)
        return part

    data = partitioned(frame, 6)
    data = data.map_partitions(load, meta=data)
    with client.as_current(), dask.config.set(scheduler=client):
        lazy = nflp.dask.lm_groups("y ~ x + f", data, by="g", per_row=True)
    (tmp_path / "surveyed").touch()
    # Outside the block, since no worker can start again while the settings hold a client.
    found = compute_losing_a_worker(client, lazy, tmp_path)
    assert_identical(found, nflp.lm_groups("y ~ x + f", frame, by="g"), names=PER_FIT + PER_ROW)
