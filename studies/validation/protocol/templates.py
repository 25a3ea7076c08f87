"""The plans that a new study can start from."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import Plan, PlannedTest, Visit
from studies.validation.protocol.populations import PAIRS_EACH
from studies.validation.protocol.protocols import BRACKETED, OPPOSITE_ARM_PAIRS, PAIRED, SEQUENTIAL, Protocol
from studies.validation.protocol.records import ReferenceKind

_USUAL_CALIBRATION_DAYS = 28
_ESH_SUBJECTS = 35  # recalled, not confirmed
_TREATMENT_DAY = 21


@dataclass(frozen=True, slots=True)
class Answers:
    cuffless: bool
    calibrated: bool = False
    calibration_days: float | None = None
    automatic: bool = False
    away_from_heart: bool = False

    @property
    def last_day(self) -> int:
        return int(self.calibration_days or _USUAL_CALIBRATION_DAYS)


@dataclass(frozen=True, slots=True)
class Template:
    title: str
    plan: Callable[[Answers], Plan]
    protocol: Protocol = SEQUENTIAL
    reference_kind: ReferenceKind = ReferenceKind.AUSCULTATION

    def plan_for(self, answers: Answers, protocol: Protocol) -> Plan:
        plan = self.plan(answers)
        if not protocol.swaps_arms:
            return plan
        visits = [replace(each, tests=tuple(map(_on_both_arms, each.tests))) for each in plan.visits]
        return replace(plan, visits=tuple(visits))


def _on_both_arms(test: PlannedTest) -> PlannedTest:
    return replace(test, pairs=OPPOSITE_ARM_PAIRS) if test.procedure.at_rest else test


def _test(kind: Kind, *, pairs: int = PAIRS_EACH, rest_pairs: int = 0, subjects: int = 0) -> PlannedTest:
    return PlannedTest(kind.value, kind, pairs, rest_pairs, subjects)


def _calibration(answers: Answers) -> tuple[PlannedTest, ...]:
    return (_test(Kind.CALIBRATION, pairs=2),) if answers.calibrated else ()


def _before_recalibration(answers: Answers, name: str) -> list[Visit]:
    """Its window lies within the last tenth of the calibration's life."""
    if not answers.calibrated:
        return []
    window = answers.last_day // 20
    return [Visit(name, answers.last_day - window, (_test(Kind.RECALIBRATION),), window)]


def _iso_81060_2(answers: Answers) -> Plan:
    tests = (*_calibration(answers), _test(Kind.STATIC))
    if answers.automatic and not answers.cuffless:
        exercise = _test(Kind.EXERCISE, rest_pairs=1, subjects=_ESH_SUBJECTS)
        return Plan((Visit("1", 0, (*tests, exercise)),), ("iso_81060_2", "ambulatory_exercise"))
    return Plan((Visit("1", 0, tests),), ("iso_81060_2",))


def _ieee_1708(answers: Answers) -> Plan:
    first = Visit("1", 0, (*_calibration(answers), _test(Kind.STATIC), _test(Kind.CHANGE)))
    return Plan((first, *_before_recalibration(answers, "2")), ("ieee_1708", "fda_2026_draft"))


def _esh_2023(answers: Answers) -> Plan:
    tests = [*_calibration(answers), _test(Kind.STATIC)]
    if answers.away_from_heart:
        tests.append(_test(Kind.POSITION, subjects=_ESH_SUBJECTS))
    tests.append(_test(Kind.EXERCISE, subjects=_ESH_SUBJECTS))
    if answers.automatic:
        tests.append(_test(Kind.AWAKE_ASLEEP, subjects=_ESH_SUBJECTS))
    day = min(_TREATMENT_DAY, answers.last_day * 3 // 4) if answers.calibrated else _TREATMENT_DAY
    treatment = Visit("2", day, (_test(Kind.TREATMENT, subjects=_ESH_SUBJECTS),), day // 7)
    visits = (Visit("1", 0, tuple(tests)), treatment, *_before_recalibration(answers, "3"))
    return Plan(visits, ("esh_2023", "ieee_1708"))


def _liu(answers: Answers) -> Plan:
    later = [Visit(str(day), day, (PlannedTest(f"Day {day}", Kind.FOLLOW_UP),), 3) for day in (7, 14, 21)]
    return Plan((Visit("0", 0, (*_calibration(answers), _test(Kind.STATIC))), *later), ("ieee_1708",))


def _seo(answers: Answers) -> Plan:
    tests = (_test(Kind.CALIBRATION, pairs=3), _test(Kind.STATIC, pairs=20))
    return Plan((Visit("1", 0, tests),), ("ieee_1708",))


def _beside_a_line(answers: Answers) -> Plan:
    return Plan((Visit("1", 0, (*_calibration(answers), _test(Kind.CONTINUOUS))),), ("iso_81060_3",))


TEMPLATES = {
    "iso_81060_2": Template("ISO 81060-2: one seated session, for a cuff", _iso_81060_2),
    "esh_2023": Template("ESH 2023: the tests that apply to this device", _esh_2023),
    "ieee_1708": Template("IEEE 1708: static, change and after-time tests", _ieee_1708),
    "liu": Template("Liu et al. 2023: four visits a week apart", _liu, BRACKETED),
    "seo": Template("Seo et al.: a long sitting with an arm and a wrist cuff", _seo, PAIRED, ReferenceKind.ARM_CUFF),
    "arterial_line": Template("ISO 81060-3: beside an arterial line", _beside_a_line, PAIRED, ReferenceKind.ARM_CUFF),
}


def suggested_template(answers: Answers) -> str:
    return "esh_2023" if answers.cuffless else "iso_81060_2"
