"""The options `time` and `ar` in a formula's fit, where they may name columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nflp._data.design import Design
from nflp._data.keys import Grouping
from nflp._data.serial import read_times, with_series
from nflp._data.table import Table

from .model import cluster_columns


def design_in_time(
    design: Design, data: Any, options: Mapping[str, Any], grouping: Grouping | None = None
) -> Design:
    """Return the design with its times and units, if the options ask for them."""
    if (time := options.get("time")) is None and not options.get("ar"):
        return design
    table, times = Table(data), None
    if isinstance(time, str):
        times = read_times(table.keys([time])[0][1], table.n_rows, name=time)
    elif time is not None:
        times = read_times(time, table.n_rows, design.index if table.is_labelled else None)
    given = dict(options)
    if names := cluster_columns(cluster := options.get("cluster")):
        keys = dict(table.keys(names))
        ways = [cluster] if isinstance(cluster, str) else cluster or ()
        given["cluster"] = [keys[way] if isinstance(way, str) else way for way in ways]
    design, schema = with_series(design, design.schema, times, given, design.index, grouping)
    return replace(design, schema=schema)
