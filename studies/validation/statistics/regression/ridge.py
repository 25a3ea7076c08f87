"""Ridge's penalty, chosen on held-out subjects. One decomposition serves every candidate."""

from dataclasses import dataclass

import numpy as np

from studies.validation.statistics.regression.folds import splits

_PENALTIES = np.logspace(-1, 6, 15)


@dataclass(frozen=True, slots=True)
class RidgeFit:
    penalty: float
    slopes: np.ndarray
    intercept: float


def ridge_path(inputs: np.ndarray, targets: np.ndarray, subjects: np.ndarray, seed: int) -> RidgeFit:
    return ridge_paths(inputs, targets[:, None], subjects, seed)[0]


def ridge_paths(inputs: np.ndarray, targets: np.ndarray, subjects: np.ndarray, seed: int) -> list[RidgeFit]:
    """For each column of `targets`. One subject leaves nothing to choose on, so the heaviest penalty applies."""
    size = inputs.shape[1]
    beside = np.column_stack([targets, np.ones(len(targets))])
    products = [_products(inputs[held], beside[held]) for _, held in splits(subjects, seed)]
    total = np.sum(products, axis=0) if products else _products(inputs, beside)
    errors = np.zeros((targets.shape[1], len(_PENALTIES)))
    for product in products:
        for column, lines in enumerate(_solve(total - product, size)):
            errors[column] += np.sum(lines * (product @ lines), axis=0)
    fits = []
    for error, lines in zip(errors, _solve(total, size), strict=True):
        best = int(error.argmin()) if products else -1
        fits.append(RidgeFit(float(_PENALTIES[best]), lines[:size, best], float(lines[-1, best])))
    return fits


def _products(inputs: np.ndarray, beside: np.ndarray) -> np.ndarray:
    across = inputs.T @ beside
    return np.block([[inputs.T @ inputs, across], [across.T, beside.T @ beside]])


def _solve(products: np.ndarray, size: int) -> list[np.ndarray]:
    """From the sums of products of `size` inputs, the targets and 1.

    For each target, a column for each penalty: the weights of all of those that give its residual.
    """
    count = products[-1, -1]
    means = products[-1, :-1] / count
    centred = products[:-1, :-1] - count * np.outer(means, means)
    variances, axes = np.linalg.eigh(centred[:size, :size])
    solutions = []
    for target in range(size, len(means)):
        lines = np.zeros((len(products), len(_PENALTIES)))
        lines[:size] = axes @ ((axes.T @ centred[:size, target])[:, None] / (variances[:, None] + _PENALTIES))
        lines[target], lines[-1] = -1, means[target] - means[:size] @ lines[:size]
        solutions.append(lines)
    return solutions
