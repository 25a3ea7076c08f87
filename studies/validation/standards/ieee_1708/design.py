"""IEEE 1708's study-design requirements."""

from collections.abc import Iterator, Mapping, Sequence
from math import ceil

import numpy as np

from studies.validation.ledger.ages import NEAR_THE_END, resting_by_age
from studies.validation.ledger.columns import Columns, PressureColumns
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.populations import PAIRS_EACH
from studies.validation.protocol.records import Pressure, without_float_noise
from studies.validation.standards.ieee_1708.editions import LEAST_SUBJECTS, ChangeBin, Edition
from studies.validation.standards.quota import Tally, judge_tally
from studies.validation.standards.requirement import Requirement, all_met
from studies.validation.statistics.continuous import repeated_errors
from studies.validation.statistics.pressure_classes import class_of


def subject_classes(edition: Edition, columns: Columns, entry: Mapping[str, Pressure]) -> list[str | None]:
    pressures = (entry.get(subject.code) for subject in columns.subjects)
    return [class_of(each, edition.classes) if each and each.dbp is not None else None for each in pressures]


def change_bins(edition: Edition, columns: Columns, values: PressureColumns) -> dict[ChangeBin, np.ndarray]:
    """The change test's pairs. A stand-in for the calibration reading fills no bin."""
    bins, change = edition.bins[values.pressure], values.reference_change
    among = columns.induced_change & columns.basis.is_calibration
    return {
        each: among & (change >= each.low) & (change <= each.high if each is bins[-1] else change < each.high)
        for each in bins
    }


def ieee_design(
    edition: Edition, columns: Columns, tests: Mapping[str, np.ndarray], classes: Sequence[str | None], claims: Claims
) -> list[Requirement]:
    requirements = [_size(edition, columns), *_make_up(edition, columns, classes)]
    requirements += [_test_size(edition, columns, name, mask) for name, mask in tests.items()]
    if not claims.calibration_free:
        requirements.append(_after_time(edition, columns, claims))
        requirements += [each for values in columns.pressures for each in _bins(edition, columns, values)]
    return requirements


def _size(edition: Edition, columns: Columns) -> Requirement:
    id, subjects = f"{edition.id}_subjects", len(columns.subjects)
    needed, why = LEAST_SUBJECTS, ""
    if edition.size_grows_with_correlation:
        correlations = [repeated_errors(each.error, columns.subject).icc for each in columns.pressures]
        if known := [each for each in correlations if each is not None]:
            needed = max(needed, ceil(without_float_noise(LEAST_SUBJECTS / 2 * (1 + 2 * max(known)))))
            why = f", at a within-subject correlation of {max(known):.2f}"
        elif LEAST_SUBJECTS <= subjects < 1.5 * LEAST_SUBJECTS:
            required = "85 to 128, by the within-subject correlation"
            return Requirement(id, "Subjects", required, f"{subjects}; correlation unknown", None)
    return Requirement(id, "Subjects", f"at least {needed}{why}", str(subjects), subjects >= needed)


def _make_up(edition: Edition, columns: Columns, classes: Sequence[str | None]) -> Iterator[Requirement]:
    if not (edition.each_sex and edition.ages and edition.each_class):
        required = "the edition's quotas for sex, age, class and skin tone"
        yield Requirement(f"{edition.id}_make_up", "Make-up of the cohort", required, "the quotas are not known", None)
        return

    def at_least(id: str, title: str, values: Sequence[str | None], wanted: str, least: int) -> Requirement:
        tally = Tally(values.count(wanted), values.count(None), len(values))
        return judge_tally(f"{edition.id}_{id}", title, tally, least=least)

    sexes = [subject.sex for subject in columns.subjects]
    yield at_least("sex_male", "Male", sexes, "M", edition.each_sex)
    yield at_least("sex_female", "Female", sexes, "F", edition.each_sex)
    youngest, oldest = edition.ages
    ages = [subject.age for subject in columns.subjects if subject.age is not None]
    outside, unknown = sum(not youngest <= age < oldest + 1 for age in ages), len(sexes) - len(ages)
    yield Requirement(
        f"{edition.id}_age",
        "Age",
        f"all {youngest} to {oldest} years",
        f"{outside} outside it" + f", {unknown} unknown" * bool(unknown) if ages else "no data",
        False if outside else None if unknown or not ages else True,
    )
    for name in (each.name for each in edition.classes):
        yield at_least(f"class_size_{name.replace(' ', '_')}", f"Class {name}", classes, name, edition.each_class)


def _test_size(edition: Edition, columns: Columns, name: str, mask: np.ndarray) -> Requirement:
    counts = columns.pairs_each(mask)
    subjects, complete = int(np.count_nonzero(counts)), int(np.count_nonzero(counts >= PAIRS_EACH))
    return Requirement(
        f"{edition.id}_test_{name.replace('-', '_')}",
        f"{name.capitalize()} test",
        f"at least {LEAST_SUBJECTS} subjects with {PAIRS_EACH} pairs each",
        f"{complete} of its {subjects} subjects" if subjects else "no data",
        complete >= LEAST_SUBJECTS if subjects else None,
    )


def _after_time(edition: Edition, columns: Columns, claims: Claims) -> Requirement:
    id, title = f"{edition.id}_interval", "Time since calibration"
    if claims.calibration_days is None:
        return Requirement(id, title, "the time that a calibration lasts", "that time is not stated", None)
    least_days = NEAR_THE_END * claims.calibration_days
    required = f"at least {LEAST_SUBJECTS} subjects tested after {least_days:.3g} days or more"
    at_rest = resting_by_age(columns, claims)
    among = at_rest.earlier | at_rest.after_time
    if not (among.any() and columns.basis.is_calibration):
        return Requirement(id, title, required, "no data", None)
    untimed = np.isnan(columns.age_s)
    late = at_rest.after_time & ~untimed
    count, most = columns.count_subjects(late), columns.count_subjects(late | (among & untimed))
    met = True if count >= LEAST_SUBJECTS else False if most < LEAST_SUBJECTS else None
    return Requirement(id, title, required, str(count) + f", {most - count} unknown" * (most > count), met)


def _bins(edition: Edition, columns: Columns, values: PressureColumns) -> Iterator[Requirement]:
    name, among = values.pressure.upper(), columns.induced_change
    if not (among.any() and columns.basis.is_calibration):
        why = "no calibration readings" if among.any() else "no change test"
        required = "spread over the bins of change from calibration"
        yield Requirement(f"{edition.id}_bins_{values.pressure}", f"{name} changes", required, why, None)
        return
    unknown = among & np.isnan(values.reference_change)
    for number, (each, mask) in enumerate(change_bins(edition, columns, values).items(), 1):
        if not each.percent:
            continue
        id, title = f"{edition.id}_bins_{values.pressure}_{number}", f"{name} change {each.low} to {each.high} mmHg"
        tally = Tally(int(mask.sum()), int(unknown.sum()), int(among.sum()))
        parts = [judge_tally(id, title, tally, percent=each.percent, of="change pairs")]
        if each.subjects:
            count = columns.count_subjects(mask)
            people = Tally(count, columns.count_subjects(mask | unknown) - count, len(columns.subjects))
            parts.append(judge_tally(id, title, people, least=each.subjects))
        required, observed = (
            "; subjects: ".join(getattr(part, text) for part in parts) for text in ("required", "observed")
        )
        yield Requirement(id, title, required, observed, all_met(parts))
