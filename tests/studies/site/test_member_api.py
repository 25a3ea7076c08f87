import pytest
from django.test import Client

from estimation.jobs.work import finish
from estimation.models import Job
from studies.actions.accounts import add_member_token
from tests.helpers import study_with_recordings


@pytest.fixture
def api(member):
    token = add_member_token(member(study_with_recordings(), "investigator"), "script")
    client = Client(headers={"Authorization": f"Bearer {token}"})
    return lambda path, body=None: (client.post if body else client.get)(
        f"/api/v1/studies/trial/{path}", body, content_type="application/json"
    )


def test_lists_are_filtered_and_paged(api):
    assert [each["code"] for each in api("subjects/?age_min=31").json()["results"]] == ["S1", "S2"]
    page = api("pairs/?subject=S1&page_size=3").json()
    assert (page["count"], len(page["results"]), "page=2" in page["next"]) == (4, 3, True)
    assert [page["results"][1][name] for name in ("status", "ref_sbp", "sbp")] == ["scored", 124, 125]
    assert len(api("sessions/?subject=S0").json()["results"][0]["measurements"]) == 4
    assert list(api("estimates/?method=x").json()) == ["method"]


def test_a_run_from_start_to_report(api):
    assert list(api("runs/", {"estimator": "dmk-bh", "calibration": "none"}).json()) == ["calibration"]
    started = api("runs/", {"estimator": "dmk-bh"})
    assert (started.status_code, started.json()["state"]) == (202, "queued")
    finish(Job.objects.all())
    method = api(f"runs/{started.json()['id']}/").json()["report"]
    assert (
        api(f"reports/{method}/").json()["pairs"] == api(f"pairs/?method={method}&status=scored").json()["count"] == 6
    )
    assert api(f"estimates/?method={method}&subject=S0").json()["count"] == 4
    assert api("features/?subject=S2&usable=true").json()["count"] == 4


def test_the_schema_is_valid_and_has_no_warnings(db, command):
    assert "/api/v1/recordings/" in command("spectacular", "--validate", "--fail-on-warn")
