"""A device's baselines. It has no run to bring them, so they are worked out from its ledger."""

from collections import defaultdict
from collections.abc import Mapping
from math import isnan, nan
from statistics import fmean

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.origins import Basis, find_origins
from studies.validation.ledger.slots import Fate, Period, Slot
from studies.validation.ledger.withdrawals import why_unusable
from studies.validation.protocol.records import NoEstimate, Pressure, SubjectRecord
from studies.validation.statistics.baselines.cohort import (
    UNCALIBRATED,
    UNKNOWN_PERIOD,
    VOID_CALIBRATION,
    Cohort,
    Member,
    Point,
    Stage,
    rate_of,
)
from studies.validation.statistics.regression.folds import assign_folds

SEED = 0


def has_rates(ledger: Ledger) -> bool:
    noted = (each for pair in ledger.pairs if (each := pair.slot.measurement.covariates))
    return bool(ledger.method.rates_bpm) or any(not isnan(rate_of(nan, each)) for each in noted)


def cohort_of_device(ledger: Ledger) -> Cohort:
    """With every pair of the study, whether or not the device gave a value, and the calibrations that it was given."""
    subjects = {each.code: each for each in ledger.study.subjects}
    slots_of: dict[str, list[Slot]] = defaultdict(list)
    for slot in ledger.slots:
        if slot.key and not why_unusable(slot, subjects[slot.subject].participation):
            slots_of[slot.subject].append(slot)
    folds = assign_folds((slot.subject for slot in ledger.slots if slot.key and slot.fate is Fate.SCORED), SEED)
    given = _given(ledger)
    members = [
        _member(subjects[code], fold, slots_of[code], given, ledger.method.rates_bpm) for code, fold in folds.items()
    ]
    return Cohort(members, ledger.method.may_be_calibrated and any(each.calibration for each in members))


def _given(ledger: Ledger) -> dict[Period, Pressure]:
    """Where the study records no calibration, the entry reading stands in. A first pair does not: it is scored."""
    origins = find_origins(ledger.study, ledger.rows, ledger.pairs, ledger.method)
    pressures = {Basis.MARKED: origins.estimates, Basis.ENTRY: origins.references}.get(origins.basis, ())
    return {period: each for period, each in zip(origins.periods, pressures, strict=False) if period and each}


def _member(
    subject: SubjectRecord, fold: int, slots: list[Slot], given: Mapping[Period, Pressure], rates: Mapping[int, float]
) -> Member:
    member = Member(subject, fold, [], [], [], [])
    wanted: dict[Period | None, list[Point]] = {slot.period: [] for slot in slots}
    opening_rates: dict[Period, list[float]] = defaultdict(list)
    for slot in slots:
        rate = rate_of(rates.get(slot.key, nan), slot.measurement.covariates)
        if slot.fate is Fate.SCORED:
            member.training.append(Point(slot.key, rate, slot.reference.sbp, slot.reference.dbp))
            wanted[slot.period].append(point := Point(slot.key, rate))
            if slot.is_resting:
                member.resting.append(point)
        elif (
            slot.period and not isnan(rate) and slot.fate is (Fate.CALIBRATION if slot.period.recorded else Fate.ENTRY)
        ):
            opening_rates[slot.period].append(rate)

    for period in sorted(wanted, key=lambda each: each.number if each else 0):
        if period and (pressure := given.get(period) or period.reference) and not _is_void(period):
            member.calibration.append(Point(0, fmean(opening_rates[period] or [nan]), pressure.sbp, pressure.dbp))
            member.stages.append(Stage(wanted[period], member.calibration[:], member.calibration[-1:]))
        else:
            member.stages.append(Stage(wanted[period], without=_why_none(period)))
    return member


def _why_none(period: Period | None) -> NoEstimate:
    return UNKNOWN_PERIOD if period is None else VOID_CALIBRATION if _is_void(period) else UNCALIBRATED


def _is_void(period: Period) -> bool:
    return period.recorded and period.reference is None
