"""How pressure changes with some inputs within a subject: a linear mixed model with a random slope for each input."""

import numpy as np

from studies.validation.statistics.regression.folds import splits
from studies.validation.statistics.regression.scaling import mean_of_known

Weights = dict[str, np.ndarray]

_MOST_SDS = 6  # so that one wild input cannot run away with an estimate
# A penalty is in readings: fitted to that many, a slope is shrunk by half.
_MAIN_PENALTIES = np.array([0.1, 3, 30, 1e9])
_MINOR_PENALTIES = np.array([3, 30, 300, 1e9])
_OWN_PENALTIES = np.array([1e9, 100, 30, 10, 3, 1])


def fit_slopes(inputs: np.ndarray, pressures: np.ndarray, subjects: np.ndarray, main: int, seed: int) -> Weights:
    """The first `main` inputs are expected to matter. The others have a penalty of their own, which may drop them.

    A subject's level plays no part, only each reading's distance from it.
    """
    subject = np.unique(subjects, return_inverse=True)[1]
    changes = _centred(inputs, subject)
    sds = np.sqrt(np.nan_to_num(mean_of_known(changes**2)))
    sds = np.where(sds > 1e-9, sds, np.inf)
    plain = np.nan_to_num(changes / sds).clip(-_MOST_SDS, _MOST_SDS)
    weights = {"sds": sds, "covariance": plain.T @ plain / len(plain)}
    scaled = _scaled(weights, changes)
    slopes, own_penalties = np.zeros((inputs.shape[1], 2)), np.full(2, _OWN_PENALTIES[0])
    for column in (0, 1):
        if (known := np.isfinite(pressures[:, column])).any():
            rows = _centred(np.column_stack([scaled, pressures[:, column]])[known], subject[known])
            products = _sums(rows[:, :, None] * rows[:, None, :], subject[known])
            slopes[:, column] = _shared_slopes(products, main, seed)
            freedom = known.sum() - len(np.unique(subject[known]))
            own_penalties[column] = _own_penalty(products, slopes[:, column], freedom)
    return {**weights, "slopes": slopes, "own_penalties": own_penalties}


def own_slopes(weights: Weights, inputs: np.ndarray, pressures: np.ndarray) -> np.ndarray:
    """Other subjects' slopes, drawn towards this one's as far as these readings differ from one another."""
    slopes = weights["slopes"].copy()
    if len(inputs) < 2:
        return slopes
    scaled = _scaled(weights, inputs - mean_of_known(inputs))
    for column, penalty in enumerate(weights["own_penalties"]):
        if (known := np.isfinite(pressures[:, column])).any():
            x = scaled[known] - scaled[known].mean(axis=0)
            residuals = pressures[known, column] - x @ slopes[:, column]
            slopes[:, column] += np.linalg.solve(x.T @ x + penalty * np.eye(len(slopes)), x.T @ residuals)
    return slopes


def pressure_changes(weights: Weights, slopes: np.ndarray, input_changes: np.ndarray) -> np.ndarray:
    return _scaled(weights, input_changes) @ slopes


def _scaled(weights: Weights, changes: np.ndarray) -> np.ndarray:
    """A missing change is the one that usually goes with the known ones."""
    scaled, covariance = (changes / weights["sds"]).clip(-_MOST_SDS, _MOST_SDS), weights["covariance"]
    gaps = np.isnan(scaled)
    if not gaps[:, np.isfinite(weights["sds"])].any() or len(covariance) == 1:
        return np.where(gaps, 0, scaled)
    for gap in np.unique(gaps[gaps.any(axis=1)], axis=0):
        rows, known = (gaps == gap).all(axis=1), ~gap
        among_known = covariance[known][:, known] + 1e-3 * np.eye(known.sum())
        scaled[np.ix_(rows, gap)] = scaled[rows][:, known] @ np.linalg.solve(among_known, covariance[known][:, gap])
    return scaled


def _sums(values: np.ndarray, subject: np.ndarray) -> np.ndarray:
    sums = np.zeros((subject.max() + 1, *values.shape[1:]))
    np.add.at(sums, subject, values)
    return sums


def _centred(values: np.ndarray, subject: np.ndarray) -> np.ndarray:
    counts = _sums(np.isfinite(values).astype(float), subject)
    return values - (_sums(np.nan_to_num(values), subject) / np.maximum(counts, 1))[subject]


def _shared_slopes(products: np.ndarray, main: int, seed: int) -> np.ndarray:
    """Ridge regression from each subject's sums of products, with the penalties that suit held-out subjects best."""
    is_main, total = np.arange(products.shape[1] - 1) < main, products.sum(axis=0)
    candidates: list[np.ndarray] = [
        np.where(is_main, one, other) for one in _MAIN_PENALTIES.tolist() for other in _MINOR_PENALTIES.tolist()[::-1]
    ]
    held_out = [products[held].sum(axis=0) for _, held in splits(np.arange(len(products)), seed)]

    def error(penalties: np.ndarray) -> float:
        return sum(float(_squares(held, _ridge(total - held, penalties))) for held in held_out)

    return _ridge(total, min(candidates, key=error))


def _ridge(products: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    return np.linalg.solve(products[:-1, :-1] + np.diag(penalties), products[:-1, -1]).astype(np.float64)


def _squares(products: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The sum of the squared residuals."""
    line = np.append(slopes, -1)
    return line @ products @ line


def _own_penalty(products: np.ndarray, slopes: np.ndarray, freedom: int) -> float:
    """The variance of the noise over that of the subjects' slopes, by maximum likelihood."""
    spreads, axes = np.linalg.eigh(products[:, :-1, :-1])
    pulls = np.einsum("sij,si->sj", axes, products[:, :-1, -1] - products[:, :-1, :-1] @ slopes)
    squares = float(_squares(products.sum(axis=0), slopes))

    def deviance(penalty: float) -> float:
        left = squares - np.sum(pulls**2 / (spreads + penalty))
        return float(freedom * np.log(max(left, 1e-9)) + np.log1p(spreads / penalty).sum())

    return float(min(_OWN_PENALTIES, key=deviance))
