"""The recruitment board: open quotas, due visits and the observers' quality."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.utils import timezone

from studies.boards.progress import BinProgress, Progress, calibrations_ending, progress_of_bins, progress_of_tests
from studies.boards.visits import VisitRow, visit_rows
from studies.loading import load_device_readings, load_study, load_windows
from studies.models import ObserverReading, Study, Subject
from studies.validation.ledger.book import Ledger, ledger_of
from studies.validation.ledger.pairing import attempts_in
from studies.validation.ledger.rows import MethodRecord
from studies.validation.protocol.records import Pressure, StudyRecord
from studies.validation.standards.iso_81060_2.cohort import cohort_of, quotas_of
from studies.validation.standards.iso_81060_2.recruitment import Need, need_of
from studies.validation.statistics.observers import ObserverQuality, observer_quality
from studies.validation.statistics.sites import SiteCount, counts_by_site

_WARNED_AHEAD = timedelta(days=3)


@dataclass(frozen=True, slots=True)
class Ending:
    """A calibration that runs out while its subject has visits to come."""

    subject: Subject
    at: datetime

    @property
    def is_over(self) -> bool:
        return self.at < timezone.now()


@dataclass(frozen=True, slots=True)
class Board:
    record: StudyRecord  # without its sessions
    needs: list[Need]
    tests: list[Progress]
    bins: list[BinProgress]
    visits: list[VisitRow]
    endings: list[Ending]
    observers: dict[str, ObserverQuality]
    sites: list[SiteCount]


def board_of(study: Study) -> Board:
    record, visits = load_study(study), visit_rows(study)
    ledger = recruited(study, record)
    ends, soon = calibrations_ending(ledger, study.calibration_days), timezone.now() + _WARNED_AHEAD
    endings = [
        Ending(row.subject, at)
        for row in visits
        if row.to_come and not row.subject.has_left and (at := ends.get(row.subject.code)) and at < soon
    ]
    return Board(
        record=replace(record, sessions=()),
        needs=needs_of(ledger),
        tests=progress_of_tests(ledger),
        bins=progress_of_bins(ledger) if fills_bins(study) else [],
        visits=visits,
        endings=sorted(endings, key=lambda each: (each.is_over, each.at)),
        observers=observer_qualities(study),
        sites=counts_by_site(ledger),
    )


def fills_bins(study: Study) -> bool:
    return "ieee_1708" in study.plan.standards and study.calibrated is not False


def recruited(study: Study, record: StudyRecord) -> Ledger:
    """Where the device gives readings, a pair counts once it has one; else once it has its references."""
    slots = attempts_in(record)
    outcomes = load_device_readings(study) or {slot.key: slot.pressure for slot in slots if slot.key and slot.pressure}
    return ledger_of(record, MethodRecord(outcomes, study.cuffless, study.claims, windows=load_windows(study)), slots)


def needs_of(ledger: Ledger) -> list[Need]:
    cohort = cohort_of(ledger.study, ledger.pairs_in(ledger.static_test))
    return [need_of(quota, cohort) for quota in quotas_of(ledger.study)]


def observer_qualities(study: Study) -> dict[str, ObserverQuality]:
    readings = ObserverReading.objects.filter(reference__session__subject__study=study).order_by("reference", "seat")
    by_reference: dict[int, list[tuple[str, Pressure]]] = defaultdict(list)
    for reference, seat, name, sbp, dbp in readings.values_list(
        "reference", "seat", "observer__username", "sbp", "dbp"
    ):
        by_reference[reference].append((name or f"Observer {seat}, not named", Pressure(sbp, dbp)))
    by_observer: dict[str, list[tuple[Pressure, Pressure]]] = defaultdict(list)
    for both in (each for each in by_reference.values() if len(each) == 2):
        for (name, own), (_, other) in (both, both[::-1]):
            by_observer[name].append((own, other))
    return {name: observer_quality(each, study.observer_tolerance_mmhg) for name, each in sorted(by_observer.items())}
