"""What the heart rate alone tells of pressure. Any pulse counter has it, so a sensor must do better."""

from collections.abc import Sequence
from math import isnan, nan

import numpy as np

from estimation.estimators.cases import Case, Reading, cases_of, pressures_in, table
from estimation.estimators.personal import as_outcomes
from estimation.estimators.plan import Person, Plan, stages_in
from estimation.estimators.population import mean_of, readings_of
from estimation.estimators.stages import Stage
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.kinds import HEART_RATE
from studies.validation.protocol.records import NoEstimate, Outcome
from studies.validation.statistics.regression.ridge import ridge_path
from studies.validation.statistics.regression.scaling import mean_of_known, standardised
from studies.validation.statistics.regression.slopes import fit_slopes, own_slopes, pressure_changes

_ALONE = NoEstimate("no other subjects to train on")
_UNCALIBRATED = NoEstimate("no calibration reading")


def rate_of(case: Case) -> float:
    """The recordings' or, without one, the one that was noted."""
    rate = case.value("hr_bpm")
    return case.covariates.get(HEART_RATE.name, nan) if isnan(rate) else rate


def from_heart_rate(plan: Plan, seed: int, terms: int = 1) -> dict[int, Outcome]:
    """Empty where no rate is known. A pair without one gets what the other inputs give, so that it is not lost.

    Two `terms` give a curve: pulse timings follow the rate, so a sensor could win just by drawing one. With few
    subjects it can do worse than the logarithm alone, so each is a baseline.
    """
    if not _has_rates(plan):
        return {}
    return _calibrated(plan, seed, terms) if plan.is_calibrated else _uncalibrated(plan, seed, terms)


def blended_with_heart_rate(plan: Plan, seed: int) -> dict[int, Outcome]:
    """A calibration is noisy, so a method can gain just by averaging several, or by leaning towards other subjects."""
    stages = [(person, stage) for person, stage in stages_in(plan.estimated) if stage.in_force and stage.cases]
    if not (plan.is_calibrated and stages and _has_rates(plan)):
        return {}
    cases, sizes = [case for _, stage in stages for case in stage.cases], [len(stage.cases) for _, stage in stages]
    latest, latest_rate, mean, mean_rate = (
        np.repeat(each, sizes, axis=0)
        for each in zip(*(_calibrations(person, stage) for person, stage in stages), strict=True)
    )
    rate_inputs = [np.nan_to_num(_rate_terms(cases) - latest_rate), np.nan_to_num(mean_rate - latest_rate), latest_rate]
    shared = np.column_stack([*rate_inputs, table(cases, plan.demographics)])
    scored = {each.case.key: each for each in readings_of(plan.estimated)}
    changes = np.full_like(latest, nan)
    is_scored = np.array([case.key in scored for case in cases])
    changes[is_scored] = pressures_in([scored[case.key] for case in cases if case.key in scored]) - latest[is_scored]
    subject = np.unique([case.subject.code for case in cases], return_inverse=True)[1]
    folds = np.repeat([person.fold for person, _ in stages], sizes)
    estimates = latest.copy()
    for column in (0, 1):
        inputs = np.column_stack([shared, latest[:, column], (mean - latest)[:, column]])
        for fold in np.unique(folds):
            train, unseen = np.flatnonzero((folds != fold) & np.isfinite(changes[:, column])), folds == fold
            estimates[unseen, column] += _ridge(inputs, changes[:, column], subject, train, seed)[unseen]
    return {case.key: _UNCALIBRATED for each in plan.estimated for case in each.to_estimate} | _by_key(cases, estimates)


def _calibrations(person: Person, stage: Stage) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The pressures and the rate's terms of the latest, then of all."""
    latest = mean_of(stage.in_force), _rate_at(person, stage.in_force)
    if len(stage.readings) == len(stage.in_force):
        return *latest, *latest
    return *latest, mean_of(stage.readings), _rate_at(person, stage.readings)


def _has_rates(plan: Plan) -> bool:
    return any(not isnan(rate_of(case)) for person in plan.estimated for case in person.to_estimate)


def _rate_terms(cases: Sequence[Case]) -> FloatArray:
    """The logarithm, then the rate itself."""
    rates = np.array([rate if rate > 0 else nan for rate in map(rate_of, cases)])
    return np.column_stack([np.log(rates), rates])


def _ridge(inputs: FloatArray, targets: FloatArray, subject: np.ndarray, train: np.ndarray, seed: int) -> FloatArray:
    """For every row of `inputs`, from the rows in `train`; NaN without any."""
    if not len(train):
        return np.full(len(inputs), nan)
    scaled = standardised(inputs, train)
    fit = ridge_path(scaled[train], targets[train], subject[train], seed)
    return scaled @ fit.slopes + fit.intercept


def _by_key(cases: Sequence[Case], estimates: FloatArray) -> dict[int, Outcome]:
    outcomes = zip(cases, as_outcomes(estimates), strict=True)
    return {case.key: _ALONE if isinstance(each, NoEstimate) else each for case, each in outcomes}


def _uncalibrated(plan: Plan, seed: int, terms: int) -> dict[int, Outcome]:
    """With the demographics, since a model that adds only the rate to those has added no sensor either."""
    people = list(plan.people.values())
    readings, cases = readings_of(people), [case for person in people for case in person.to_estimate]
    everything = [*cases_of(readings), *cases]
    inputs = np.column_stack([_rate_terms(everything)[:, :terms], table(everything, plan.demographics)])
    subject = np.repeat(np.arange(len(people)), [len(each.training) for each in people])
    fold_of = np.array([each.fold for each in people])
    wanted_fold = np.repeat(fold_of, [len(each.to_estimate) for each in people])
    pressures, estimates = pressures_in(readings), np.full((len(cases), 2), np.nan)
    for fold in np.unique(wanted_fold):
        for column in (0, 1):
            train = np.flatnonzero((fold_of[subject] != fold) & np.isfinite(pressures[:, column]))
            fitted, wanted = _ridge(inputs, pressures[:, column], subject, train, seed), wanted_fold == fold
            estimates[wanted, column] = fitted[len(readings) :][wanted]
    return _by_key(cases, estimates)


def _calibrated(plan: Plan, seed: int, terms: int) -> dict[int, Outcome]:
    """The estimator `change`, with the rate's terms for inputs."""
    people = [each for each in plan.people.values() if each.training]
    rows = [_rows([*person.calibration, *person.training]) for person in people]
    table_of_all, sizes = np.concatenate(rows), list(map(len, rows))
    subject, folds = np.repeat(np.arange(len(people)), sizes), np.repeat([each.fold for each in people], sizes)
    outcomes: dict[int, Outcome] = {}
    for others, unseen in plan.by_fold():
        if not others:
            outcomes |= {case.key: _ALONE for person in unseen for case in person.to_estimate}
            continue
        train = folds != unseen[0].fold
        weights = fit_slopes(table_of_all[train, :terms], table_of_all[train, -2:], subject[train], terms, seed)
        for person, stage in stages_in(unseen):
            if not stage.readings:
                continue
            given = _rows(stage.readings)
            slopes = own_slopes(weights, given[:, :terms], given[:, -2:])
            changes = _rate_terms(stage.cases) - _rate_at(person, stage.in_force)
            estimates = mean_of(stage.in_force) + pressure_changes(weights, slopes, changes[:, :terms])
            outcomes.update(zip((case.key for case in stage.cases), as_outcomes(estimates), strict=True))
    return {case.key: outcomes.get(case.key, _UNCALIBRATED) for each in plan.estimated for case in each.to_estimate}


def _rows(readings: Sequence[Reading]) -> FloatArray:
    """Of the rate's terms, SBP and DBP. Pressures without a rate say nothing of the slope."""
    rows = np.column_stack([_rate_terms(cases_of(readings)), pressures_in(readings)])
    rows[np.isnan(rows[:, 0])] = nan
    return rows


def _rate_at(person: Person, calibration: Sequence[Reading]) -> FloatArray:
    """A rate is often noted only in a change test. That test's resting pairs then stand for the calibration."""
    own = mean_of_known(_rate_terms(cases_of(calibration)))
    if np.isfinite(own).all():
        return own
    resting = {slot.key for slot in person.slots if slot.is_resting}
    return mean_of_known(_rate_terms([case for case in person.to_estimate if case.key in resting]))
