"""What every estimator is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from studies.validation.records import Outcome, Pressure, SubjectRecord


@dataclass(frozen=True, slots=True)
class Signals:
    """A measurement's features. One that could not be measured is absent."""

    features: Mapping[str, float]
    problem: str = ""


@dataclass(frozen=True, slots=True)
class Case:
    key: int
    subject: SubjectRecord
    features: Mapping[str, float]
    reference: Pressure


@dataclass(frozen=True, slots=True)
class Task:
    """A case's reference may train estimates for the subjects of other folds, and for no one else."""

    cases: list[Case]
    folds: Mapping[str, int]  # by subject
    calibration: Mapping[str, list[Case]]  # by subject, in order of time
    seed: int


Estimate = Callable[[Task], dict[int, Outcome]]


@dataclass(frozen=True, slots=True)
class Estimator:
    name: str
    title: str
    description: str
    needs: str  # the feature without which a measurement cannot be estimated
    needs_in_words: str
    calibrations: tuple[str, ...]  # the first is the default
    estimate: Estimate
