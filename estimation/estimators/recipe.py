"""Everything that decides a run's numbers, apart from the study."""

from dataclasses import dataclass

from estimation.estimators.calibration import FIRST_FEW, Calibration
from estimation.estimators.interface import Calibrator, Estimator
from estimation.estimators.settings import Settings
from studies.errors import InputError

_OF_A_CALIBRATION = ("first_readings", "cuff", "recalibrate")
_OF_A_RULE = {"threshold": "threshold_mmhg", "interval": "interval_min"}


def settings_open_to(estimator: Estimator, calibration_name: str) -> tuple[str, ...]:
    return estimator.settings + (() if calibration_name == "none" else (*_OF_A_CALIBRATION, *_OF_A_RULE.values()))


@dataclass(frozen=True, slots=True)
class Recipe:
    estimator: Estimator
    calibration: Calibration
    settings: Settings
    seed: int

    def __post_init__(self) -> None:
        # A setting that did nothing would still appear in the title, and mislead.
        if idle := [name for name in self.settings.changed if name not in self._settings_in_use]:
            raise InputError(
                f"{self.estimator.name} with {self.calibration.title} does not use {', '.join(idle)}; "
                f"as it is set, it uses {', '.join(self._settings_in_use) or 'no settings'}"
            )

    @property
    def title(self) -> str:
        words = {True: "yes", False: "no"}
        parts = [
            f"{name} {words[value] if isinstance(value, bool) else value}".removesuffix(".0")
            for name, value in self.settings.changed.items()
        ]
        seed = [f"seed {self.seed}"] if self.seed else []
        return ", ".join([self.estimator.title, self.calibration.title, *parts, *seed])

    @property
    def calibrates(self) -> bool:
        return self.calibration.name != "none"

    @property
    def calibrator(self) -> Calibrator | None:
        return None if self.calibration.name in ("none", "blend") else self.estimator.calibrator

    @property
    def uses_population(self) -> bool:
        return self.calibrator is None or self.calibration.name in self.calibrator.from_population

    @property
    def least_readings(self) -> int:
        return self.calibrator.least_readings if self.calibrator and not self.uses_population else int(self.calibrates)

    @property
    def first_readings(self) -> int:
        liked = self.calibrator.first_readings if self.calibrator else 0
        return self.settings.first_readings or max(FIRST_FEW, self.least_readings, liked)

    @property
    def first_minutes(self) -> float:
        """Zero where the first readings are counted, as they are whenever a count is set."""
        return self.calibrator.first_minutes if self.calibrator and not self.settings.first_readings else 0

    @property
    def _settings_in_use(self) -> tuple[str, ...]:
        idle = {name for rule, name in _OF_A_RULE.items() if rule != self.settings.recalibrate}
        return tuple(name for name in settings_open_to(self.estimator, self.calibration.name) if name not in idle)
