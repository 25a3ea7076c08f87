"""Sort a study's measurements into those that calibrate, those to estimate, and those that go without."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby

from estimation.estimators.calibration import MARKED, Choice, Rules, choose_calibration
from estimation.estimators.cases import NO_FEATURES, Case, Need, Reading, Signals
from estimation.estimators.pulse_channel import channel_of
from estimation.estimators.recipe import Recipe
from estimation.estimators.stages import Stage, one_stage, stages_of
from estimation.estimators.timeline import Moment, seconds_of, timeline
from studies.validation.ledger.pairing import pair_study
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.records import NoEstimate, Outcome, StudyRecord, SubjectRecord
from studies.validation.statistics.baselines.cohort import DEMOGRAPHICS
from studies.validation.statistics.regression.folds import FOLDS, assign_folds

TRAINED_ON = "the frozen model was trained on this subject"
_NO_RECORDING = Signals(NO_FEATURES, "no recording")


class Material:
    """A study with its features, paired once for any number of recipes. `signals` is keyed by measurement."""

    def __init__(self, study: StudyRecord, signals: Mapping[int, Signals]) -> None:
        self.subjects = {subject.code: subject for subject in study.subjects}
        self.slots = pair_study(study)
        self.signals = {slot.key: signals.get(slot.key, _NO_RECORDING) for slot in self.slots}
        features = defaultdict(list)
        for slot in self.slots:
            features[slot.subject].append(self.signals[slot.key].features)
        self.pulse_channels = {subject: channel_of(own) for subject, own in features.items()}
        self.cases = {
            slot.key: Case(
                slot.key,
                self.subjects[slot.subject],
                self.signals[slot.key].features,
                slot.measurement.covariates,
                self.signals[slot.key].clips,
                self.pulse_channels[slot.subject],
            )
            for slot in self.slots
        }
        self._without: dict[Need, set[int]] = {}

    def is_reference_alone(self, slot: Slot) -> bool:
        """In a day's two series, a reference need have no recording beside it."""
        return slot.kind is Kind.AWAKE_ASLEEP and self.signals[slot.key] is _NO_RECORDING

    def lacks(self, needs: Sequence[Need]) -> dict[int, str]:
        """What each measurement that cannot be estimated is without."""
        for need in set(needs) - self._without.keys():
            self._without[need] = {key for key, case in self.cases.items() if not need.is_met(case)}
        without, lacking = [(need.words, self._without[need]) for need in needs], {}
        for key in sorted(set().union(*(keys for _, keys in without))):
            unmet, problem = (words for words, keys in without if key in keys), self.signals[key].problem
            lacking[key] = "no " + "; no ".join(unmet) + (f" ({problem})" if problem else "")
        return lacking


@dataclass(slots=True)
class Person:
    subject: SubjectRecord
    fold: int
    rule: str
    calibration: list[Reading]
    slots: list[Slot]  # all of theirs, in order
    training: list[Reading] = field(default_factory=list)  # may teach models for the other folds, and no one else
    to_estimate: list[Case] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)  # the same cases, each with the readings that serve it
    moments: list[Moment] = field(default_factory=list)  # only for recalibration


@dataclass(frozen=True, slots=True)
class Plan:
    people: dict[str, Person]
    settled: dict[int, Outcome]  # the scored measurements that get no estimate
    is_calibrated: bool = False
    demographics: tuple[str, ...] = DEMOGRAPHICS  # what the baselines may know of a subject
    uncalibrated: Counter[str] = field(default_factory=Counter)  # pairs with no calibration in force, by reason

    @property
    def estimated(self) -> list[Person]:
        return [person for person in self.people.values() if person.to_estimate]

    def by_fold(self) -> list[tuple[list[Person], list[Person]]]:
        """For each fold, those to train on and those to estimate."""
        everyone, estimated = self.people.values(), self.estimated
        return [
            (
                [person for person in everyone if person.fold != fold and person.training],
                [person for person in estimated if person.fold == fold],
            )
            for fold in sorted({person.fold for person in estimated})
        ]


def make_plan(material: Material, recipe: Recipe, trained_on: Collection[str] = ()) -> Plan:
    settings = recipe.settings
    lacking = material.lacks(recipe.estimator.needs(settings))
    rules = Rules(
        is_usable=lambda slot: not recipe.calibrates or slot.key not in lacking,
        may_hold_back=recipe.calibrates,
        least=recipe.least_readings or 1,
        first_few=recipe.first_readings,
        first_minutes=recipe.first_minutes,
        opening_minutes=recipe.opening_minutes,
        minutes_are_set=bool(settings.first_minutes),
        clock=partial(seconds_of, signals=material.signals),
        cuff=settings.cuff,
        score_cuff=settings.score_cuff,
        recalibrates=bool(settings.recalibrate),
    )
    choices = choose_calibration(material.slots, rules)
    # Drawn from the study and not from what this estimator can use, so that all runs with one seed share their folds.
    folds = assign_folds((slot.subject for slot in material.slots if slot.fate is Fate.SCORED), recipe.seed)
    for slot in material.slots:
        if slot.fate is Fate.UNPAIRED and slot.subject not in folds:
            folds[slot.subject] = len(folds) % FOLDS

    plan = Plan({}, {}, recipe.calibrates, (*DEMOGRAPHICS, *settings.history))
    for subject, fold in folds.items():
        choice = choices[subject]
        readings = [Reading(material.cases[slot.key], mmhg, choice.period_of(slot)) for slot, mmhg in choice.readings]
        if is_one_point := recipe.calibration.name == "optp":
            readings = _first_of_each(readings) if choice.rule == MARKED else readings[:1]
        person = Person(material.subjects[subject], fold, choice.rule, readings, choice.slots)
        refusal = TRAINED_ON if subject in trained_on else _why_uncalibrated(choice, recipe)
        wanted = []
        for slot in choice.slots:
            key, is_paired = slot.key, slot.fate is Fate.SCORED
            if not (is_paired or slot.fate is Fate.UNPAIRED) or (key in lacking and material.is_reference_alone(slot)):
                continue
            if key in choice.held_back:
                plan.settled[key] = NoEstimate("held back for calibration", by_design=True)
            elif is_paired and not rules.scores(slot):
                plan.settled[key] = NoEstimate(f"its reference is not the {settings.score_cuff}", by_design=True)
            elif key in lacking:
                plan.settled[key] = NoEstimate(lacking[key])
            else:
                if is_paired:
                    person.training.append(Reading(material.cases[key], slot.reference))
                if refusal:
                    plan.settled[key] = NoEstimate(refusal)
                elif recipe.calibrates and (lack := choice.why_uncalibrated(slot)):
                    plan.settled[key] = lack
                    plan.uncalibrated[lack.reason] += is_paired
                else:
                    wanted.append((slot, material.cases[key]))
        person.to_estimate = [case for _, case in wanted]
        person.stages = _stages(choice, readings, wanted, rules.least)
        if is_one_point:
            person.stages = [replace(each, readings=each.in_force) for each in person.stages]
        if any(each.looks_ahead for each in person.stages):
            person.rule += " (some taken after a scored one)"
        if settings.recalibrate and wanted:
            keys = {slot.key for slot, _ in wanted}
            person.moments = timeline(choice, rules, keys, material.cases, material.signals)
        plan.people[subject] = person
    return plan


def _first_of_each(readings: list[Reading]) -> list[Reading]:
    return [next(own) for _, own in groupby(readings, lambda each: each.period)]


def _stages(choice: Choice, readings: list[Reading], wanted: list[tuple[Slot, Case]], least: int) -> list[Stage]:
    if not (choice.is_marked and readings):
        return [one_stage(readings, [case for _, case in wanted])]
    by_lack: dict[NoEstimate | None, list[tuple[Slot, Case]]] = defaultdict(list)
    for slot, case in wanted:
        by_lack[choice.why_uncalibrated(slot)].append((slot, case))
    without = [Stage([], [], [case for _, case in own], without=lack) for lack, own in by_lack.items() if lack]
    return stages_of(readings, by_lack[None], least) + without


def why_nothing(outcomes: Mapping[int, Outcome]) -> str:
    """The commonest reason, where no measurement has an estimate."""
    reasons = Counter(each.reason for each in outcomes.values() if isinstance(each, NoEstimate) and not each.by_design)
    if reasons:
        return reasons.most_common(1)[0][0]
    by_design = Counter(each.reason for each in outcomes.values() if isinstance(each, NoEstimate))
    if by_design:
        return f"no measurement is left to score ({by_design.most_common(1)[0][0]})"
    return "no measurement to score has a valid reference"


def _why_uncalibrated(choice: Choice, recipe: Recipe) -> str:
    have, need = len(choice.readings), recipe.least_readings
    if have >= need:
        return ""
    among = choice.rule + (f" from reference kind {recipe.settings.cuff}" if recipe.settings.cuff else "")
    if not have:
        return f"cannot be calibrated: no usable reading to spare among {among}"
    return f"cannot be calibrated: the model needs {need} readings and has {have} among {among}"
