"""Absorbed effects, with every dummy written out. This part is not in the paper."""

import numpy as np

from .estimator import Estimate, _whiten
from .sandwich import bread, scores


def dummies(factors):
    """A column for each level of each factor, in the order of their keys."""
    return np.column_stack([np.equal.outer(keys, np.unique(keys)) for keys in factors]) * 1.0


def lone_rows(factors):
    """The rows that have a level to themselves, at once or when other such rows are gone."""
    levels = dummies(factors)
    lone = np.zeros(len(levels), dtype=bool)
    while (more := ~lone & levels[:, levels[~lone].sum(axis=0) == 1].any(axis=1)).any():
        lone |= more
    return lone


def independent_columns(matrix):
    """The columns that are no combination of earlier ones."""
    kept, basis = [], np.empty((len(matrix), 0))
    for j, column in enumerate(matrix.T):
        rest = column - basis @ (basis.T @ column)
        if np.linalg.norm(rest) > 1e-8 * np.linalg.norm(column):
            kept.append(j)
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return kept


def explicit_design(X, factors):
    """X, and then as many dummies as are identified."""
    levels = dummies(factors)
    return np.column_stack([X, levels[:, independent_columns(levels)]])


def explicit_estimate(design, fitted, sigma, omega):
    """The point of the explicit model that has these fitted values."""
    return Estimate(np.linalg.lstsq(design, fitted, rcond=None)[0], sigma, omega)


def slope_covariance(design, y, estimate, k, clusters, weights=None):
    """The clustered sandwich of the first k coefficients, without a factor for small samples."""
    design, y = _whiten(design, y, weights)
    sums = dummies([clusters]).T @ scores(design, y, estimate)
    if estimate.omega == 1:
        errors = estimate.sigma * np.linalg.solve(design.T @ design, sums[:, :-2].T)
    else:
        errors = np.linalg.solve(bread(design, y, estimate), sums.T)
    return errors[:k] @ errors[:k].T
