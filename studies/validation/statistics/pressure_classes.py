"""A subject's class of blood pressure, from their first readings at rest."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from operator import attrgetter

from studies.validation.ledger.slots import Slot
from studies.validation.protocol.records import Pressure, ReferenceRecord, mean_pressure, without_float_noise
from studies.validation.protocol.references import pressures_of

_ENTRY_READINGS = 3


@dataclass(frozen=True, slots=True)
class PressureClass:
    name: str
    from_sbp: float = 0
    from_dbp: float = 0


Classes = tuple[PressureClass, ...]  # lowest first

JNC_7 = (
    PressureClass("normal"),
    PressureClass("prehypertension", 120, 80),
    PressureClass("stage 1", 140, 90),
    PressureClass("stage 2", 160, 100),
)
_STAGES = (PressureClass("stage 1", 130, 80), PressureClass("stage 2", 140, 90))
ACC_AHA_2017 = (PressureClass("normal"), PressureClass("elevated", 120, inf), *_STAGES)
LIU_2023 = (PressureClass("normotensive"), *_STAGES)


def class_of(pressure: Pressure, classes: Classes) -> str:
    """Where SBP and DBP disagree, the higher class holds."""
    sbp, dbp = without_float_noise(pressure.sbp), without_float_noise(pressure.dbp or 0)
    return next(each.name for each in reversed(classes) if sbp >= each.from_sbp or dbp >= each.from_dbp)


def entry_pressures(slots: Iterable[Slot]) -> dict[str, Pressure]:
    """By subject: the mean of up to three valid references at rest, from the first visit that has any."""
    first_visits: dict[str, int] = {}
    firsts: dict[str, dict[int, ReferenceRecord]] = defaultdict(dict)
    for slot in slots:
        session = slot.session
        if first_visits.get(session.subject, session.key) == session.key and slot.references and slot.is_resting:
            first_visits[session.subject] = session.key
            for reference in slot.references:
                firsts[session.subject][reference.position] = reference
    return {
        subject: mean_pressure(pressures_of(_as_taken([*references.values()])[:_ENTRY_READINGS]))
        for subject, references in firsts.items()
    }


def _as_taken(references: list[ReferenceRecord]) -> list[ReferenceRecord]:
    """A table's rows may be in any order."""
    if all(each.step is not None and each.test == references[0].test for each in references):
        references.sort(key=attrgetter("step"))
    if all(each.time for each in references):
        references.sort(key=lambda each: each.time.timestamp() if each.time else 0)
    return references
