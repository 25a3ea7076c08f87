"""What the maker says of a method, which decides the tests that it takes."""

from dataclasses import asdict, dataclass, replace

from studies.errors import InputError

CONTINUOUS_TYPES = {"A": "Type A: absolute accuracy", "T": "Type T: trends only"}
CALIBRATION_DAYS = (0.001, 3650)
CHANGE_INTERVAL_S = (1, 1800)


@dataclass(frozen=True, slots=True)
class Claims:
    """None, or empty: not stated."""

    calibrated: bool | None = None  # for each person, against a cuff
    calibration_days: float | None = None  # how long a calibration lasts
    continuous_type: str = ""  # of ISO 81060-3
    change_interval_s: float | None = None  # ISO 81060-3 compares readings at most this far apart

    def __post_init__(self) -> None:
        if self.continuous_type not in ("", *CONTINUOUS_TYPES):
            raise InputError(f"continuous_type is {self.continuous_type!r}; it must be A or T")
        for name, (least, most) in (("calibration_days", CALIBRATION_DAYS), ("change_interval_s", CHANGE_INTERVAL_S)):
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise InputError(f"{name} is {value:g}; it must be from {least:g} to {most:g}")

    def over(self, others: "Claims") -> "Claims":
        """Theirs, except for what these state."""
        return replace(others, **{name: value for name, value in asdict(self).items() if value not in (None, "")})

    @property
    def calibration_free(self) -> bool:
        return self.calibrated is False


NO_CLAIMS = Claims()
