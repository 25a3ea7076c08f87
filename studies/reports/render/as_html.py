"""The report for a browser: the context of its page, and one self-contained file."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from django.contrib.staticfiles import finders
from django.template.loader import render_to_string
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString, mark_safe

from studies.models import Signature
from studies.reports.content import wording
from studies.reports.content.by_test import opening
from studies.reports.content.cautions import cautions
from studies.reports.content.document import Block, Figure, Table
from studies.reports.content.sections import sections
from studies.reports.content.trial_record import cover
from studies.reports.render.as_plotly import SessionLink, plotly_figure
from studies.reports.render.signing import signature_lines
from studies.reports.report import STANDARD, Report
from studies.validation.ledger.rows import Pair

_MOST_ROWS_UNFOLDED = 60


def report_context(
    report: Report, link: SessionLink, signatures: Sequence[Signature] = (), audit_sha256: str = ""
) -> dict[str, Any]:
    by_test = opening(report)
    # Not the report itself: a template's context is a cycle, which would leave it all to the garbage collector.
    return {
        "about": report.about,
        "cover": cover(report.ledger.study),
        "protocol": report.protocol,
        "standard": STANDARD,
        "flow": wording.flow(report),
        "opening": by_test,
        "findings": wording.findings(report),
        "cautions": cautions(report),
        "signature_lines": signature_lines(signatures, audit_sha256),
        "sections": [
            (section, [(block, _extras(block, report, link)) for block in section.blocks])
            for section in sections(report)
        ],
    }


def report_html(report: Report, signatures: Sequence[Signature] = (), audit_sha256: str = "") -> str:
    """One file that needs no server or network. Its points link to a table of the pairs."""
    pairs_of: dict[int, list[Pair]] = defaultdict(list)
    for pair in report.ledger.pairs:
        pairs_of[pair.slot.session.key].append(pair)
    context = report_context(
        report, lambda session: f"#session-{session.key}" if session.key in pairs_of else "", signatures, audit_sha256
    )
    context |= {
        "pairs_by_session": dict(pairs_of),
        "styles": _static("bpvalidate/site.css"),
        "scripts": [_static("plotly/plotly.min.js"), _static("bpvalidate/plots.js")],
    }
    return render_to_string("reports/standalone.html", context)


def _extras(block: Block, report: Report, link: SessionLink) -> dict[str, Any]:
    if isinstance(block, Figure):
        return {"specs": {plot.id: plotly_figure(plot, report.ledger.pairs, link) for plot in block.plots}}
    return table_extras(block, link) if isinstance(block, Table) else {}


def table_extras(block: Table, link: SessionLink) -> dict[str, Any]:
    links = [*map(link, block.sessions)] or [""] * len(block.rows)
    return {
        "header": [(title, block.holds_figures(column)) for column, title in enumerate(block.header)],
        # Not in the template, which would take seconds over a large study's exclusions.
        "rows": mark_safe("".join(_row(block, row, address) for row, address in zip(block.rows, links, strict=True))),
        "is_folded": block.is_detail or len(block.rows) > _MOST_ROWS_UNFOLDED,
    }


def _row(table: Table, row: Sequence[str], address: str) -> str:
    first, *cells = map(escape, row)
    if address:
        first = format_html('<a href="{}">{}</a>', address, first)
    if table.has_results:
        cells[-1] = _badge(row[-1])
    opening = ("<td>", '<td class="number">')
    rest = "".join(f"{opening[table.holds_figures(column)]}{cell}</td>" for column, cell in enumerate(cells, 1))
    return f'<tr><th scope="row">{first}</th>{rest}</tr>\n'


def _badge(result: str) -> SafeString:
    return format_html('<span class="badge {}">{}</span>', result.removesuffix(" †").replace(" ", "-"), result)


def _static(name: str) -> str:
    return Path(str(finders.find(name))).read_text(encoding="utf-8")
