"""Draws the time of one fit against the size of the problem."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

STYLES = {"nflp": {"color": "black", "linewidth": 2.5}, "lstsq": {"color": "grey", "ls": "--"}}


def draw(sizes: list[str], times: dict[str, list[float]], path: Path) -> None:
    """`times` holds each method's seconds at each size, and NaN where it was not run."""
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for name, own in times.items():
        axes.semilogy(sizes, own, marker="o", markersize=4, label=name, **STYLES.get(name, {}))
    axes.set(xlabel="rows × coefficients", ylabel="seconds for one fit, on one thread")
    axes.tick_params(axis="x", labelsize=8)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100)
