"""The reports of `validate` and `cda` for a script or a notebook. It needs no Django set-up and stores nothing."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Protocol

from plotly import graph_objects

from studies.errors import InputError
from studies.formats.exported import read_export
from studies.formats.tables.codings import Coding, parse_codings
from studies.formats.tables.study_table import parse_study_table, read_study_table
from studies.formats.tables.summary_table import credence_of_summary
from studies.reports import report
from studies.reports.content.document import Figure
from studies.reports.content.sections import sections
from studies.reports.of_table import report_of_export, report_of_table
from studies.reports.render.as_json import report_json, report_values
from studies.reports.render.as_plotly import plotly_figure
from studies.reports.render.as_text import report_text
from studies.validation.protocol.claims import Claims
from studies.validation.statistics.cda import Credence

__all__ = ["InputError", "Report", "cda", "validate"]


class DataFrame(Protocol):
    def to_csv(self, *, index: bool) -> str: ...


@dataclass(frozen=True, repr=False)
class Report:
    _report: report.Report

    @property
    def accuracy_met(self) -> bool | None:
        return self._report.accuracy_met

    @property
    def design_met(self) -> bool | None:
        return self._report.design_met

    def to_dict(self) -> dict[str, Any]:
        return report_values(self._report)

    def to_json(self) -> str:
        return report_json(self._report)

    def figures(self) -> dict[str, graph_objects.Figure]:
        """By each plot's id, such as `bland-altman-sbp`."""
        blocks = [block for section in sections(self._report) for block in section.blocks]
        plots = [plot for block in blocks if isinstance(block, Figure) for plot in block.plots]
        pairs = self._report.ledger.pairs
        return {plot.id: graph_objects.Figure(plotly_figure(plot, pairs, lambda session: "")) for plot in plots}

    def __repr__(self) -> str:
        return report_text(self._report)


def validate(
    table: str | PathLike[str] | DataFrame,
    *,
    protocol: str | None = None,
    columns: Mapping[str, str] | None = None,
    coding: str | Mapping[str, Mapping[Any, Any]] | None = None,
    date_order: str | None = None,
    cuffless: bool | None = None,
    calibrated: bool | None = None,
    calibration_days: float | None = None,
    continuous_type: str = "",
    change_interval_s: float | None = None,
) -> Report:
    """The report on a study table, given as a file or a pandas DataFrame. The options are the command's flags."""
    claims = Claims(calibrated, calibration_days, continuous_type, change_interval_s)
    if isinstance(table, str | PathLike):
        if exported := read_export(Path(table)):
            return Report(report_of_export(exported, cuffless=cuffless, claims=claims))
        read = read_study_table(
            fspath(table), protocol, columns=columns, codings=_codings(coding), date_order=date_order
        )
    else:
        has_named_index = any(getattr(getattr(table, "index", None), "names", ()))
        content = table.to_csv(index=has_named_index).encode()
        read = parse_study_table(
            "DataFrame", content, protocol, columns=columns, codings=_codings(coding), date_order=date_order
        )
    return Report(report_of_table(read, cuffless=cuffless, claims=claims))


def _codings(coding: str | Mapping[str, Mapping[Any, Any]] | None) -> dict[str, Coding]:
    if isinstance(coding, str):
        return parse_codings([coding])
    return {
        column: {str(code): "" if meaning is None else str(meaning) for code, meaning in meanings.items()}
        for column, meanings in (coding or {}).items()
    }


def cda(
    pressure: str,
    *,
    subjects: int,
    mean_error: float | None = None,
    sd_error: float | None = None,
    bp_mean: float,
    bp_sd: float,
    rmse: float | None = None,
    mad: float | None = None,
    correlation: float | None = None,
) -> Credence:
    """`pte` and `cda` from a study's summary figures, in mmHg. `correlation`: of error with reference."""
    figures = {"mean_error": mean_error, "sd_error": sd_error, "bp_mean": bp_mean, "bp_sd": bp_sd}
    figures |= {"rmse": rmse, "mad": mad, "correlation": correlation}
    return credence_of_summary(pressure.lower(), {"subjects": subjects, **figures})
