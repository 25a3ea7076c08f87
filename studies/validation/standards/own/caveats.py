"""What could overturn a verdict: a sensitivity analysis that gives another, or a gap in the data."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from studies.validation.ledger.ages import resting_by_age
from studies.validation.ledger.courses import is_beside_a_line
from studies.validation.ledger.doubts import Doubt, doubts_in
from studies.validation.ledger.rests import NONE
from studies.validation.ledger.rows import Alike, count_alike
from studies.validation.ledger.sensitivity import ANALYSES, Analysis
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.kinds import ASLEEP, AWAKE, Kind
from studies.validation.protocol.participation import Status
from studies.validation.protocol.records import DAY_S, SessionRecord
from studies.validation.standards.assessment import TEST, Assessment, Judgement
from studies.validation.standards.by_test import ResultOfTest
from studies.validation.standards.own.rules import (
    LEAST_ATTEMPTS_IN_A_PART,
    LEAST_SHARE_OF_COHORT,
    LEAST_YIELD,
    MOST_ALIKE_BY_CHANCE,
    OVERDUE,
)
from studies.validation.statistics.responses import series_in
from studies.validation.statistics.tracking import LEAST_GAIN, ZONE_MMHG
from studies.validation.statistics.yields import Yield

LEAST_AMBULATORY_READINGS = {AWAKE: 20, ASLEEP: 7}
_RESTS_ON_CALIBRATIONS = ("tracking", "ieee_1708", "fda_2026_draft")
_FEW_PAIRS = 5
_WITHOUT_REFERENCE = (Fate.REFERENCE_MISSING, Fate.REFERENCE_VOID)


@dataclass(frozen=True, slots=True)
class Reanalysis:
    analysis: Analysis
    assessment: Assessment

    def applies_to(self, id: str) -> bool:
        kind, analysis = id.partition(":")[0], self.analysis
        return kind in analysis.only_for if analysis.only_for else kind not in analysis.not_for

    def overturns(self, id: str, own: Judgement) -> bool:
        other = self.assessment.judge(id)
        return other.met is False and own.met is not False if self.analysis.can_only_fail else other != own


@dataclass(frozen=True, slots=True)
class Gap:
    id: str
    words: str  # for a headline


@dataclass(frozen=True)
class Scrutiny(Assessment):
    @cached_property
    def reanalyses(self) -> list[Reanalysis]:
        """Those whose ledger differs from the study's own."""
        ledgers = ((each, each.ledger(self.ledger)) for each in ANALYSES)
        return [Reanalysis(analysis, self.again_on(ledger)) for analysis, ledger in ledgers if ledger]

    @cached_property
    def doubts(self) -> list[tuple[SessionRecord, Doubt]]:
        study = self.ledger.study
        return [(session, doubt) for session in study.sessions for doubt in doubts_in(session, study.protocol)]

    @cached_property
    def alike(self) -> Alike:
        """A count that may be chance is taken as none."""
        by_chance = max(MOST_ALIKE_BY_CHANCE * len(self.ledger.pairs), _FEW_PAIRS)
        return Alike(*(count if count > by_chance else 0 for count in count_alike(self.ledger.rows)))

    def overturning(self, id: str) -> list[Reanalysis]:
        own = self.judge(id)
        return [each for each in self.reanalyses if each.applies_to(id) and each.overturns(id, own)]

    def gaps(self, id: str) -> list[Gap]:
        test = self.test_of(id)
        if not (test.subjects if test else self.ledger.pairs):
            return []
        checks = (
            self._low_yield,
            self._lost_references,
            self._small_cohort,
            self._unknown_calibration,
            self._other_tests,
            self._in_the_record,
        )
        gaps = [] if id == "design" else [gap for check in checks for gap in check(id, test)]
        if count := self.alike.pasted:
            gaps.append(Gap("likely_duplicates", f"{count:,} pairs may be duplicates"))
        return gaps

    def _low_yield(self, id: str, test: ResultOfTest | None) -> Iterator[Gap]:
        yields = self.yields
        if test:
            parts: Sequence[Yield] = [each for name, each in yields.by_test.items() if name == test.test.name]
        else:
            smaller = [
                each for each in (*yields.by_period, *yields.by_pressure) if each.attempts >= LEAST_ATTEMPTS_IN_A_PART
            ]
            parts = [yields.overall, *yields.by_test.values(), *smaller]
        if low := next((each for each in parts if each.values < LEAST_YIELD * each.attempts - 1e-9), None):
            where = "" if low is parts[0] else f" ({low.title})"
            yield Gap("missing_readings", f"only {100 * low.values // low.attempts} % of attempts gave a value{where}")

    def _lost_references(self, id: str, test: ResultOfTest | None) -> Iterator[Gap]:
        """A reference that was left blank takes its test reading with it, and no analysis can bring that back."""
        ledger = self.ledger
        if not any(fate in ledger.fates for fate in _WITHOUT_REFERENCE):
            return
        rows = (row for row in ledger.left_out if row.fate in _WITHOUT_REFERENCE and row.estimate)
        lost = sum(not test or row.slot.test == test.test.name for row in rows)
        scored = test.pairs if test else len(ledger.pairs)
        if scored < LEAST_YIELD * (scored + lost) - 1e-9:
            yield Gap("missing_references", f"{lost:,} of {scored + lost:,} readings have no reference")

    def _small_cohort(self, id: str, test: ResultOfTest | None) -> Iterator[Gap]:
        ledger = self.ledger
        scored, plan = ledger.scored, ledger.study.plan
        cohort, subjects, planned = self._cohort, len(scored.subjects), 0
        if test:
            subjects, planned = test.subjects, test.test.subjects
        elif id == "tracking":
            counted = [one for each in self.following for one in each.by_test if one.counts]
            subjects = min((each.gain.subjects for each in self.following if each.gain), default=subjects)
            planned = max((plan.tests[each.name].subjects for each in counted if each.name in plan.tests), default=0)
        elif id in _RESTS_ON_CALIBRATIONS:
            at_rest = resting_by_age(scored, ledger.method.claims)
            masks = (at_rest.fresh, scored.induced_change, at_rest.after_time)
            subjects = min((scored.count_subjects(mask) for mask in masks if mask.any()), default=subjects)
        if subjects < LEAST_SHARE_OF_COHORT * cohort and not 0 < planned <= subjects:
            yield Gap("small_cohort", f"it rests on {subjects:,} of {cohort:,} subjects")

    @cached_property
    def _cohort(self) -> int:
        return len({slot.session.subject for slot in self.ledger.slots})

    def _unknown_calibration(self, id: str, test: ResultOfTest | None) -> Iterator[Gap]:
        scored, claims = self.ledger.scored, self.ledger.method.claims
        if claims.calibration_free:
            return
        is_after_time = bool(test and test.test.kind is Kind.RECALIBRATION)
        if id in _RESTS_ON_CALIBRATIONS:
            # From visit to visit, a device that was calibrated anew would seem to follow.
            is_between_visits = id == "tracking" and scored.resting.all() and scored.is_late.any()
            needs_them = claims.calibrated or (is_between_visits and self.judge(id).met)
            if needs_them and not scored.basis.is_calibration:
                yield Gap("calibration_not_recorded", "no calibration is on record")
            elif unknown := int(np.count_nonzero(scored.period == NONE)):
                yield Gap(
                    "calibration_unknown", f"{unknown:,} of {len(scored.pairs):,} pairs have no known calibration"
                )
        if is_after_time or (id in _RESTS_ON_CALIBRATIONS and id != "tracking"):
            after_time = resting_by_age(scored, claims).after_time
            among = scored.in_test(test.test.name) if test else after_time
            if np.isnan(scored.age_s[among]).any() or (among.any() and not scored.basis.is_calibration):
                yield Gap("age_unknown", "the after-time test goes by labels, not by the calibration's age")
            elif (among & ~after_time).any():
                yield Gap("fresh_calibration", "some of its pairs are on a calibration that had not run its time")
            elif claims.calibration_days and (scored.age_s[among] > OVERDUE * claims.calibration_days * DAY_S).any():
                yield Gap("overdue_calibration", "some of its pairs are long past the calibration's stated life")

    def _other_tests(self, id: str, test: ResultOfTest | None) -> Iterator[Gap]:
        """Pooled with good ones, a bad test could pass."""
        if id not in ("accuracy", "tracking") or not self.judge(id).met:
            return
        if id == "accuracy":
            failed = [each.test.title for each in self.tests if self._fails(each)]
        else:
            failed = [one.title for each in self.following for one in each.by_test if one.behaviour.met is False]
            failed += [each.test.title for each in self.tests if _misses_the_mean_change(each)]
        if failed:
            yield Gap("fails_a_test", f"not in every test ({', '.join(dict.fromkeys(failed))})")

    def _fails(self, test: ResultOfTest) -> bool:
        in_part = any(each.analysis.takes_a_part for each in self.overturning(id_of_test(test)))
        return test.met is False or in_part

    def _in_the_record(self, id: str, test: ResultOfTest | None) -> Iterator[Gap]:
        ledger = self.ledger
        if any(doubt.column or doubt.is_out_of_turn for _, doubt in self.doubts):
            yield Gap("doubtful_rows", "some rows contradict their numbers")
        if left := self._who_took_readings_away:
            yield Gap("withdrawn_readings", f"readings of {left:,} withdrawn or screened-out subjects are not used")
        if id == "iso_81060_3":
            beside = {slot.subject for slot in ledger.slots if is_beside_a_line(slot)}
            unnamed = (row.slot for row in ledger.rows if row.fate is Fate.SCORED and not row.slot.references[0].kind)
            if count := sum(slot.subject in beside or len(beside) == 1 for slot in unnamed):
                yield Gap("reference_kind_unknown", f"{count:,} pairs do not name their reference and are left out")
            if (course := self.course) and 0 < (untimed := np.isnan(course.time_s).sum()) < len(course.rows):
                yield Gap("times_missing", f"{untimed:,} of {len(course.rows):,} attempts have no time")
        if test and test.test.kind is Kind.AWAKE_ASLEEP and (short := self._short_series(test)):
            yield Gap("few_readings", f"{short:,} subjects have a series of under 20 awake or 7 asleep readings")

    @cached_property
    def _who_took_readings_away(self) -> int:
        """No analysis may bring these back, so they are named."""
        ledger = self.ledger
        failed = {each.code for each in ledger.study.subjects if each.participation.outcome is Status.FAILED_SCREENING}
        lost = (row for row in ledger.excluded if row.fate is Fate.WITHDRAWN or row.slot.subject in failed)
        return len({row.slot.subject for row in lost if row.estimate})

    def _short_series(self, test: ResultOfTest) -> int:
        counts = Counter(
            (each.row.slot.subject, each.is_reference, each.row.slot.condition)
            for each in series_in(self.ledger, test.test.name)
        )
        needed = list(product((True, False), LEAST_AMBULATORY_READINGS.items()))
        return sum(
            any(counts[subject, side, state] < least for side, (state, least) in needed)
            for subject in {subject for subject, _, _ in counts}
        )


def _misses_the_mean_change(test: ResultOfTest) -> bool:
    """The gain leaves out the shift that a test gives everyone, but a device must show that too."""
    return any(
        abs(each.reference_change) >= ZONE_MMHG and each.method_change / each.reference_change < LEAST_GAIN
        for each in test.change
    )


def id_of_test(result: ResultOfTest) -> str:
    return TEST + result.test.name
