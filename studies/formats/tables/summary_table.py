"""Published summaries of validation studies, as input to CDA and PTE."""

from collections.abc import Callable, Mapping

from studies.errors import InputError
from studies.formats.tables import cells
from studies.formats.tables.grid import read_grid
from studies.formats.tables.headers import words_of
from studies.formats.tables.sheets import Row, Sheet
from studies.validation.statistics.cda import (
    POPULATIONS_MMHG,
    Credence,
    credence,
    mean_and_sd_from_range,
    sd_from_mad,
    sd_from_rmse,
)

FIGURES = ("subjects", "mean_error", "sd_error", "bp_mean", "bp_sd", "bp_min", "bp_max", "rmse", "mad", "correlation")
_OTHER_NAMES = {"mae": "mad"}
_LEAST_PRINTED_R = 0.5  # errors seldom rise this steadily with the reference, and estimates usually do


def credence_of_summary(pressure: str | None, figures: Mapping[str, float | None]) -> Credence:
    given = {name: value for name, value in figures.items() if value is not None}
    if "sd_error" not in given and given.keys() & {"rmse", "mad"}:
        mean_error = given.setdefault("mean_error", 0.0)
        is_squared = "rmse" in given  # it needs no assumption about the errors' shape
        given["sd_error"] = (
            sd_from_rmse(given["rmse"], mean_error) if is_squared else sd_from_mad(given["mad"], mean_error)
        )
    missing = ["pressure"] * (not pressure) + [name for name in FIGURES[:3] if name not in given]
    if missing or not pressure:
        raise InputError(f"{' and '.join(missing)} must be given")
    if not float(given["subjects"]).is_integer():
        raise InputError(f"subjects is {given['subjects']:g}; it must be a whole number")
    subjects = int(given["subjects"])
    if "bp_mean" in given and "bp_sd" in given:
        bp_mean, bp_sd = given["bp_mean"], given["bp_sd"]
    elif "bp_min" in given and "bp_max" in given:
        bp_mean, bp_sd = mean_and_sd_from_range(given["bp_min"], given["bp_max"], subjects)
    else:
        raise InputError("bp_mean with bp_sd, or bp_min with bp_max, must be given")
    return credence(
        pressure,
        subjects=subjects,
        mean_error=given["mean_error"],
        sd_error=given["sd_error"],
        bp_mean=bp_mean,
        bp_sd=bp_sd,
        correlation=given.get("correlation", 0.0),
    )


def doubts_about(figures: Mapping[str, float | None]) -> list[str]:
    doubts = []
    if figures.get("mean_error") is None:
        doubts.append("without a mean error the bias is taken as 0, which can flatter")
    if (figures.get("correlation") or 0) >= _LEAST_PRINTED_R:
        doubts.append("correlation is read as that of the error with the reference, not of the estimate with it")
    return doubts


def credence_by_row(
    name: str, content: bytes, warn: Callable[[str], None] = lambda _doubt: None
) -> dict[int, Credence]:
    grid = read_grid(name, content, _column)
    columns = [_column(header) for header in grid.header]
    if "pressure" not in columns:
        raise InputError(f"{name}: no header row has a column named pressure")
    sheet = Sheet(grid, columns)
    parse_pressure = cells.one_of({pressure: pressure for pressure in POPULATIONS_MMHG})

    def figures_in(row: Row) -> dict[str, float | None]:
        """Beside an SD, the other spreads are often there as remarks."""
        unused = ("rmse", "mad") if row.cells.get("sd_error") else ()
        return {column: sheet.value(row, column, cells.number) for column in FIGURES if column not in unused}

    summaries = {
        row.number: (
            sheet.value(row, "pressure", parse_pressure),
            figures_in(row),
        )
        for row in sheet.rows
    }
    sheet.raise_problems()
    results = {}
    for number, summary in summaries.items():
        try:
            results[number] = credence_of_summary(*summary)
        except InputError as error:
            sheet.complain(number, None, str(error))
        for doubt in doubts_about(summary[1]):
            warn(f"row {number}: {doubt}")
    sheet.raise_problems()
    return results


def _column(header: str) -> str:
    name = "_".join(word for word in words_of(header) if word != "mmhg")
    name = _OTHER_NAMES.get(name, name)
    return name if name in ("pressure", *FIGURES) else ""
