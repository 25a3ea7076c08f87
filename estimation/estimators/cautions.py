"""What in a study could make a run's figures mislead."""

from collections import Counter
from collections.abc import Iterable
from itertools import product

import numpy as np

from estimation.estimators.cases import pressures_in
from estimation.estimators.plan import Plan
from studies.errors import InputError
from studies.validation.ledger.slots import Slot
from studies.validation.protocol.records import ReferenceKind

MOST_AMPLIFICATION = 3  # of an error in a calibration reading, which is itself 3 to 4 mmHg
# Where the guidelines' classes begin, by SBP and DBP or by one alone.
_CLASS_LIMITS_MMHG = (*product((120, 130, 135, 140, 160, np.inf), (80, 85, 90, 100, np.inf)),)
_LEAST_AGREEMENT = 0.95


def pooled_cuffs(scored: Iterable[Slot]) -> list[str]:
    kinds = Counter(slot.references[0].kind for slot in scored if slot.references)
    if not kinds[ReferenceKind.WRIST_CUFF] or len(kinds.keys() - {None}) < 2:
        return []
    counts = ", ".join(f"{count} against {kind}" for kind, count in kinds.items() if kind)
    return [f"Pairs with different kinds of reference are scored together ({counts}). Set score_cuff to choose one."]


def ill_conditioned(subjects: int, of: int) -> str:
    return (
        f"The calibration is ill-conditioned for {subjects} of {of} subjects: their readings lie so close together "
        f"that an error of 1 mmHg in them moves the estimates by over {MOST_AMPLIFICATION} mmHg."
    )


def refuse_a_class_as_history(plan: Plan) -> None:
    """Treatment and white coats keep a true history from following the study's own readings this closely."""
    people = [each for each in plan.people.values() if each.training]
    people = [each for each in people if each.training[0].case.subject.hypertension is not None]
    if not people:
        raise InputError(
            "hypertension=yes needs a history of hypertension, which no subject of this study has on record"
        )
    flags = np.array([each.training[0].case.subject.hypertension for each in people])
    if flags.all() or not flags.any():
        return
    own = [np.nan_to_num(pressures_in(each.training)) for each in people]
    for summary in ([each[0] for each in own], [each.mean(axis=0) for each in own], [each.max(axis=0) for each in own]):
        for limits in _CLASS_LIMITS_MMHG:
            is_high = np.ravel((np.array(summary) >= limits).any(axis=1))
            if min(is_high[flags].mean(), 1 - is_high[~flags].mean()) >= _LEAST_AGREEMENT:
                named = (f"{name} {each:g}" for name, each in zip(("SBP", "DBP"), limits, strict=True) if each < np.inf)
                raise InputError(
                    f"the subjects with hypertension are those whose references reach {' or '.join(named)} mmHg. "
                    "That is a class of the reading and not a history, so it would give the answer away"
                )
