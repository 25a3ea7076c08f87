"""What the heart rate alone tells of pressure. Any pulse counter has it, so a sensor must do better."""

from math import nan

import numpy as np

from studies.validation.protocol.records import Outcome
from studies.validation.statistics.baselines.cohort import Cohort, Rows
from studies.validation.statistics.regression.ridge import ridge_path
from studies.validation.statistics.regression.scaling import standardised
from studies.validation.statistics.regression.slopes import fit_slopes, own_slopes, pressure_changes


def from_heart_rate(cohort: Cohort, seed: int, terms: int = 1) -> dict[int, Outcome]:
    """Empty where no rate is known. A pair without one gets what the other inputs give, so that it is not lost.

    Two `terms` give a curve: pulse timings follow the rate, so a sensor could win just by drawing one. With few
    subjects it can do worse than the logarithm alone, so each is a baseline.
    """
    if not cohort.has_rates:
        return {}
    return _calibrated(cohort, seed, terms) if cohort.is_calibrated else _uncalibrated(cohort, seed, terms)


def blended_with_heart_rate(cohort: Cohort, seed: int) -> dict[int, Outcome]:
    """A calibration is noisy, so a method can gain just by averaging several, or by leaning towards other subjects."""
    wanted, member = cohort.wanted, cohort.member_of_wanted
    latest, mean = (each.means(each.pressures)[wanted.group] for each in (cohort.in_force, cohort.given))
    if not (cohort.is_calibrated and cohort.has_rates) or np.isnan(latest).all():
        return {}
    latest_rate, mean_rate = (_rate_at(cohort, each)[wanted.group] for each in (cohort.in_force, cohort.given))
    rate_inputs = [np.nan_to_num(wanted.rate_terms - latest_rate), np.nan_to_num(mean_rate - latest_rate), latest_rate]
    shared = np.column_stack([*rate_inputs, cohort.facts[member]])
    changes = cohort.references - latest
    subject = np.unique([each.subject.code for each in cohort.members], return_inverse=True)[1][member]
    folds, estimates = cohort.folds[member], latest.copy()
    for column in (0, 1):
        inputs = np.column_stack([shared, latest[:, column], (mean - latest)[:, column]])
        for fold in np.unique(folds):
            train, unseen = np.flatnonzero((folds != fold) & np.isfinite(changes[:, column])), folds == fold
            estimates[unseen, column] += _ridge(inputs, changes[:, column], subject, train, seed)[unseen]
    return cohort.outcomes(estimates) | cohort.uncalibrated()


def _ridge(inputs: np.ndarray, targets: np.ndarray, subject: np.ndarray, train: np.ndarray, seed: int) -> np.ndarray:
    """For every row of `inputs`, from the rows in `train`; NaN without any."""
    if not len(train):
        return np.full(len(inputs), nan)
    scaled = standardised(inputs, train)
    fit = ridge_path(scaled[train], targets[train], subject[train], seed)
    return scaled @ fit.slopes + fit.intercept


def _uncalibrated(cohort: Cohort, seed: int, terms: int) -> dict[int, Outcome]:
    """With the demographics, since a model that adds only the rate to those has added no sensor either."""
    training, wanted_fold = cohort.training, cohort.folds[cohort.member_of_wanted]
    rates = np.concatenate([training.rate_terms, cohort.wanted.rate_terms])
    inputs = np.column_stack([rates[:, :terms], cohort.facts[np.append(training.group, cohort.member_of_wanted)]])
    estimates = np.full((len(wanted_fold), 2), nan)
    for fold in np.unique(wanted_fold):
        for column, pressures in enumerate(training.pressures.T):
            train = np.flatnonzero((cohort.folds[training.group] != fold) & np.isfinite(pressures))
            fitted, wanted = _ridge(inputs, pressures, training.group, train, seed), wanted_fold == fold
            estimates[wanted, column] = fitted[len(pressures) :][wanted]
    return cohort.outcomes(estimates)


def _calibrated(cohort: Cohort, seed: int, terms: int) -> dict[int, Outcome]:
    """The estimator `change`, with the rate's terms for inputs."""
    known = Rows([[*each.calibration, *each.training] if each.training else [] for each in cohort.members])
    wanted, given, wanted_fold = cohort.wanted, cohort.given, cohort.folds[cohort.member_of_wanted]
    known_pressures, given_pressures = _beside_a_rate(known), _beside_a_rate(given)
    changes = (wanted.rate_terms - _rate_at(cohort, cohort.in_force)[wanted.group])[:, :terms]
    given_at, wanted_at = (np.searchsorted(each.group, np.arange(each.groups + 1)) for each in (given, wanted))
    has_own_slopes = (np.diff(given_at) > 1) & (np.diff(wanted_at) > 0)
    moved = np.full((len(changes), 2), nan)
    for fold in np.unique(wanted_fold):
        if not (train := cohort.folds[known.group] != fold).any():
            continue
        weights = fit_slopes(known.rate_terms[train, :terms], known_pressures[train], known.group[train], terms, seed)
        moved[wanted_fold == fold] = pressure_changes(weights, weights["slopes"], changes[wanted_fold == fold])
        for stage in np.flatnonzero(has_own_slopes & (cohort.folds[cohort.member_of_stage] == fold)):
            readings, cases = (slice(at[stage], at[stage + 1]) for at in (given_at, wanted_at))
            slopes = own_slopes(weights, given.rate_terms[readings, :terms], given_pressures[readings])
            moved[cases] = pressure_changes(weights, slopes, changes[cases])
    latest = cohort.in_force.means(cohort.in_force.pressures)[wanted.group]
    return cohort.outcomes(latest + moved) | cohort.uncalibrated()


def _beside_a_rate(rows: Rows) -> np.ndarray:
    """Pressures without a rate say nothing of the slope."""
    return np.where(np.isnan(rows.rate_terms[:, :1]), nan, rows.pressures)


def _rate_at(cohort: Cohort, calibrations: Rows) -> np.ndarray:
    """By stage. A rate is often noted only in a change test, whose resting pairs then stand for the calibration."""
    own, resting = calibrations.means(calibrations.rate_terms), Rows([each.resting for each in cohort.members])
    return np.where(np.isnan(own), resting.means(resting.rate_terms)[cohort.member_of_stage], own)
