"""The dMK-BH model (Shao 2021, Table 1), with T the pulse arrival time at the steepest upstroke."""

from dataclasses import astuple, dataclass
from math import log
from statistics import fmean

from estimation.estimators.interface import Case, Estimator, Task
from studies.validation.records import NoEstimate, Outcome, Pressure

GAMMA_PER_MMHG = 0.017  # the middle of the published 0.016 to 0.018
_TIME = "pat_upstroke_ms"


@dataclass(frozen=True, slots=True)
class Anchor:
    sbp: float
    dbp: float
    pat_ms: float


def pressure_at(pat_ms: float, anchor: Anchor) -> Pressure:
    ratio = anchor.pat_ms / pat_ms
    pulse_pressure = (anchor.sbp - anchor.dbp) * ratio**2
    mean = (anchor.sbp + 2 * anchor.dbp) / 3 + 2 / GAMMA_PER_MMHG * log(ratio)
    dbp = mean - pulse_pressure / 3
    return Pressure(sbp=dbp + pulse_pressure, dbp=dbp)


def calibrate(readings: list[Case]) -> Anchor | None:
    """Each reading solves the model exactly. aPTP averages the distinct solutions; oPTP has only one."""
    solutions = dict.fromkeys(
        Anchor(case.reference.sbp, case.reference.dbp, case.features[_TIME])
        for case in readings
        if case.reference.dbp is not None
    )
    return Anchor(*map(fmean, zip(*map(astuple, solutions), strict=True))) if solutions else None


def _estimate(task: Task) -> dict[int, Outcome]:
    anchors = {subject: calibrate(readings) for subject, readings in task.calibration.items()}
    return {
        case.key: pressure_at(case.features[_TIME], anchor)
        if (anchor := anchors[case.subject.code])
        else NoEstimate("cannot be calibrated: the model needs a calibration reading with DBP")
        for case in task.cases
    }


DMK_BH = Estimator(
    name="dmk-bh",
    title="dMK-BH",
    description=f"A formula in the pulse arrival time, with gamma {GAMMA_PER_MMHG} per mmHg.",
    needs=_TIME,
    needs_in_words="pulse arrival time (ECG and PPG in one recording)",
    calibrations=("aptp", "optp"),
    estimate=_estimate,
)
