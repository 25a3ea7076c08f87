"""The report for a terminal."""

from collections.abc import Sequence
from itertools import zip_longest

from studies.reports import wording
from studies.reports.report import SIMULATED_NOTICE, STANDARD, Report
from studies.validation.requirement import Requirement


def report_text(report: Report) -> str:
    about = report.about
    pressures = [each.pressure.upper() for each in report.accuracies]
    sections = [
        [SIMULATED_NOTICE] * about.simulated,
        [
            f"{about.study}: {about.method}",
            f"{STANDARD}; {report.protocol.name} protocol",
            wording.flow(report),
        ],
        *([each.headline.upper(), *(f"  {line}" for line in each.details)] for each in wording.findings(report)),
        wording.cautions(report),
        _requirements("Accuracy criteria", report.criteria),
        [
            *_table(
                [
                    ["Statistics", *pressures],
                    *([title, *cells] for title, cells in wording.statistics(report)),
                ]
            ),
            wording.STATISTICS_NOTE,
        ],
        _baselines(report, pressures),
        _requirements("Study design", report.requirements),
        [line for line in (wording.observer_summary(report), *about.notes) if line],
        _exclusions(report),
    ]
    return "\n\n".join("\n".join(section) for section in sections if section)


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return [lines[0], "  ".join("-" * width for width in widths), *lines[1:]]


def _requirements(title: str, requirements: list[Requirement]) -> list[str]:
    rows = [
        [each.title + "*" * (not each.confirmed), each.state, each.observed, each.required] for each in requirements
    ]
    footnotes = [f"* {wording.UNCONFIRMED}"] * any(not each.confirmed for each in requirements)
    notes = [f"{each.title}. {each.note}" for each in requirements if each.note]
    return _table([[title, "Result", "Observed", "Required"], *rows]) + footnotes + notes


def _baselines(report: Report, pressures: list[str]) -> list[str]:
    rows = wording.comparison(report)
    if not rows:
        return []
    header = [
        "On the same pairs",
        *(f"{each} {name}" for each in pressures for name in ("mean", "SD", "MAE")),
    ]
    table = _table([header, *([title, *cells] for title, cells, why in rows if not why)])
    return table + [f"{title}: not available ({why})" for title, _, why in rows if why]


def _exclusions(report: Report) -> list[str]:
    lines = [
        f"  subject {each.session.subject}, session {each.session.label}, {', '.join(each.labels)}: {each.reason}"
        for each in wording.exclusion_groups(report)
    ]
    return ["Excluded", *lines] if lines else []
