"""The report for a browser: the context of its page, and one self-contained file."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from django.contrib.staticfiles import finders
from django.template.loader import render_to_string

from studies.models import Signature
from studies.reports import wording
from studies.reports.figures import SessionLink, figure_rows
from studies.reports.report import STANDARD, Report
from studies.validation.scoring import Pair


def report_context(report: Report, link: SessionLink) -> dict[str, Any]:
    return {
        "report": report,
        "standard": STANDARD,
        "flow": wording.flow(report),
        "findings": wording.findings(report),
        "cautions": wording.cautions(report),
        "figure_rows": figure_rows(report, link),
        "statistics": wording.statistics(report),
        "statistics_note": wording.STATISTICS_NOTE,
        "comparison": wording.comparison(report),
        "observer_summary": wording.observer_summary(report),
        "unconfirmed": wording.UNCONFIRMED,
        "exclusions": [(group, link(group.session)) for group in wording.exclusion_groups(report)],
        "provenance": {key.replace("_", " "): value for key, value in report.about.provenance.items()},
    }


def report_html(report: Report, signatures: Sequence[Signature] = (), audit_sha256: str = "") -> str:
    """One file that needs no server or network. Its points link to a table of the pairs."""
    pairs_of: dict[int, list[Pair]] = defaultdict(list)
    for pair in report.scoring.pairs:
        pairs_of[pair.slot.session.key].append(pair)
    context = report_context(report, lambda session: f"#session-{session.key}" if session.key in pairs_of else "")
    context |= {
        "signatures": signatures,
        "audit_sha256": audit_sha256,
        "pairs_by_session": dict(pairs_of),
        "styles": _static("bpvalidate/site.css"),
        "scripts": [_static("plotly/plotly.min.js"), _static("bpvalidate/plots.js")],
    }
    return render_to_string("reports/standalone.html", context)


def _static(name: str) -> str:
    return Path(str(finders.find(name))).read_text(encoding="utf-8")
