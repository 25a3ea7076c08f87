"""The six feature models. Inputs and pressures reach them standardised.

scikit-learn is imported where it is used, so that listing the estimators on a page does not load it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.estimators.interface import Weights
from estimation.estimators.learned import arrays
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.statistics.regression.folds import splits
from studies.validation.statistics.regression.ridge import ridge_path, ridge_paths

Parameters = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Learner:
    name: str
    title: str
    build: Callable[[Parameters, int], Any]  # a scikit-learn regressor, given the seed
    untuned: Callable[[FloatArray, FloatArray, np.ndarray, int], Parameters]  # from inputs, targets, subjects, seed
    ranges: Mapping[str, tuple[float, float]]  # searched on a log scale; whole numbers where the ends are
    export: Callable[[Any], Weights]
    predict: Callable[[Weights, FloatArray], FloatArray]
    # Untuned, for a column of targets each. It saves the work that the pressures share.
    fit_together: Callable[[FloatArray, FloatArray, np.ndarray, int], list[Weights]] | None = None


def _ridge(parameters: Parameters, _seed: int) -> Any:
    from sklearn.linear_model import Ridge

    return Ridge(**parameters)


def _ridges(inputs: FloatArray, targets: FloatArray, subjects: np.ndarray, seed: int) -> list[Weights]:
    fits = ridge_paths(inputs, targets, subjects, seed)
    return [{"slopes": each.slopes.copy(), "intercept": np.array(each.intercept)} for each in fits]


def _lasso(parameters: Parameters, _seed: int) -> Any:
    from sklearn.linear_model import Lasso

    return Lasso(**parameters, precompute=True)


def _lasso_penalty(inputs: FloatArray, targets: FloatArray, subjects: np.ndarray, seed: int) -> Parameters:
    from sklearn.linear_model import LassoCV

    folds = splits(subjects, seed)
    return {
        "alpha": float(LassoCV(alphas=np.logspace(0, -3, 13), cv=folds).fit(inputs, targets).alpha_) if folds else 1
    }


def _svr(parameters: Parameters, _seed: int) -> Any:
    from sklearn.svm import SVR

    return SVR(**parameters)


def _adaboost(parameters: Parameters, seed: int) -> Any:
    from sklearn.ensemble import AdaBoostRegressor
    from sklearn.tree import DecisionTreeRegressor

    tree = DecisionTreeRegressor(max_depth=parameters["depth"])
    return AdaBoostRegressor(
        tree, n_estimators=parameters["trees"], learning_rate=parameters["rate"], random_state=seed
    )


def _forest(parameters: Parameters, seed: int) -> Any:
    from sklearn.ensemble import RandomForestRegressor

    return RandomForestRegressor(**parameters, max_depth=arrays.DEEPEST_TREE, random_state=seed)


def _mlp(parameters: Parameters, seed: int) -> Any:
    from sklearn.neural_network import MLPRegressor

    # Its early stopping would hold out rows and not subjects, so the penalty alone restrains it.
    return MLPRegressor(
        hidden_layer_sizes=[parameters["width"]], alpha=parameters["alpha"], learning_rate_init=0.01, random_state=seed
    )


LEARNERS = (
    Learner(
        "ridge",
        "Ridge regression",
        _ridge,
        lambda *training: {"alpha": ridge_path(*training).penalty},
        {"alpha": (0.1, 1e6)},
        arrays.of_linear,
        arrays.linear,
        _ridges,
    ),
    Learner("lasso", "Lasso", _lasso, _lasso_penalty, {"alpha": (1e-3, 1.0)}, arrays.of_linear, arrays.linear),
    Learner(
        "svr",
        "Support vector regression",
        _svr,
        lambda inputs, *_: {"C": 1.0, "epsilon": 0.1, "gamma": 1 / inputs.shape[1]},
        {"C": (0.03, 100.0), "epsilon": (0.01, 1.0), "gamma": (1e-4, 1.0)},
        arrays.of_kernel,
        arrays.kernel,
    ),
    Learner(
        "adaboost",
        "AdaBoost",
        _adaboost,
        lambda *_: {"depth": 3, "trees": 50, "rate": 1.0},
        {"depth": (1, 8), "trees": (20, 200), "rate": (0.01, 1.0)},
        arrays.of_boosted,
        arrays.boosted,
    ),
    Learner(
        "random-forest",
        "Random forest",
        _forest,
        lambda *_: {"min_samples_leaf": 5, "max_features": 1 / 3},
        {"min_samples_leaf": (1, 50), "max_features": (0.05, 1.0)},
        arrays.of_forest,
        arrays.forest,
    ),
    Learner(
        "mlp",
        "Multilayer perceptron",
        _mlp,
        lambda *_: {"width": 32, "alpha": 10.0},
        {"width": (8, 128), "alpha": (0.01, 300.0)},
        arrays.of_network,
        arrays.network,
    ),
)
