"""Scaling, imputing and Bayesian tuning. They are given training subjects only."""

from typing import Any

import numpy as np

from estimation.estimators.interface import Context
from estimation.estimators.learned.learners import Learner, Parameters
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.statistics.regression.folds import splits

_MOST_SDS = 5
_INNER_FOLDS = 3


def tamed(standardised: FloatArray) -> FloatArray:
    """A missing value becomes the training mean, and one wild feature cannot run away with an estimate."""
    clipped = np.clip(standardised, -_MOST_SDS, _MOST_SDS)
    clipped[np.isnan(clipped)] = 0
    return clipped


def pipeline(*last_steps: Any) -> Any:
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer, StandardScaler

    return make_pipeline(StandardScaler(), FunctionTransformer(tamed), *last_steps)


def tune(
    learner: Learner, start: Parameters, inputs: FloatArray, targets: FloatArray, subjects: np.ndarray, context: Context
) -> Parameters:
    """The parameters with the lowest MAE on held-out subjects. `start` is the first trial."""
    if not context.settings.trials or not (folds := splits(subjects, context.seed, _INNER_FOLDS)):
        return start
    import optuna

    def error(trial: optuna.Trial) -> float:
        parameters = {
            name: trial.suggest_int(name, low, int(high), log=True)
            if isinstance(low, int)
            else trial.suggest_float(name, low, high, log=True)
            for name, (low, high) in learner.ranges.items()
        }
        total = 0.0
        for train, held in folds:
            context.tick()
            model = pipeline(learner.build(parameters, context.seed)).fit(inputs[train], targets[train])
            total += np.abs(model.predict(inputs[held]) - targets[held]).sum()
        return total / len(targets)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    search = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=context.seed))
    search.enqueue_trial(start)
    search.optimize(error, n_trials=context.settings.trials)
    return search.best_params
