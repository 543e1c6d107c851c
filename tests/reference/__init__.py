"""The N-FLP estimator as Desgagné (2019) states it, in plain NumPy and SciPy.

This is the tests' oracle. It shares no code with the package and puts clarity before speed. A
design X here holds its own column of ones, and has full rank.
"""

from .estimator import Estimate, choose, distance, distinct, em_step, fit, probabilities, run, solve
from .mixture import cutoff, flp_pdf, g, g_inverse, nflp_pdf, normal_prob, tail_index
from .start import least_squares, rewls, s_estimate

__all__ = [
    "Estimate",
    "choose",
    "cutoff",
    "distance",
    "distinct",
    "em_step",
    "fit",
    "flp_pdf",
    "g",
    "g_inverse",
    "least_squares",
    "nflp_pdf",
    "normal_prob",
    "probabilities",
    "rewls",
    "run",
    "s_estimate",
    "solve",
    "tail_index",
]
