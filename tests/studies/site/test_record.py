import json

import pytest
from django.core.management import CommandError
from django.db import DatabaseError, connection, transaction

from studies.actions.corrections import exclude, restore, version_of
from studies.errors import InputError
from studies.models import AuditEvent, Estimate, Measurement, ObserverReading, Query, Reference, Study, Subject
from studies.reports.of_method import report_of_method
from studies.trail.verification import verify_study
from tests.helpers import STEP_HEADER, assert_intact, store, visit
from tests.site import signed_in

TABLE = AuditEvent._meta.db_table


@pytest.fixture
def study(db):
    return store(STEP_HEADER, *visit("A", [(120, 80)] * 4), *visit("B", [(130, 85)] * 4))


def sql(statement):
    with transaction.atomic(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute(statement)


def without_guards(statement):
    """As someone with the database's own password could."""
    if connection.vendor == "postgresql":
        sql(f"ALTER TABLE {TABLE} DISABLE TRIGGER USER")
    else:
        for name in ("update", "delete"):
            sql(f"DROP TRIGGER audit_refuses_{name}")
    sql(statement)


def pairs(study):
    return report_of_method(study.methods.get()).sbp.pairs


def test_a_correction_records_who_when_old_new_and_why(study, member):
    client, reference = signed_in(member(study, "coordinator")), Reference.objects.first()
    url = f"{reference.get_absolute_url()}correct/"
    data = {field.name: field.value() for field in client.get(url).context["form"]} | {"observer_2_sbp": "122"}
    assert "required" in client.post(url, data | {"reason": ""}).text
    client.post(url, data | {"reason": "misread the sheet"})
    event = study.audit_events.latest("number")
    assert (event.actor, event.reason) == ("coordinator", "misread the sheet")
    assert (json.loads(event.old), json.loads(event.new)) == ({"observer_2_sbp": 120}, {"observer_2_sbp": 122})
    overtaken = client.post(url, data | {"observer_2_sbp": "118", "reason": "a second opinion"}, follow=True)
    assert "has changed since" in overtaken.text and overtaken.context["form"]["observer_2_sbp"].value() == "122"
    assert_intact(study)


def test_a_correction_rolls_back_with_its_audit_event(study, member, monkeypatch):
    client, measurement = signed_in(member(study, "coordinator")), Measurement.objects.first()
    monkeypatch.setattr(AuditEvent.objects, "bulk_create", lambda *_, **__: 1 / 0)
    data = {"device_sbp": 150, "device_dbp": 80, "role": "test", "reason": "typo", "seen": version_of(measurement)}
    with pytest.raises(ZeroDivisionError):
        client.post(f"{measurement.get_absolute_url()}correct/", data)
    assert measurement.estimates.get().sbp == 120


@pytest.mark.parametrize(("model", "left"), [(Subject, 3), (Reference, 5), (Measurement, 5)])
def test_excluding_and_restoring_take_a_reason_and_delete_nothing(study, model, left):
    row = model.objects.order_by("pk").first()
    with pytest.raises(InputError, match="reason"):
        exclude(row, reason=" n/a ", by="a test")
    exclude(row, reason="arrhythmia", by="a test")
    assert pairs(study) == left
    assert "excluded: arrhythmia" in report_of_method(study.methods.get()).ledger.excluded[0].reason
    restore(row, reason="wrong subject", by="a test")
    assert pairs(study) == 6
    assert_intact(study)


@pytest.mark.parametrize("statement", [f"UPDATE {TABLE} SET reason = 'x'", f"DELETE FROM {TABLE}", "empty"])
def test_the_database_refuses_to_alter_audit_rows(study, statement):
    by_vendor = {"postgresql": f"TRUNCATE {TABLE}", "sqlite": f"INSERT OR REPLACE INTO {TABLE} SELECT * FROM {TABLE}"}
    with pytest.raises(DatabaseError, match="the audit trail cannot be changed"):
        sql(by_vendor[connection.vendor] if statement == "empty" else statement)


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        (f"UPDATE {TABLE} SET actor = 'someone' WHERE number = 3", "audit event 3 has been altered"),
        (f"DELETE FROM {TABLE} WHERE number = 3", "audit event 3 is missing"),
        (f"DELETE FROM {TABLE} WHERE number > 9", "the audit trail ends at event 9"),
    ],
)
def test_verify_exposes_a_tampered_trail(study, command, statement, finding):
    assert "trial: intact" in command("verify")
    without_guards(statement)
    with pytest.raises(CommandError, match=f"(?s)guards on the audit trail have been removed.*{finding}"):
        command("verify", "trial")


@pytest.mark.parametrize(
    ("tamper", "finding"),
    [
        (
            lambda: ObserverReading.objects.filter(seat=1).update(sbp=124),
            "has observer_1_sbp 124.0, but the audit trail has",
        ),
        (lambda: Estimate.objects.first().delete(), "has device_sbp None"),
        (lambda: Subject.objects.update(excluded_reason="outlier"), "has excluded_reason 'outlier'"),
        (lambda: Study.objects.update(observer_tolerance_mmhg=10), "has observer_tolerance_mmhg 10.0"),
        (lambda: Subject.objects.create(study=Study.objects.get(), code="C"), "is not in the audit trail"),
    ],
)
def test_verify_exposes_values_changed_behind_the_trail(study, tamper, finding):
    tamper()
    assert finding in verify_study(study)[0]


def test_a_hash_noted_earlier_must_still_be_there(study):
    assert not verify_study(study, expected_sha256=study.audit_events.get(number=2).sha256)
    assert verify_study(study, expected_sha256="0" * 64)


def test_a_query_is_opened_answered_and_closed_by_the_right_roles(study, member):
    monitor, coordinator = (signed_in(member(study, role)) for role in ("monitor", "coordinator"))
    monitor.post(f"{Reference.objects.first().get_absolute_url()}query/", {"text": "The sheet says <b>126</b>"})
    url = Query.objects.get().get_absolute_url()
    assert "&lt;b&gt;126" in coordinator.get(url).text
    assert monitor.post(url, {"do": "answered", "text": "It is fine"}).status_code == 403
    coordinator.post(url, {"do": "answered", "text": "That is a 0"})
    assert coordinator.post(url, {"do": "closed"}).status_code == 403
    monitor.post(url, {"do": "closed"})
    assert [message.state for message in Query.objects.get().messages.all()] == ["open", "answered", "closed"]
    assert_intact(study)
