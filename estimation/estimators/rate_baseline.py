"""What the heart rate alone tells of pressure. Any pulse counter has it, so a sensor must do better."""

from collections.abc import Sequence
from math import isnan, log, nan

import numpy as np

from estimation.estimators.cases import Case, Reading, cases_of, mean_of_known, pressures_in, table
from estimation.estimators.learned.penalty import ridge_path
from estimation.estimators.learned.tuning import standardised
from estimation.estimators.personal import as_outcomes
from estimation.estimators.plan import Person, Plan, stages_in
from estimation.estimators.population import mean_of, readings_of
from estimation.estimators.slopes import fit_slopes, own_slopes, pressure_changes
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.kinds import HEART_RATE
from studies.validation.protocol.records import NoEstimate, Outcome

_ALONE = NoEstimate("no other subjects to train on")


def rate_of(case: Case) -> float:
    """The recordings' or, without one, the one that was noted."""
    rate = case.value("hr_bpm")
    return case.covariates.get(HEART_RATE.name, nan) if isnan(rate) else rate


def from_heart_rate(plan: Plan, seed: int) -> dict[int, Outcome]:
    """Empty where no rate is known. A pair without one gets what the other inputs give, so that it is not lost."""
    if all(isnan(rate_of(case)) for person in plan.estimated for case in person.to_estimate):
        return {}
    return _calibrated(plan, seed) if plan.is_calibrated else _uncalibrated(plan, seed)


def _log_rates(cases: Sequence[Case]) -> FloatArray:
    return np.array([log(rate) if rate > 0 else nan for rate in map(rate_of, cases)]).reshape(-1, 1)


def _uncalibrated(plan: Plan, seed: int) -> dict[int, Outcome]:
    """With the demographics, since a model that adds only the rate to those has added no sensor either."""
    people = list(plan.people.values())
    readings, cases = readings_of(people), [case for person in people for case in person.to_estimate]
    everything = [*cases_of(readings), *cases]
    inputs = np.column_stack([_log_rates(everything), table(everything, plan.demographics)])
    subject = np.repeat(np.arange(len(people)), [len(each.training) for each in people])
    fold_of = np.array([each.fold for each in people])
    wanted_fold = np.repeat(fold_of, [len(each.to_estimate) for each in people])
    pressures, estimates = pressures_in(readings), np.full((len(cases), 2), np.nan)
    for fold in np.unique(wanted_fold):
        for column in (0, 1):
            train = np.flatnonzero((fold_of[subject] != fold) & np.isfinite(pressures[:, column]))
            if len(train):
                scaled, wanted = standardised(inputs, train), wanted_fold == fold
                fit = ridge_path(scaled[train], pressures[train, column], subject[train], seed)
                estimates[wanted, column] = scaled[len(readings) :][wanted] @ fit.slopes + fit.intercept
    outcomes = zip(cases, as_outcomes(estimates), strict=True)
    return {case.key: _ALONE if isinstance(each, NoEstimate) else each for case, each in outcomes}


def _calibrated(plan: Plan, seed: int) -> dict[int, Outcome]:
    """The estimator `change`, with its first input alone."""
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
        weights = fit_slopes(table_of_all[train, :1], table_of_all[train, 1:], subject[train], 1, seed)
        for person, stage in stages_in(unseen):
            if not stage.readings:
                continue
            given = _rows(stage.readings)
            slopes = own_slopes(weights, given[:, :1], given[:, 1:])
            changes = _log_rates(stage.cases) - _rate_at(person, stage.in_force)
            estimates = mean_of(stage.in_force) + pressure_changes(weights, slopes, changes)
            outcomes.update(zip((case.key for case in stage.cases), as_outcomes(estimates), strict=True))
    uncalibrated = NoEstimate("no calibration reading")
    return {case.key: outcomes.get(case.key, uncalibrated) for each in plan.estimated for case in each.to_estimate}


def _rows(readings: Sequence[Reading]) -> FloatArray:
    """Of ln rate, SBP and DBP. Pressures without a rate say nothing of the slope."""
    rows = np.column_stack([_log_rates(cases_of(readings)), pressures_in(readings)])
    rows[np.isnan(rows[:, 0])] = nan
    return rows


def _rate_at(person: Person, calibration: Sequence[Reading]) -> FloatArray:
    """A rate is often noted only in a change test. That test's resting pairs then stand for the calibration."""
    own = mean_of_known(_log_rates(cases_of(calibration)))
    if np.isfinite(own).all():
        return own
    resting = {slot.key for slot in person.slots if slot.is_resting}
    return mean_of_known(_log_rates([case for case in person.to_estimate if case.key in resting]))
