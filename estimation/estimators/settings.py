"""What a run can be told. The command, the form and the API all read this one table."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

from estimation.signals.catalogue import FEATURES
from studies.errors import InputError
from studies.validation.protocol.records import ReferenceKind
from studies.validation.statistics.baselines.cohort import DEMOGRAPHICS

CHANNELS = tuple(sorted({channel for feature in FEATURES for channel in feature.channels}))
_TIMES = {feature.name for feature in FEATURES if feature.unit == "ms"}

Reader = Callable[[str], object]


def _number(kind: type, least: float, most: float) -> Reader:
    def read(text: str) -> object:
        with suppress(ValueError):
            if least <= kind(text) <= most:
                return kind(text)
        raise ValueError(f"a {'whole ' * (kind is int)}number from {least:g} to {most:g}")

    return read


def _one_of(*choices: str) -> Reader:
    def read(text: str) -> str:
        if text not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return text

    return read


def _yes_or_no(text: str) -> bool:
    if text.lower() not in ("yes", "true", "no", "false"):
        raise ValueError("yes or no")
    return text.lower() in ("yes", "true")


def _channels(text: str) -> str:
    chosen = set(text.lower().replace("+", " ").replace(",", " ").split())
    if not chosen or chosen - set(CHANNELS):
        raise ValueError(f"some of {', '.join(CHANNELS)}, joined by +")
    return "+".join(sorted(chosen))


def _time_feature(text: str) -> str:
    if text not in _TIMES:
        raise ValueError("the name of a feature in ms, such as pat_peak_ms")
    return text


def _setting(default: Any, read: Reader, meaning: str) -> Any:
    return field(default=default, metadata={"read": read, "meaning": meaning})


@dataclass(frozen=True, slots=True)
class Settings:
    channels: str = _setting(
        "", _channels, "Channels to learn from, such as ecg+ppg; default: all, or for a network ecg+ppg"
    )
    demographics: bool = _setting(True, _yes_or_no, "Also learn from age, sex and BMI; default: yes")
    hypertension: bool = _setting(False, _yes_or_no, "Also learn from a history of hypertension; default: no")
    scale_free: bool = _setting(False, _yes_or_no, "Leave out features that depend on the sensor's gain; default: no")
    trials: int = _setting(0, _number(int, 0, 1000), "Optuna trials inside each training fold; default: 0")
    width: float = _setting(1.0, _number(float, 0.01, 2), "Multiplies the width of a network's layers; default: 1")
    window_s: float | None = _setting(None, _number(float, 1, 120), "A network's window; default: its paper's")
    epochs: int | None = _setting(None, _number(int, 1, 10_000), "A network's most epochs; default: its paper's")
    patience: int = _setting(20, _number(int, 1, 10_000), "Epochs without a gain that end training; default: 20")
    batch: int = _setting(128, _number(int, 4, 4096), "Windows in a network's batch; default: 128")
    paper_layers: bool = _setting(False, _yes_or_no, "Order the CNN's layers as its paper does; default: no")
    time: str = _setting("pat_upstroke_ms", _time_feature, "The feature that is T; default: pat_upstroke_ms")
    timing: str = _setting(
        "ppg_ascending_time_ms", _time_feature, "Model 21's timing feature; default: ppg_ascending_time_ms"
    )
    distance_m: float | None = _setting(None, _number(float, 0.001, 3), "The path of PWV; default: half the height")
    gamma: float = _setting(0.017, _number(float, 0.001, 0.1), "The vessel's gamma, per mmHg; default: 0.017")
    k: float = _setting(1 / 3, _number(float, 0, 1), "Model 20's share of pulse pressure below MBP; default: 1/3")
    first_readings: int | None = _setting(
        None,
        _number(int, 1, 1000),
        "How many first measurements calibrate, where no other rule applies; default: 3, or what the model needs",
    )
    first_minutes: float | None = _setting(
        None, _number(float, 0.01, 1e6), "Calibrate from a subject's first minutes instead; Seo's methods take 40"
    )
    alpha: float | None = _setting(None, _number(float, 0, 1), "The calibration's share of a blend; default: learned")
    score_cuff: str = _setting("", _one_of(*ReferenceKind), "Score only against this kind of reference; default: all")
    cuff: str = _setting("", _one_of(*ReferenceKind), "Calibrate only from this kind of reference, such as wrist_cuff")
    recalibrate: str = _setting("", _one_of("threshold", "interval"), "Recalibrate by threshold or by interval")
    threshold_mmhg: float = _setting(5.0, _number(float, 0, 100), "The error that brings an update; default: 5")
    interval_min: float = _setting(30.0, _number(float, 0.01, 1e6), "Minutes between updates; default: 30")

    @classmethod
    def read(cls, given: Mapping[str, object]) -> "Settings":
        """From text or JSON values. An empty one keeps its default."""
        readers = {each.name: each.metadata["read"] for each in fields(cls)}
        values: dict[str, Any] = {}
        for name, value in given.items():
            if name not in readers:
                raise InputError(f"setting {name!r} is not one of {', '.join(readers)}")
            if value not in (None, ""):
                try:
                    values[name] = readers[name](str(value).strip())
                except ValueError as error:
                    raise InputError(f"setting {name} is {value!r}; it must be {error}") from None
        return cls(**values)

    @property
    def facts(self) -> tuple[str, ...]:
        """Of the subject, to learn from."""
        return (*(DEMOGRAPHICS if self.demographics else ()), *self.history)

    @property
    def history(self) -> tuple[str, ...]:
        """Only when asked for: in many tables hypertension is a class of the very reading to be estimated."""
        return ("hypertension",) if self.hypertension else ()

    @property
    def changed(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name)) != each.default}


MEANINGS: dict[str, str] = {each.name: each.metadata["meaning"] for each in fields(Settings)}
