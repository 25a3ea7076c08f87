"""A feature model as an estimator."""

import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np

from estimation.estimators.cases import Case, Need, Reading, cases_of, pressures_in, table
from estimation.estimators.interface import Context, Estimator, Weights
from estimation.estimators.learned.learners import LEARNERS, Learner
from estimation.estimators.learned.tuning import pipeline, tamed, tune
from estimation.estimators.settings import CHANNELS, Settings
from estimation.signals.catalogue import FEATURES, Feature
from studies.formats.waveforms.waveform import FloatArray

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
    from sklearn.exceptions import ConvergenceWarning

    names = [each.name for each in _features(context.settings)] + list(context.settings.facts)
    inputs = table(cases_of(readings), names)
    present = ~np.isnan(inputs).all(axis=0)
    inputs, preparation = inputs.compress(present, axis=1), pipeline()
    prepared = preparation.fit_transform(inputs)
    subjects = np.array([reading.case.subject.code for reading in readings])
    weights = {"names": np.array(names)[present], "means": preparation[0].mean_, "sds": preparation[0].scale_}
    for pressure, values in zip(_PRESSURES, pressures_in(readings).T, strict=True):
        if np.isnan(values).all():
            continue
        context.tick()
        known = np.isfinite(values) if np.isnan(values).any() else slice(None)  # a slice saves copies
        mean, sd = values[known].mean(), values[known].std() or 1.0
        targets = (values[known] - mean) / sd
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            start = learner.untuned(prepared[known], targets, subjects[known], context.seed)
            parameters = tune(learner, start, inputs[known], targets, subjects[known], context)
            fitted = learner.export(learner.build(parameters, context.seed).fit(prepared[known], targets))
        weights |= {f"{pressure}.{name}": each for name, each in {**fitted, "mmhg": np.array([mean, sd])}.items()}
    return weights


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
