"""The files that a report can become."""

from collections.abc import Sequence

from studies.models import Signature
from studies.reports.collector import collector_paused
from studies.reports.render.as_html import report_html
from studies.reports.render.as_json import report_json
from studies.reports.report import Report

EXTENSIONS = ("pdf", "html", "xlsx", "json")


@collector_paused()
def export_report(
    report: Report, extension: str, signatures: Sequence[Signature] = (), audit_sha256: str = ""
) -> bytes:
    """The JSON is what is signed, so it cannot hold the signature: its SHA-256 is the one that the others print."""
    match extension:
        case "pdf":
            from studies.reports.render.as_pdf import report_pdf  # its engine is large, and few commands need it

            return report_pdf(report, signatures, audit_sha256)
        case "xlsx":
            from studies.reports.render.as_xlsx import report_xlsx

            return report_xlsx(report, signatures, audit_sha256)
        case "json":
            return report_json(report).encode()
        case _:
            return report_html(report, signatures, audit_sha256).encode()
