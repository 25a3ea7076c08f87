"""Run one estimator, and the baselines, over a study."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from estimation.estimators.baselines import BASELINES, Baseline
from estimation.estimators.calibration import Calibration, choose_calibration
from estimation.estimators.folds import assign_folds
from estimation.estimators.interface import Case, Estimator, Signals, Task
from studies.errors import InputError
from studies.validation.pairing import Slot, Status, pair_study
from studies.validation.records import NoEstimate, Outcome, Pressure, StudyRecord

_NO_RECORDING = Signals({}, "no recording")


@dataclass(frozen=True, slots=True)
class Evaluation:
    outcomes: dict[int, Outcome]
    baselines: dict[Baseline, dict[int, Outcome]]
    notes: list[str]


def evaluate(
    study: StudyRecord,
    signals: Mapping[int, Signals],
    estimator: Estimator,
    calibration: Calibration,
    seed: int,
) -> Evaluation:
    """`signals` is keyed by measurement."""
    subjects = {subject.code: subject for subject in study.subjects}
    calibrates = calibration.most_readings != 0

    def is_usable(slot: Slot) -> bool:
        return estimator.needs in signals.get(slot.key, _NO_RECORDING).features

    def case(slot: Slot, reference: Pressure) -> Case:
        return Case(slot.key, subjects[slot.subject], signals.get(slot.key, _NO_RECORDING).features, reference)

    slots = pair_study(study)
    choice = choose_calibration(slots, is_usable=is_usable if calibrates else lambda _: True, may_hold_back=calibrates)
    outcomes: dict[int, Outcome] = {}
    cases = []
    for slot in (slot for slot in slots if slot.status is Status.SCORED):
        if slot.key in choice.held_back:
            outcomes[slot.key] = NoEstimate("held back for calibration", by_design=True)
        elif not is_usable(slot):
            problem = signals.get(slot.key, _NO_RECORDING).problem
            outcomes[slot.key] = NoEstimate(f"no {estimator.needs_in_words}" + (f": {problem}" if problem else ""))
        elif calibrates and not choice.readings[slot.subject]:
            rule = choice.rules[slot.subject]
            outcomes[slot.key] = NoEstimate(f"cannot be calibrated: no usable reading to spare among {rule}")
        else:
            cases.append(case(slot, slot.reference))

    task = Task(
        cases=cases,
        folds=assign_folds((each.subject.code for each in cases), seed),
        calibration={
            subject: [case(*reading) for reading in readings[: calibration.most_readings or None]]
            for subject, readings in choice.readings.items()
        },
        seed=seed,
    )
    if cases:
        outcomes |= estimator.estimate(task)
    _refuse_if_empty(estimator, outcomes)

    without_sensor = replace(task, cases=[replace(each, features={}) for each in cases])
    rules = Counter(choice.rules[subject] for subject in task.folds if choice.readings[subject])
    return Evaluation(
        outcomes,
        {baseline: baseline.estimate(without_sensor) for baseline in BASELINES},
        [estimator.description, *_describe_calibration(rules, calibration)],
    )


def _refuse_if_empty(estimator: Estimator, outcomes: dict[int, Outcome]) -> None:
    missing = [outcome for outcome in outcomes.values() if isinstance(outcome, NoEstimate)]
    if len(missing) == len(outcomes):
        reasons = Counter(outcome.reason for outcome in missing if not outcome.by_design)
        cause = reasons.most_common(1)[0][0] if reasons else "no measurement to score has a valid reference"
        raise InputError(f"{estimator.name} can estimate nothing in this study: {cause}")


def _describe_calibration(rules: Counter[str], calibration: Calibration) -> list[str]:
    if not rules:
        return []
    what = "The carried-forward baseline" if calibration.most_readings == 0 else "Calibration"
    which = "the first usable one of " if calibration.most_readings == 1 else ""
    used = "; ".join(f"{which}{rule} for {count} of {rules.total()} subjects" for rule, count in rules.items())
    return [f"{what} used {used}. Those readings are not scored."]
