"""Cross-validation in which no subject is on both sides."""

from collections.abc import Iterable

import numpy as np

FOLDS = 5


def assign_folds(subjects: Iterable[str], seed: int, count: int = FOLDS) -> dict[str, int]:
    ordered = sorted(set(subjects))
    places = np.random.default_rng(seed).permutation(len(ordered))
    return {subject: int(place) % count for subject, place in zip(ordered, places, strict=True)}


def splits(subjects: np.ndarray, seed: int, count: int = FOLDS) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rows to train on and the rows held out, given each row's subject. There are none below two subjects."""
    fold_of = assign_folds(subjects.tolist(), seed, count)
    folds = np.array([fold_of[subject] for subject in subjects.tolist()])
    if len(fold_of) < 2:
        return []
    return [(np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in np.unique(folds)]
