"""The report for a terminal."""

from itertools import zip_longest

from studies.reports.content import wording
from studies.reports.content.by_test import opening
from studies.reports.content.cautions import cautions
from studies.reports.content.document import Block, Paragraph, Table
from studies.reports.content.sections import sections
from studies.reports.content.trial_record import cover
from studies.reports.report import SIMULATED_NOTICE, STANDARD, Report


def report_text(report: Report) -> str:
    about = report.about
    by_test = opening(report)
    parts = [
        [SIMULATED_NOTICE] * about.simulated,
        [f"{about.study}: {about.method}", f"{STANDARD}; {report.protocol.name} protocol", wording.flow(report)],
        cover(report.ledger.study),
        *([[by_test.sentence.upper()], _lines(by_test.table)] if by_test else []),
        *([each.headline.upper(), *(f"  {line}" for line in each.details)] for each in wording.findings(report)),
        cautions(report),
    ]
    for section in sections(report):
        parts += [[section.title, "=" * len(section.title)], *map(_lines, section.undrawn_blocks)]
    return "\n\n".join("\n".join(part) for part in parts if part)


def _lines(block: Block) -> list[str]:
    """Figures and the tables that a page folds away are left to the other formats."""
    if isinstance(block, Paragraph):
        return [block.text]
    if not isinstance(block, Table) or block.is_detail:
        return []
    rows = [block.header, *block.rows]
    if block.has_results and block.header[0] == "Requirement":  # the result first, since long lines wrap
        rows = [[title, result, observed, required] for title, required, observed, result in rows]
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    header, *lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return [block.title, header, "  ".join("-" * width for width in widths), *lines, *block.notes]
