"""Means and scales of columns that have gaps."""

import numpy as np


def mean_of_known(rows: np.ndarray) -> np.ndarray:
    """Each column's, over the rows that have it; NaN where none does."""
    counts = np.isfinite(rows).sum(axis=0)
    return np.nansum(rows, axis=0) / np.where(counts, counts, np.nan)


def standardised(inputs: np.ndarray, train: np.ndarray) -> np.ndarray:
    """By the mean and SD of the rows to train on. What is missing, or never varies, becomes 0."""
    mean = mean_of_known(inputs[train])
    sd = np.sqrt(mean_of_known((inputs[train] - mean) ** 2))
    return np.nan_to_num((inputs - mean) / np.where(sd > 1e-9, sd, np.inf))
