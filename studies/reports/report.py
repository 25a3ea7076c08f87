"""The one report object. Pages, figures, text and JSON are views of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, repeat
from operator import attrgetter

import numpy as np

from studies.reports.content.phrases import counted
from studies.validation.ledger.attempts import mismatched
from studies.validation.ledger.by_hand import Repeated, Unexcluded, without_exclusions
from studies.validation.ledger.calibration import Basis, find_origins
from studies.validation.ledger.columns import Columns, columns_of, values_of
from studies.validation.ledger.pairing import Slot, Status, pair_study
from studies.validation.ledger.scoring import NO_READING, Pair, Scoring, score
from studies.validation.protocol.claims import NO_CLAIMS, Claims
from studies.validation.protocol.populations import Population
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import Carried, NoEstimate, Outcome, Pressure, StudyRecord, Window
from studies.validation.protocol.timing import timing_breaches
from studies.validation.standards.esh_2023.results import EshTest, esh_tests
from studies.validation.standards.ieee_1708.editions import EDITIONS
from studies.validation.standards.ieee_1708.grading import IeeeResult, assess_ieee
from studies.validation.standards.iso_81060_2.criteria import all_criteria
from studies.validation.standards.iso_81060_2.design import design_requirements
from studies.validation.standards.iso_81060_2.limb_sizes import Range, cuff_ranges
from studies.validation.standards.iso_81060_2.rules import RULES
from studies.validation.standards.iso_81060_3.criteria import ContinuousResult, assess_continuous
from studies.validation.standards.requirement import Requirement, Verdict, all_met
from studies.validation.standards.rules import cited
from studies.validation.statistics.accuracy import Accuracy, accuracy
from studies.validation.statistics.comparison import MaeDifference, mae_differences
from studies.validation.statistics.observers import ObserverAgreement, observer_agreement
from studies.validation.statistics.participants import Flow, Participants, describe_participants, subject_flow
from studies.validation.statistics.pressure_classes import entry_pressures
from studies.validation.statistics.subgroups import subgroups
from studies.validation.statistics.summary import Group, group_of
from studies.validation.statistics.tracking import Tracking, track

STANDARD = "ISO 81060-2:2018 with Amendments 1 and 2"
SIMULATED_NOTICE = "Simulated data: not evidence of any device's accuracy."
CARRIED_FORWARD = "carried-forward"  # the baseline whose estimates are a run's calibration pressures
_OLD_RUN = (
    "An earlier release made this run, and did not record which of a subject's calibrations was in force. "
    "Its baselines and its after-time test may flatter it. Run the estimator again."
)


@dataclass(frozen=True, slots=True)
class About:
    study: str
    method: str
    cuffless: bool | None = None  # None: not stated
    simulated: bool = False
    stale: bool = False
    claims: Claims = NO_CLAIMS
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    provenance: Mapping[str, object] = field(default_factory=dict)
    hash_covers: str = "The data's SHA-256 covers the study's stored values and this method's pressures."


@dataclass(frozen=True, slots=True)
class BaselineOutcomes:
    name: str
    title: str
    outcomes: Mapping[int, Outcome]


@dataclass(frozen=True, slots=True)
class BaselineResult:
    name: str
    title: str
    sbp: Accuracy | None = None
    dbp: Accuracy | None = None
    unavailable: str = ""
    estimates: Mapping[str, np.ndarray] = field(default_factory=dict)  # by pressure, for the method's pairs


@dataclass(frozen=True, slots=True)
class AgainstBaseline:
    """The method against the baseline with the lowest MAE for one pressure."""

    pressure: str
    baseline: BaselineResult
    difference: MaeDifference


@dataclass(frozen=True, slots=True)
class ExcludedByHand:
    pairs: list[Pair]  # lost, or replaced by a repeat
    repeated: list[Repeated]
    # Had nothing been excluded:
    accuracies: list[Accuracy]
    accuracy_met: bool | None
    tracking: list[Tracking]
    ieee: IeeeResult  # of the newest edition
    continuous: ContinuousResult | None


@dataclass(frozen=True, slots=True)
class Report(Verdict):
    about: About
    protocol: Protocol
    enrolled: int
    scoring: Scoring
    by_hand: ExcludedByHand | None
    sbp: Accuracy
    dbp: Accuracy | None
    criteria: list[Requirement]
    requirements: list[Requirement]
    observers: ObserverAgreement | None
    baselines: list[BaselineResult]
    population: Population
    timing_breaches: int
    columns: Columns
    cuff_ranges: list[Range]
    flow: Flow
    participants: Participants
    subgroups: dict[str, list[Group]]
    tracking: list[Tracking]
    ieee: list[IeeeResult]
    continuous: ContinuousResult | None
    esh: list[EshTest]

    @property
    def accuracies(self) -> list[Accuracy]:
        return [self.sbp, self.dbp] if self.dbp else [self.sbp]

    @property
    def against_best_baseline(self) -> list[AgainstBaseline]:
        bests, errors = {}, []
        # Numbered in the order of their codes, so that the resampling does not depend on the order of enrolment.
        subjects = np.argsort([each.code for each in self.columns.subjects]).argsort()[self.columns.subject]
        for values in self.columns.pressures:
            if rivals := [each for each in self.baselines if getattr(each, values.pressure)]:
                best = bests[values.pressure] = min(rivals, key=attrgetter(f"{values.pressure}.mae"))
                errors.append((values.estimate - values.reference, best.estimates[values.pressure] - values.reference))
        return [*map(AgainstBaseline, bests, bests.values(), mae_differences(errors, subjects))]


def build_report(
    study: StudyRecord,
    outcomes: Mapping[int, Outcome],
    about: About,
    baselines: Sequence[BaselineOutcomes] = (),
    windows: Mapping[int, Window] | None = None,
) -> Report:
    slots = pair_study(study)
    scoring = score(slots, outcomes)
    carried = next((each.outcomes for each in baselines if each.name == CARRIED_FORWARD), None)
    columns = columns_of(study, scoring, find_origins(study, scoring, outcomes, carried))
    sbp, dbp = accuracies(columns)
    if carried and _may_have_the_wrong_calibration(carried, columns, slots):
        about = replace(about, warnings=[_OLD_RUN, *about.warnings])
    if doubtful := [*mismatched(scoring)]:
        about = replace(about, warnings=[_mismatch_warning(doubtful), *about.warnings])
    by_hand = None
    if whole := without_exclusions(study, slots, scoring, outcomes):
        origins = find_origins(whole.study, whole.scoring, outcomes, carried)
        by_hand = _judged(whole, columns_of(whole.study, whole.scoring, origins), about.claims, windows or {})
    entry = entry_pressures(slots)
    keys = [pair.slot.measurement.key for pair in scoring.pairs]
    return Report(
        about=about,
        protocol=study.protocol,
        enrolled=len(study.subjects),
        scoring=scoring,
        by_hand=by_hand,
        sbp=sbp,
        dbp=dbp,
        criteria=cited(all_criteria(sbp, dbp, study.population), RULES),
        requirements=cited(design_requirements(study, scoring), RULES),
        observers=observer_agreement(study),
        population=study.population,
        timing_breaches=sum(len(timing_breaches(session, study.protocol)) for session in study.sessions),
        baselines=[_baseline_result(baseline, keys, columns) for baseline in baselines],
        columns=columns,
        cuff_ranges=list(cuff_ranges(study).values()),
        flow=subject_flow(study, scoring),
        participants=describe_participants(columns.subjects, entry),
        subgroups={"All": [group_of("pairs", columns, columns.everything)], **subgroups(columns, entry)},
        tracking=track(columns),
        ieee=[assess_ieee(edition, columns, entry, about.claims) for edition in EDITIONS],
        continuous=assess_continuous(columns, windows or {}, about.claims),
        esh=esh_tests(columns, about.claims),
    )


def _may_have_the_wrong_calibration(carried: Mapping[int, Outcome], columns: Columns, slots: Sequence[Slot]) -> bool:
    if columns.basis is not Basis.RUN or any(isinstance(each, Carried) for each in carried.values()):
        return False
    calibrates_later = any(
        (one.subject, one.status, following.status) == (following.subject, Status.SCORED, Status.CALIBRATION)
        for one, following in pairwise(slots)
    )
    return calibrates_later or bool(columns.origin.max(initial=0) >= len(columns.subjects))


def _mismatch_warning(slots: Sequence[Slot]) -> str:
    return (
        f"The times of {counted(len(slots), 'test reading')} do not fit the repeat or the reference of the same "
        f"number, first at subject {slots[0].subject}, {slots[0].label}. If visits share a session or attempts are "
        "out of order, the wrong readings are scored. Correct the times, or import a mended table as a new study."
    )


def _judged(whole: Unexcluded, columns: Columns, claims: Claims, windows: Mapping[int, Window]) -> ExcludedByHand:
    sbp, dbp = accuracies(columns)
    return ExcludedByHand(
        whole.returning,
        whole.repeated,
        [sbp, dbp] if dbp else [sbp],
        all_met(all_criteria(sbp, dbp, whole.study.population)),
        track(columns),
        assess_ieee(EDITIONS[0], columns, entry_pressures(whole.slots), claims),
        assess_continuous(columns, windows, claims),
    )


def accuracies(columns: Columns, estimates: Mapping[str, np.ndarray] | None = None) -> tuple[Accuracy, Accuracy | None]:
    """Of the method, or of other `estimates` for its pairs."""
    results = [
        accuracy(each.pressure, references_mmhg=each.reference, estimates_mmhg=mmhg, subjects=columns.subject)
        for each in columns.pressures
        if not np.isnan(mmhg := estimates[each.pressure] if estimates else each.estimate).any()
    ]
    return results[0], results[1] if len(results) > 1 else None


def _baseline_result(baseline: BaselineOutcomes, keys: Sequence[int], columns: Columns) -> BaselineResult:
    """A baseline is compared on exactly the method's pairs, or not at all."""
    outcomes = [*map(baseline.outcomes.get, keys, repeat(NO_READING))]
    estimates = [each for each in outcomes if isinstance(each, Pressure)]
    if len(estimates) < len(outcomes) or not outcomes:
        reasons = Counter(each.reason for each in outcomes if isinstance(each, NoEstimate))
        reason, count = reasons.most_common(1)[0] if reasons else ("no pairs", 0)
        share = f" for {count} of {len(outcomes)} pairs" if count < len(outcomes) else ""
        return BaselineResult(baseline.name, baseline.title, unavailable=reason + share)
    mmhg = {each.pressure: values_of(each.pressure, estimates) for each in columns.pressures}
    return BaselineResult(baseline.name, baseline.title, *accuracies(columns, mmhg), estimates=mmhg)
