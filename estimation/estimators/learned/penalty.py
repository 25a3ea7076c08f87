"""Ridge's penalty, chosen on held-out subjects. One decomposition serves every candidate."""

from dataclasses import dataclass

import numpy as np

from estimation.estimators.folds import splits
from studies.formats.waveforms.waveform import FloatArray

_PENALTIES = np.logspace(-1, 6, 15)


@dataclass(frozen=True, slots=True)
class RidgeFit:
    penalty: float
    slopes: FloatArray
    intercept: float


def ridge_path(inputs: FloatArray, targets: FloatArray, subjects: np.ndarray, seed: int) -> RidgeFit:
    """With one subject there is nothing to choose on, and the heaviest penalty applies."""
    rows = np.column_stack([inputs, targets, np.ones(len(targets))])
    held_out = [rows[held] for _, held in splits(subjects, seed)]
    products = [each.T @ each for each in held_out]
    total = np.sum(products, axis=0) if products else rows.T @ rows
    errors = np.zeros(len(_PENALTIES))
    for held, product in zip(held_out, products, strict=True):
        slopes, intercepts = _solve(total - product)
        errors += np.sum((held[:, :-2] @ slopes + intercepts - held[:, -2:-1]) ** 2, axis=0)
    best = int(errors.argmin()) if products else -1
    slopes, intercepts = _solve(total)
    return RidgeFit(float(_PENALTIES[best]), slopes[:, best], float(intercepts[best]))


def _solve(products: FloatArray) -> tuple[FloatArray, FloatArray]:
    """From the sums of products of the inputs, the target and 1: slopes and an intercept for each penalty."""
    count = products[-1, -1]
    means = products[-1, :-1] / count
    centred = products[:-1, :-1] - count * np.outer(means, means)
    variances, axes = np.linalg.eigh(centred[:-1, :-1])
    slopes = axes @ ((axes.T @ centred[:-1, -1])[:, None] / (variances[:, None] + _PENALTIES))
    return slopes, means[-1] - means[:-1] @ slopes
