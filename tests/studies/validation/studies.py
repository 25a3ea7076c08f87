"""Tables and look-ups that the report's tests share."""

from benchmarks.report_study import cuffless_table
from studies.reports.of_table import report_of_table
from studies.reports.render.as_html import report_context
from studies.reports.render.as_json import report_values
from studies.validation.protocol.claims import Claims
from tests.helpers import table


def simulated(subjects=40, pairs_each=10, **device):
    return cuffless_table(subjects, subjects * pairs_each, **device).decode().splitlines()


def claimed(*lines, **claims):
    """The JSON values of a cuffless device's report."""
    return report_values(report_of_table(table(*lines), cuffless=True, claims=Claims(**claims)))


def finding(values, id):
    return next(each for each in values["findings"] if each["id"] == id)


def by_id(requirements):
    return {each["id"]: each for each in requirements}


def plotly_specs(report):
    blocks = (extras for _, blocks in report_context(report, lambda _: "")["sections"] for _, extras in blocks)
    return {id: spec for extras in blocks for id, spec in extras.get("specs", {}).items()}
