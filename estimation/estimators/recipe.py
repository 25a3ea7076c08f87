"""Everything that decides a run's numbers, apart from the study."""

from dataclasses import dataclass

from estimation.estimators.calibration import FIRST_FEW, SEO_MINUTES, Calibration
from estimation.estimators.interface import Calibrator, Estimator
from estimation.estimators.settings import Settings
from studies.errors import InputError

_OF_A_CALIBRATION = ("first_readings", "first_minutes", "cuff", "recalibrate")
_OF_A_RULE = {"threshold": "threshold_mmhg", "interval": "interval_min"}


def settings_open_to(estimator: Estimator, calibration_name: str) -> tuple[str, ...]:
    names = (*estimator.settings, "score_cuff")
    if calibration_name != "none":
        names += (*_OF_A_CALIBRATION, *_OF_A_RULE.values())
    return (*names, "alpha") if calibration_name == "blend" else names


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
                f"as it is set, it uses {', '.join(self._settings_in_use)}"
            )
        if self.settings.first_readings and self.settings.first_minutes:
            raise InputError("first_readings and first_minutes each say which readings calibrate; set one of them")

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
        liked = self.calibrator.first_minutes if self.calibrator and not self.settings.first_readings else 0
        return self.settings.first_minutes or liked

    @property
    def opening_minutes(self) -> float:
        """For cuffs that take turns from the start, so that no marked calibration is enough to begin with."""
        return 0 if self.settings.first_readings else self.first_minutes or SEO_MINUTES

    @property
    def _settings_in_use(self) -> tuple[str, ...]:
        idle = {name for rule, name in _OF_A_RULE.items() if rule != self.settings.recalibrate}
        return tuple(name for name in settings_open_to(self.estimator, self.calibration.name) if name not in idle)
