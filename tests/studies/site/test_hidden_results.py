import io
import re
import zipfile

import pytest
from django.core.management import CommandError

from estimation.models import Run
from studies.actions.hidden_results import hide_results, open_results
from studies.actions.sessions import finish_session
from studies.actions.sign_off import lock_study, unlock_study
from studies.models import Study
from tests.helpers import assert_intact
from tests.site import signed_in
from tests.studies.site.test_sign_off import round_trip, sign
from tests.system.test_every_route import ROUTES, address, patterns, visit, world  # noqa: F401

REFUSED = {
    *("report", "report-pdf", "report-html", "report-xlsx", "report-json", "sign", "signed-report"),
    *("comparison", "run-importance", "run-training", "api-report", "api-pairs", "api-comparison"),
}
WAVEFORMS = {"recording-file", "recording-window"}  # their samples hold every number
# In `world` every error is 142.75/88.75 less 130.625/77.625.
RESULTS = re.compile(
    r"(?<![\d.])(?<!\d:)1[12]\.1|(?<!most_)mean_error|criteria (are )?(not )?met|badge not-met", re.IGNORECASE
)


@pytest.fixture
def hidden(bedside):
    bedside.walk([(120, 80)] * 5)
    finish_session(bedside.session, by=bedside.coordinator)
    bedside.client = signed_in(bedside.investigator)
    bedside.client.post("/studies/ward/sign-off/results/", {"do": "hide"})
    return bedside


def shows_results(ward):
    report = ward.client.get(ward.study.methods.get().get_absolute_url()).status_code == 200
    assert ('<td class="number">3/1</td>' in ward.client.get(ward.session.get_absolute_url()).text) == report
    return report


def test_no_route_shows_an_error_or_a_verdict_while_they_are_hidden(world):  # noqa: F811
    people, rows, _ = world
    rows["session"] = rows["reference"].session
    Run.objects.update(importance=[{"input": "pat", "sbp": 12.1, "dbp": 11.1}])
    client = signed_in(people["investigator"])
    of_a_study = {name: arguments for name, arguments in patterns() if "slug" in arguments}

    def survey(names):
        answers = {name: visit(client, address(name, of_a_study[name], rows)) for name in names}
        refused = {name for name, (_, response, _) in answers.items() if response.status_code == 403}
        texts = {name: body for name, (_, _, body) in answers.items() if not body.startswith(("PK", "%PDF"))}
        return refused, {name for name, text in texts.items() if RESULTS.search(text)}

    telling = {"study", "session", "api-report", "api-run", "api-runs"}
    assert survey(telling) == (set(), telling)
    hide_results(Study.objects.get(slug="ward"), by="a test")
    allowed = {name for name, (roles, _) in ROUTES.items() if "investigator" in roles and name in of_a_study}
    assert survey(allowed - WAVEFORMS) == (REFUSED, set())


def test_opening_results_early_takes_a_reason_and_is_audited(hidden):
    assert "hides its results" in hidden.client.get(hidden.study.methods.get().get_absolute_url()).text
    hidden.client.post("/studies/ward/sign-off/results/", {"do": "open"})
    assert not shows_results(hidden)
    page = hidden.client.post("/studies/ward/sign-off/results/", {"do": "open", "reason": "safety review"}, follow=True)
    assert shows_results(hidden)
    assert "investigator: open results early (safety review)" in page.text
    hide_results(hidden.study, by="a test")
    assert not shows_results(hidden)
    assert_intact(hidden.study)


def test_the_lock_shows_them_and_unlocking_hides_them_with_the_signed_copies(hidden):
    lock_study(hidden.study, by="a test")
    assert shows_results(hidden)
    assert "is signed" in sign(hidden).text
    unlock_study(hidden.study, reason="a late correction", by="a test")
    assert not shows_results(hidden)
    names = zipfile.ZipFile(io.BytesIO(hidden.client.post("/studies/ward/export/").getvalue())).namelist()
    assert {"study.csv", "RESULTS-HIDDEN.txt"} < set(names)
    assert [name for name in names if name.startswith(("reports/", "signed/"))] == []


@pytest.mark.parametrize("arguments", [("compare", "ward"), ("evaluate", "ward", "--estimator", "ridge")])
def test_commands_print_no_hidden_result(hidden, command, arguments):
    with pytest.raises(CommandError, match="hides its results"):
        command(*arguments)


def test_a_restored_copy_hides_them_too(hidden, command, tmp_path, member):
    copy = round_trip(command, tmp_path, hidden.study)
    assert signed_in(member(copy, "monitor")).get(copy.methods.get().get_absolute_url()).status_code == 403


def test_the_reports_that_came_with_a_restored_copy_are_hidden_with_its_results(hidden, command, tmp_path, member):
    open_results(hidden.study, reason="safety review", by="a test")
    copy = round_trip(command, tmp_path, hidden.study)
    hide_results(copy, by="a test")
    client, kept = signed_in(member(copy, "monitor")), copy.imports.get(name__startswith="reports/")
    assert client.get(f"/studies/copy/source-files/{kept.pk}/").status_code == 403
    exported = zipfile.ZipFile(io.BytesIO(client.post("/studies/copy/export/").getvalue()))
    assert [name for name in exported.namelist() if b"mean_error" in exported.read(name)] == []
