"""Every estimator, by name."""

from estimation.estimators.calibration import CALIBRATIONS, Calibration
from estimation.estimators.dmk_bh import DMK_BH
from estimation.estimators.interface import Estimator
from estimation.estimators.ridge import RIDGE
from studies.errors import InputError

ESTIMATORS = {estimator.name: estimator for estimator in (RIDGE, DMK_BH)}


def look_up(estimator_name: str, calibration_name: str | None = None) -> tuple[Estimator, Calibration]:
    if estimator_name not in ESTIMATORS:
        raise InputError(f"estimator {estimator_name!r} is not one of {', '.join(ESTIMATORS)}")
    estimator = ESTIMATORS[estimator_name]
    calibration_name = calibration_name or estimator.calibrations[0]
    if calibration_name not in estimator.calibrations:
        raise InputError(
            f"{estimator.name} takes calibration {' or '.join(estimator.calibrations)}, not {calibration_name!r}"
        )
    return estimator, CALIBRATIONS[calibration_name]
