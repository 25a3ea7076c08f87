"""Published summaries of validation studies, as input to CDA and PTE."""

from collections.abc import Mapping

from studies.errors import InputError
from studies.formats.tables import cells
from studies.formats.tables.grid import read_grid
from studies.formats.tables.headers import words_of
from studies.formats.tables.sheets import Sheet
from studies.validation.statistics.cda import POPULATIONS_MMHG, Credence, credence, mean_and_sd_from_range

FIGURES = ("subjects", "mean_error", "sd_error", "bp_mean", "bp_sd", "bp_min", "bp_max")


def credence_of_summary(pressure: str | None, figures: Mapping[str, float | None]) -> Credence:
    given = {name: value for name, value in figures.items() if value is not None}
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
    )


def credence_by_row(name: str, content: bytes) -> dict[int, Credence]:
    grid = read_grid(name, content, _column)
    columns = [_column(header) for header in grid.header]
    if "pressure" not in columns:
        raise InputError(f"{name}: no header row has a column named pressure")
    sheet = Sheet(grid, columns)
    parse_pressure = cells.one_of({pressure: pressure for pressure in POPULATIONS_MMHG})
    summaries = {
        row.number: (
            sheet.value(row, "pressure", parse_pressure),
            {column: sheet.value(row, column, cells.number) for column in FIGURES},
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
    sheet.raise_problems()
    return results


def _column(header: str) -> str:
    name = "_".join(word for word in words_of(header) if word != "mmhg")
    return name if name in ("pressure", *FIGURES) else ""
