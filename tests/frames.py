"""Synthetic tables for the tests of formulas and inference."""

import numpy as np
import pandas as pd
from support import data_b, noise


def frame_b():
    """The set B, with a factor g, a column z and weights w, none of which affects y."""
    x, y = data_b()
    return pd.DataFrame(
        {"x": x, "y": y, "g": list("abc") * 10, "z": np.cos(x**3), "w": 1 + x % 3 / 2}
    )


def clean_frame(n=60):
    """Unbalanced factors and bounded errors, so that no row is an outlier."""
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(
        {
            "x": rng.uniform(1, 5, n),
            "z": rng.uniform(-1, 1, n),
            "g": rng.choice(list("abc"), n, p=[0.45, 0.3, 0.25]),
            "h": rng.choice(["u", "v"], n),
            "w": rng.uniform(0.8, 1.25, n),
        }
    )
    return frame.assign(y=1 + 0.4 * frame.x + 0.5 * (frame.g == "b") + noise(n))
