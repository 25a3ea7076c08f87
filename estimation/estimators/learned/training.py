"""A feature model as an estimator."""

import warnings
from collections.abc import Sequence
from functools import partial
from itertools import compress

import numpy as np

from estimation.estimators.cases import Case, Need, Reading, cases_of, pressures_in, table
from estimation.estimators.interface import Context, Estimator, Weights
from estimation.estimators.learned.learners import LEARNERS, Learner
from estimation.estimators.learned.tuning import tamed, tune
from estimation.estimators.settings import CHANNELS, Settings
from estimation.signals.catalogue import FEATURES, Feature
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.statistics.regression.scaling import mean_of_known

_PRESSURES = ("sbp", "dbp")
_MOST_SHUFFLED = 400  # readings of a fold; more would cost time and change little


def _features(settings: Settings) -> list[Feature]:
    channels = set(settings.channels.split("+") if settings.channels else CHANNELS)
    return [each for each in FEATURES if each.channels <= channels and (each.scale_free or not settings.scale_free)]


def _needs(settings: Settings) -> list[Need]:
    features = _features(settings)
    if not settings.channels:
        return [Need("waveform features", tuple(each.name for each in features))]
    # An ECG by itself gives only the heart rate, which names no channel.
    return [
        Need(f"{channel} features", tuple(each.name for each in features if channel in each.channels) or ("hr_bpm",))
        for channel in settings.channels.split("+")
    ]


@np.errstate(invalid="ignore", divide="ignore")  # scaling a feature that an inner fold lacks
def _train(learner: Learner, readings: Sequence[Reading], context: Context) -> Weights:
    cases, pressures = cases_of(readings), pressures_in(readings)
    names = _known_in(cases, [each.name for each in _features(context.settings)] + list(context.settings.facts))
    inputs = table(cases, names)
    means, sds = _means_and_sds(inputs)
    prepared, subjects = tamed((inputs - means) / sds), np.array([case.subject.code for case in cases])
    weights = {"names": np.array(names), "means": means, "sds": sds}
    scales = np.column_stack(_means_and_sds(pressures))
    targets = (pressures - scales[:, 0]) / scales[:, 1]
    context.tick()
    if learner.fit_together and not context.settings.trials and np.isfinite(targets).all():
        fits = learner.fit_together(prepared, targets, subjects, context.seed)
    else:
        fits = [_fit(learner, inputs, prepared, each, subjects, context) for each in targets.T]
    for pressure, fit, scale in zip(_PRESSURES, fits, scales, strict=True):
        if fit:
            weights |= {f"{pressure}.{name}": each for name, each in {**fit, "mmhg": scale}.items()}
    return weights


def _known_in(cases: Sequence[Case], names: list[str]) -> list[str]:
    """The first case settles most of them."""
    lacking = list(compress(names, np.isnan(table(cases[:1], names)).ravel()))
    absent = set(compress(lacking, np.ravel(np.isnan(table(cases, lacking)).all(axis=0))))
    return [name for name in names if name not in absent]


def _means_and_sds(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of each column's known values. One that never varies is left unscaled."""
    means, sds = values.mean(axis=0), values.std(axis=0)
    gaps = np.isnan(means)
    means[gaps] = mean_of_known(values[:, gaps])
    sds[gaps] = np.sqrt(mean_of_known((values[:, gaps] - means[gaps]) ** 2))
    return means, np.where(sds > 1e-12 * np.abs(means), sds, 1.0)


def _fit(
    learner: Learner,
    inputs: FloatArray,
    prepared: FloatArray,
    targets: FloatArray,
    subjects: np.ndarray,
    context: Context,
) -> Weights:
    """Empty for a pressure that no reading has."""
    from sklearn.exceptions import ConvergenceWarning

    if np.isnan(targets).all():
        return {}
    context.tick()
    known = np.isfinite(targets) if np.isnan(targets).any() else slice(None)  # a slice saves copies
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        start = learner.untuned(prepared[known], targets[known], subjects[known], context.seed)
        parameters = tune(learner, start, inputs[known], targets[known], subjects[known], context)
        return learner.export(learner.build(parameters, context.seed).fit(prepared[known], targets[known]))


def _prepared(weights: Weights, cases: Sequence[Case]) -> FloatArray:
    return tamed((table(cases, weights["names"].tolist()) - weights["means"]) / weights["sds"])


def _pressures(learner: Learner, weights: Weights, prepared: FloatArray) -> FloatArray:
    estimates = np.full((len(prepared), 2), np.nan)
    for column, pressure in enumerate(_PRESSURES):
        if own := {name.partition(".")[2]: each for name, each in weights.items() if name.startswith(pressure)}:
            mean, sd = own["mmhg"]
            estimates[:, column] = mean + sd * learner.predict(own, prepared)
    return estimates


def _predict(learner: Learner, weights: Weights, cases: Sequence[Case], _context: Context) -> FloatArray:
    return _pressures(learner, weights, _prepared(weights, cases))


def _importance(
    learner: Learner, weights: Weights, unseen: Sequence[Reading], context: Context
) -> dict[str, FloatArray]:
    """Shuffle one input at a time among readings that the model has not seen."""
    random = np.random.default_rng(context.seed)
    readings = [unseen[each] for each in random.permutation(len(unseen))[:_MOST_SHUFFLED]]
    prepared, references = _prepared(weights, cases_of(readings)), pressures_in(readings)

    def mae() -> FloatArray:
        errors = np.abs(_pressures(learner, weights, prepared) - references)
        return np.nansum(errors, axis=0) / np.maximum(np.isfinite(errors).sum(axis=0), 1)

    intact, gains = mae(), {}
    for column, name in enumerate(weights["names"].tolist()):
        context.tick()
        kept = prepared[:, column].copy()
        prepared[:, column] = random.permutation(kept)
        gains[name] = mae() - intact
        prepared[:, column] = kept
    return gains


LEARNED = tuple(
    Estimator(
        name=learner.name,
        title=learner.title,
        description="Learned from waveform features and, unless the title says otherwise, age, sex and BMI.",
        needs=_needs,
        train=partial(_train, learner),
        predict=partial(_predict, learner),
        settings=("channels", "demographics", "hypertension", "scale_free", "trials"),
        importance=partial(_importance, learner),
    )
    for learner in LEARNERS
)
