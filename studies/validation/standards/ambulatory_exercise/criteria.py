"""Criterion 1 on readings taken while exercise has raised the heart rate."""

import numpy as np

from studies.validation.ledger.book import Ledger
from studies.validation.protocol.kinds import HEART_RATE, Kind
from studies.validation.standards.iso_81060_2.criteria import criterion_1
from studies.validation.standards.quota import Tally, judge_tally
from studies.validation.standards.requirement import Requirement
from studies.validation.standards.rules import NO_SOURCE, SECOND_HAND, UNCHECKED, Rule, cited
from studies.validation.standards.standard import Result, Standard
from studies.validation.statistics.accuracy import Accuracy, accuracies

TITLE = "ISO 81060-2, exercise study of an ambulatory monitor"
_LEAST_SUBJECTS, _LEAST_RISE = 35, 0.15

# fmt: off
RULES = (
    Rule(TITLE, "[sd]bp_criterion_1|exercise_heart_rate", "Criterion 1, with the heart rate at least 15 % above rest",
         "One study's practice (WatchBP O3)", SECOND_HAND),
    Rule(TITLE, "exercise_subjects", "35 subjects", NO_SOURCE, UNCHECKED),
)
# fmt: on


def assess(ledger: Ledger) -> Result:
    scored = ledger.scored
    loaded = scored.of_kind(Kind.EXERCISE) & ~scored.resting
    sbp, dbp = accuracies(scored, loaded)
    subjects = Tally(scored.count_subjects(loaded), 0, len(scored.subjects))
    requirements = [
        judge_tally("exercise_subjects", "Subjects under exercise", subjects, least=_LEAST_SUBJECTS),
        _heart_rate(ledger, loaded),
    ]
    return Result(cited(map(criterion_1, (sbp, dbp or Accuracy("dbp"))), RULES), cited(requirements, RULES))


def _heart_rate(ledger: Ledger, loaded: np.ndarray) -> Requirement:
    rates = np.array([pair.slot.measurement.covariates.get(HEART_RATE.name) for pair in ledger.pairs], dtype=float)
    above_rest = ledger.scored.from_rest(rates)[loaded]
    raised = above_rest >= _LEAST_RISE * (rates[loaded] - above_rest) - 1e-9
    tally = Tally(int(raised.sum()), int(np.isnan(above_rest).sum()), len(raised))
    return judge_tally("exercise_heart_rate", "Heart rate 15 % above rest", tally, percent=100, of="pairs under load")


AMBULATORY_EXERCISE = Standard("ambulatory_exercise", TITLE, RULES, assess)
