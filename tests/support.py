"""Data sets that several test modules use, with their known fits. Rows count from 0."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
# For tests of other matters, whose data are awkward on purpose, or are doubted by chance.
allow_doubts = pytest.mark.filterwarnings(
    "ignore:(unequal spread|many outliers|curved trend|skewed errors|the careful search prefers"
    "|.* fits have .doubts):nflp.FitWarning"
)


class Known(NamedTuple):
    omega: float
    params: tuple
    sigma: float
    outliers: tuple


CLASSIC = {
    "stackloss": Known(
        0.807835, (-37.589028, 0.799165, 0.573495, -0.067819), 1.247921, (0, 2, 3, 20)
    ),
    "starsCYG": Known(0.874566, (-8.151503, 2.969159), 0.348366, (6, 8, 10, 19, 29, 33)),
    "telef": Known(0.666279, (-5.165874, 0.108488), 0.096816, tuple(range(13, 21))),
    "hbk": Known(0.866667, (-0.180462, 0.081379, 0.039902, -0.051666), 0.557204, tuple(range(10))),
    "wood": Known(
        0.8,
        (0.377334, 0.217381, -0.085009, -0.564295, -0.400331, 0.607448),
        0.007451,
        (3, 5, 7, 18),
    ),
}
B_FIT = Known(28 / 30, (0.8659527, 2.0009918), 0.7627699, (3, 17))


def load_classic(name):
    """Return X and y of a data set in CLASSIC."""
    table = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1)
    return table[:, 1:], table[:, 0]


def load_triathletes():
    """Return male (0 or 1), height and weight of the synthetic stand-in for the paper's data."""
    with (DATA / "triathletes_standin.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    return np.array([(r["sex"] == "male", float(r["height"]), float(r["weight"])) for r in rows]).T


def noise(n):
    """Return sin(i²) for i = 1..n: errors within ±1 that need no random generator."""
    return np.sin(np.arange(1.0, n + 1) ** 2)


def data_b():
    """Return x and y of the synthetic set B: 30 rows near 1 + 2x, two of them outliers."""
    x = np.arange(1.0, 31)
    y = 1 + 2 * x + noise(30)
    y[[3, 17]] += 9, 15
    return x, y
