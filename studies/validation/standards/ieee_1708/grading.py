"""IEEE 1708's tests and grades for a cuffless method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from studies.validation.ledger.ages import resting_by_age
from studies.validation.ledger.columns import Columns, PressureColumns
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.records import Pressure
from studies.validation.standards.ieee_1708.design import change_bins, ieee_design, subject_classes
from studies.validation.standards.ieee_1708.editions import FAILING_GRADE, Edition
from studies.validation.standards.ieee_1708.rules import RULES
from studies.validation.standards.requirement import Requirement, Verdict, at_most, rounded
from studies.validation.standards.rules import cited
from studies.validation.statistics.summary import Summary, summarise

_ALL_PAIRS = "All pairs"


@dataclass(frozen=True, slots=True)
class Cell:
    """One test or bin of change, for one pressure."""

    title: str
    pressure: str
    counts: bool  # towards the final grade
    is_bin: bool
    summary: Summary | None
    grade: str | None = None
    grade_if_rounded: str | None = None


@dataclass(frozen=True, slots=True)
class IeeeResult(Verdict):
    edition: Edition
    cells: list[Cell]
    tests_without_data: list[str]
    criteria: list[Requirement]
    requirements: list[Requirement]

    @property
    def grade(self) -> str | None:
        return _final([cell.grade for cell in self.cells if cell.counts])

    @property
    def is_provisional(self) -> bool:
        """A grade from too few subjects, or from changes that are too small, could be anything in a full study."""
        return self.grade is not None and self.design_met is False

    @property
    def grade_so_far(self) -> str | None:
        """The worst of the cells with data. The missing ones can only lower it."""
        return max((cell.grade for cell in self.cells if cell.counts and cell.grade), default=None)


def assess_ieee(edition: Edition, columns: Columns, entry: Mapping[str, Pressure], claims: Claims) -> IeeeResult:
    at_rest = resting_by_age(columns, claims)
    tests = {"static": at_rest.fresh}
    if not claims.calibration_free:
        tests |= {"change": columns.induced_change, "after-time": at_rest.after_time}
    cells = [cell for values in columns.pressures for cell in _cells(edition, columns, values, tests, at_rest.earlier)]
    if len(columns.pressures) == 1:
        cells.append(Cell(_ALL_PAIRS, "dbp", True, False, None))
    tested = np.logical_or.reduce([*tests.values(), at_rest.earlier])
    classes = subject_classes(edition, columns, entry)
    return IeeeResult(
        edition,
        cells,
        [name for name, mask in tests.items() if not mask.any()],
        cited([_grade_criterion(edition, cells), *_class_criteria(edition, columns, classes, tested)], RULES),
        cited(ieee_design(edition, columns, tests, classes, claims), RULES),
    )


def _cells(
    edition: Edition, columns: Columns, values: PressureColumns, tests: Mapping[str, np.ndarray], earlier: np.ndarray
) -> Iterator[Cell]:
    groups = [(_ALL_PAIRS, "change" in tests, columns.everything)]
    groups += [(f"{name.capitalize()} test", True, mask) for name, mask in tests.items()]
    groups += [("Earlier follow-ups", True, earlier)] * bool(earlier.any())
    before_bins = len(groups)
    if "change" in tests:
        groups += [
            (f"Change {each.low} to {each.high}", edition.bins_are_graded and each.percent > 0, mask)
            for each, mask in change_bins(edition, columns, values).items()
        ]
    for index, (title, counts, mask) in enumerate(groups):
        place = (title, values.pressure, counts, index >= before_bins)
        if summary := summarise(columns, values, mask):
            figures = (summary.mae, summary.mean_error)
            if_rounded = edition.grade(*(float(rounded(each, 1)) for each in figures))
            yield Cell(*place, summary, edition.grade(*figures), if_rounded)
        else:
            yield Cell(*place, None)


def _final(grades: Sequence[str | None]) -> str | None:
    """One failing cell decides it; otherwise every cell needs data."""
    return FAILING_GRADE if FAILING_GRADE in grades else None if None in grades else max(filter(None, grades))


def _grade_criterion(edition: Edition, cells: Sequence[Cell]) -> Requirement:
    graded = [cell for cell in cells if cell.counts and cell.summary]
    missing = sum(cell.counts for cell in cells) - len(graded)
    grade = _final([cell.grade for cell in cells if cell.counts])
    observed, note = "no pairs", ""
    if graded:
        worst = max(graded, key=lambda cell: (cell.grade, cell.summary and cell.summary.mae))
        pairs = worst.summary.pairs if worst.summary else 0
        mad = rounded(worst.summary.mae, 1) if worst.summary else None
        cell = f"{worst.pressure.upper()}, {worst.title.lower()}: MAD {mad} mmHg in {pairs:,} pair{'s' * (pairs != 1)}"
        # A letter from some of the cells would be quoted as the grade.
        observed = f"grade {grade} ({cell})" if grade else f"no grade (worst cell so far: {cell})"
        if missing:
            observed += f"; no data for {missing} of {missing + len(graded)} cells"
        if (if_rounded := max(cell.grade_if_rounded or "" for cell in graded)) != worst.grade and grade:
            note = f"Rounding changes this: with figures rounded to 0.1 mmHg the worst grade is {if_rounded}."
    met = None if grade is None else grade != FAILING_GRADE
    return Requirement(f"{edition.id}_grade", "Final grade", "A, B or C in every cell", observed, met, note=note)


def _class_criteria(
    edition: Edition, columns: Columns, classes: Sequence[str | None], tested: np.ndarray
) -> Iterator[Requirement]:
    if edition.most_mad_in_a_class is None:
        return
    for name in (each.name for each in edition.classes[:-1]):
        mask = tested & columns.of_subjects(each == name for each in classes)
        for values in columns.pressures:
            yield at_most(
                f"{edition.id}_class_mad_{values.pressure}_{name.replace(' ', '_')}",
                f"{values.pressure.upper()} MAD, class {name}",
                float(np.average(np.abs(values.error[mask]), weights=columns.weights(mask))) if mask.any() else None,
                edition.most_mad_in_a_class,
            )
