"""The report as a workbook: its verdict, every pair, its tables, and the unrounded numbers behind each plot."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np
import xlsxwriter  # type: ignore[import-untyped]

from studies.models import Signature
from studies.reports.content import wording
from studies.reports.content.by_test import opening
from studies.reports.content.cautions import cautions
from studies.reports.content.document import Figure, Table
from studies.reports.content.plot import Plot
from studies.reports.content.sections import sections
from studies.reports.content.trial_record import cover
from studies.reports.render.as_json import pressure_values, row_values
from studies.reports.render.signing import signature_lines
from studies.reports.report import SIMULATED_NOTICE, Report
from studies.validation.ledger.ages import resting_by_age
from studies.validation.ledger.rows import Pair

_Row = Sequence[object]
_NUMBER = re.compile(r"[-−]?[0-9][0-9,]*(\.[0-9]+)?")
_NO_DATE = datetime(2000, 1, 1)  # in place of now, so that one report always gives the same bytes


class _Heading(tuple[object, ...]):
    """A row in bold."""


def report_xlsx(report: Report, signatures: Sequence[Signature] = (), audit_sha256: str = "") -> bytes:
    blocks = [block for section in sections(report) for block in section.undrawn_blocks]
    figures = [(block, plot) for block in blocks if isinstance(block, Figure) for plot in block.plots]
    sheets = {
        "Report": _verdict(report, signature_lines(signatures, audit_sha256)),
        "Tables": (row for block in blocks if isinstance(block, Table) for row in _table(block)),
        "Pairs": _pairs(report),
        **{plot.id: _plot(figure, plot, report.ledger.pairs) for figure, plot in figures},
    }
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as workbook:
        workbook.set_properties({"created": _NO_DATE})
        for name, rows in sheets.items():
            _write(workbook, name, [*[_Heading([SIMULATED_NOTICE])] * report.about.simulated, *rows])
    return file.getvalue()


def _write(workbook: xlsxwriter.Workbook, name: str, rows: Iterable[_Row]) -> None:
    """Each cell is written as text or as a number, so nothing that a user typed can become a formula."""
    sheet, bold = workbook.add_worksheet(name), workbook.add_format({"bold": True})
    sheet.set_column(0, 0, 44 if name == "Tables" else 18)
    sheet.set_column(1, 15, 18)
    for number, row in enumerate(rows):
        style = bold if isinstance(row, _Heading) else None
        for column, value in enumerate(row):
            if isinstance(value, str) and value.startswith("<r>"):  # the library would pass it on as XML
                sheet.write_rich_string(number, column, value[0], value[1], value[2:])
            elif isinstance(value, str):
                sheet.write_string(number, column, value, style)
            elif value is not None:
                sheet.write_number(number, column, value)


def _verdict(report: Report, signatures: Sequence[Sequence[str]]) -> Iterator[_Row]:
    yield _Heading([f"{report.about.study}: {report.about.method}"])
    yield from ([line] for line in cover(report.ledger.study))
    yield [wording.flow(report)]
    if by_test := opening(report):
        yield from ([], _Heading([by_test.sentence]), *_table(by_test.table))
    for first, *rest in [*([each.headline, *each.details] for each in wording.findings(report)), *signatures]:
        yield from ([], _Heading([first]), *([line] for line in rest))
    yield from ([], *([line] for line in cautions(report)), [])
    yield from ([name, str(value)] for name, value in report.about.provenance.items())


def _table(table: Table) -> Iterator[_Row]:
    yield from (_Heading([table.title]), _Heading(table.header))
    for row in table.rows:
        yield [
            float(cell.replace(",", "").replace("−", "-"))
            if table.holds_figures(column) and _NUMBER.fullmatch(cell)
            else cell
            for column, cell in enumerate(row)
        ]
    yield from (*([note] for note in table.notes), [])


def _pairs(report: Report) -> Iterator[_Row]:
    """Every row of the ledger."""
    at_rest = resting_by_age(report.columns, report.claims)
    masks = {"static": at_rest.fresh, "earlier follow-up": at_rest.earlier, "after-time": at_rest.after_time}
    tests = np.select(list(masks.values()), list(masks), "change").tolist()
    ieee_tests = {pair.slot: test for pair, test in zip(report.ledger.pairs, tests, strict=True)}
    restored = {pair.slot.key: pair.reference for pair in report.by_hand.pairs} if report.by_hand else {}
    for number, row in enumerate(report.ledger.rows):
        slot = row.slot
        values = row_values(row) | {
            "time": slot.time and slot.time.isoformat(sep=" "),
            "ieee_test": ieee_tests.get(slot),
        }
        if slot.pressure is None:
            values |= pressure_values(restored.get(slot.key), row.estimate)
        if not number:
            yield _Heading(values)
        yield list(values.values())


def _plot(figure: Figure, plot: Plot, pairs: Sequence[Pair]) -> Iterator[_Row]:
    yield _Heading([f"{figure.title}: {plot.title}"])
    if points := plot.points:
        yield _Heading(["Subject", "Session", "Step", plot.x.title, plot.y.title])
        for row, x, y in zip(points.rows.tolist(), points.x.tolist(), points.y.tolist(), strict=True):
            slot = pairs[row].slot
            yield [slot.subject, slot.session.label, slot.label, x, y]
    if bars := plot.bars:
        yield _Heading([f"{plot.x.title}: from", "to under", plot.y.title])
        yield from zip(bars.x.tolist(), (bars.x + bars.width).tolist(), bars.y.tolist(), strict=True)
    if plot.means:
        yield _Heading(["Series", "Time", plot.y.title, "SD, mmHg"])
        yield from (
            [each.name, *row] for each in plot.means for row in zip(plot.x.labels, each.y, each.sd, strict=True)
        )
    marks = [(each.label.replace("\n", " "), *each.x, *each.y) for each in plot.lines if each.label]
    marks += [(each.meaning, *each.x, *each.y) for each in plot.shades]
    if marks:
        yield from ([], _Heading(["Line or shade", "From x", "To x", "From y", "To y"]), *marks)
