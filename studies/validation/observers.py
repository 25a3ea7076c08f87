"""How well the two observers agreed, over every attempt."""

from dataclasses import dataclass
from statistics import fmean, stdev

from studies.validation.pairing import why_void
from studies.validation.records import StudyRecord


@dataclass(frozen=True, slots=True)
class Difference:
    """The first observer minus the second."""

    mean: float
    sd: float | None


@dataclass(frozen=True, slots=True)
class ObserverAgreement:
    readings: int
    void: int
    tolerance_mmhg: float
    sbp: Difference | None
    dbp: Difference | None


def observer_agreement(study: StudyRecord) -> ObserverAgreement | None:
    readings = [each for session in study.sessions for each in session.references if each.observers]
    if not readings:
        return None
    tolerance = study.protocol.observer_tolerance_mmhg
    both = [reading.observers for reading in readings]
    return ObserverAgreement(
        readings=len(readings),
        void=sum(bool(why_void(reading, tolerance)) for reading in readings),
        tolerance_mmhg=tolerance,
        sbp=_difference([first.sbp - second.sbp for first, second in both]),
        dbp=_difference([a.dbp - b.dbp for a, b in both if a.dbp is not None and b.dbp is not None]),
    )


def _difference(values: list[float]) -> Difference | None:
    return Difference(fmean(values), stdev(values) if len(values) > 1 else None) if values else None
