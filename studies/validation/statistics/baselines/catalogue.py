"""The baselines that need no scikit-learn, so that a page can work them out for a device."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from studies.validation.ledger import rows
from studies.validation.protocol.records import Outcome
from studies.validation.statistics.baselines import constant
from studies.validation.statistics.baselines.cohort import Cohort
from studies.validation.statistics.baselines.heart_rate import blended_with_heart_rate, from_heart_rate

LATEST_CARRIED = "Latest calibration reading carried forward"


@dataclass(frozen=True, slots=True)
class Baseline:
    name: str
    title: str
    estimate: Callable[[Cohort, int], dict[int, Outcome]]  # given the seed; empty if it would only repeat another
    follows_calibration: bool = False  # it changes with every reading that a recalibrated model learns from
    calibrated_title: str = ""  # for one that is calibrated only where the method is

    def title_in(self, cohort: Cohort) -> str:
        if self.calibrated_title and cohort.is_calibrated:
            return self.calibrated_title
        if "hypertension" in cohort.demographics:
            return self.title.replace("sex", "sex, hypertension")
        return self.title

    def follows_calibration_in(self, cohort: Cohort) -> bool:
        return self.follows_calibration or bool(self.calibrated_title and cohort.is_calibrated)


CARRIED_FORWARD = Baseline(
    rows.CARRIED_FORWARD, "Calibration reading carried forward", constant.carried_forward, follows_calibration=True
)
PLAIN_BASELINES = (
    Baseline("training-mean", "Mean of the training subjects", constant.training_mean),
    Baseline("demographics", "Age, sex and BMI", constant.from_demographics),
    CARRIED_FORWARD,
    Baseline(
        "calibration-mean", "Mean of the calibration readings", constant.mean_calibration, follows_calibration=True
    ),
    Baseline(
        "heart-rate",
        "Heart rate, age, sex and BMI",
        from_heart_rate,
        calibrated_title="Calibration and the change in heart rate",
    ),
    Baseline(
        "heart-rate-curve",
        "A curve in heart rate, with age, sex and BMI",
        partial(from_heart_rate, terms=2),
        calibrated_title="Calibration and a curve in heart rate",
    ),
    Baseline(
        "heart-rate-blend",
        "Calibrations, heart rate, age, sex and BMI",
        blended_with_heart_rate,
        follows_calibration=True,
    ),
)
