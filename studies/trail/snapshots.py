"""A row's values as the audit trail records them. Replaying the trail must give these back."""

import hashlib
from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import Any

from django.db.models import Model, QuerySet

from studies import models
from studies.formats.tables.headers import COVARIATE
from studies.formats.tables.subject_columns import SUBJECT_FACTS
from studies.models.field import DEFINITION
from studies.models.study import IDENTITY
from studies.models.subject import PARTICIPATION
from studies.validation.protocol.trial import FIELD

Values = dict[str, Any]

_ENTRY = ("session", "position", "step", "role", "time", "excluded_reason", "test")
# Each audited model: the path to its study, and its fields. "cuff__name" is recorded as "cuff".
AUDITED: dict[type[Model], tuple[str, tuple[str, ...]]] = {
    models.Study: (
        "pk",
        (
            *("slug", "title", "protocol_name", "observer_tolerance_mmhg", "population_name", "reference_kind"),
            *("pairs_in_a_session", "visit_days", "device_name", "cuffless", "simulated", "locked_at"),
            *("calibrated", "calibration_days", "continuous_type", "change_interval_s", "planned"),
            *(*IDENTITY, "time_zone", "sphygmomanometer_months"),
        ),
    ),
    models.Membership: ("study", ("user__username", "role")),
    models.TableImport: ("study", ("name", "sha256")),
    models.Site: ("study", ("name", "time_zone")),
    models.StudyField: ("study", DEFINITION),
    models.FieldEntry: ("subject__study", ("subject", "session", "test", "log", "excluded_reason")),
    models.Cuff: ("study", ("name", "least_arm_cm", "most_arm_cm")),
    models.Subject: (
        "study",
        (
            "code",
            *(f"{each}__name" if each == "cuff" else each for each in SUBJECT_FACTS),
            "excluded_reason",
            *PARTICIPATION,
            "site",
        ),
    ),
    models.Session: (
        "subject__study",
        (
            "subject",
            "label",
            "started_at",
            "seated_at",
            "finished_at",
            "first_observer__username",
            "second_observer__username",
            *("planned_tests", "test_index", "test_started_at", "first_arm", "sleep"),
        ),
    ),
    models.Reference: ("session__subject__study", (*_ENTRY, "kind", "sbp", "dbp", "map", "missing_reason", "arm")),
    models.Measurement: ("session__subject__study", (*_ENTRY, "condition", "covariates")),
    models.Recording: (
        "study",
        ("name", "sha256", "given_rate_hz", "given_signal", "given_kinds", "review", "review_reason"),
    ),
    models.Device: ("study", ("name", "channel_kinds", "revoked_at")),
    models.Upload: (
        "study",
        (
            "subject_code",
            "session_label",
            "test_name",
            "step",
            "time",
            "sbp",
            "dbp",
            "map",
            "covariates",
            "recording",
            "measurement",
            "set_aside_reason",
        ),
    ),
    models.Method: ("study", ("kind", "title", "inputs_sha256", "outdated")),
    models.Query: ("subject__study", ("state", "value_name")),
    models.QueryMessage: ("query__subject__study", ("text",)),
    models.Signature: (
        "study",
        ("name", "signed_at", "meaning", "report_sha256", "html_sha256", "pdf_sha256", "voided_at", "void_reason"),
    ),
}


def target_of(model: type[Model], pk: int) -> str:
    return f"{model._meta.model_name}:{pk}"


def snapshot(row: Model) -> Values:
    return snapshots(type(row), pk=row.pk).get(row.pk, {})


def snapshots(model: type[Model], **lookup: Any) -> dict[int, Values]:
    rows: QuerySet[Any] = model._default_manager.filter(**lookup)
    fields = AUDITED[model][1]
    names = [field.partition("__")[0] for field in fields]
    values = {pk: dict(zip(names, rest, strict=True)) for pk, *rest in rows.values_list("pk", *fields)}
    if add_parts := _PARTS.get(model):
        add_parts(rows, values)
    return {pk: plain(each) for pk, each in values.items()}


def plain(values: Values) -> Values:
    """As JSON would give them back. Empty ones are left out, so that a new field changes no old row."""
    covariates = {COVARIATE + name: value for name, value in values.get("covariates", {}).items()}
    return {
        name: _as_text(value) if isinstance(value, date) else value
        for name, value in (values | covariates).items()
        if value not in (None, "", []) and name != "covariates"
    }


def _as_text(moment: date) -> str:
    return (moment.astimezone(UTC) if isinstance(moment, datetime) else moment).isoformat()


def recording_token(sha256: str, window_s: tuple[float | None, float | None] | None) -> str:
    return sha256 + (f" from {window_s[0]:g} to {window_s[1]:g} s" if window_s and window_s[1] else "")


def _add_observers(rows: QuerySet[Any], values: dict[int, Values]) -> None:
    readings = models.ObserverReading.objects.filter(reference__in=rows)
    fields = ("reference", "seat", "sbp", "dbp", "observer__username", "transcribed_by__username")
    for pk, seat, *rest in readings.values_list(*fields):
        names = (f"observer_{seat}{ending}" for ending in ("_sbp", "_dbp", "", "_transcribed_by"))
        values.get(pk, {}).update(zip(names, rest, strict=True))


def _add_test_data(rows: QuerySet[Any], values: dict[int, Values]) -> None:
    readings = models.Estimate.objects.filter(measurement__in=rows, method__kind=models.Method.Kind.DEVICE)
    for pk, *mmhg in readings.values_list("measurement", "sbp", "dbp", "map"):
        values.get(pk, {}).update(zip(("device_sbp", "device_dbp", "device_map"), mmhg, strict=True))
    spans = models.RecordingSpan.objects.filter(measurement__in=rows).order_by("pk")
    for pk, sha256, start_s, end_s in spans.values_list("measurement", "recording__sha256", "start_s", "end_s"):
        values.get(pk, {}).setdefault("recordings", []).append(recording_token(sha256, (start_s, end_s)))


def _add_field_values(rows: QuerySet[Any], values: dict[int, Values]) -> None:
    for pk, own in rows.values_list("pk", "values"):
        values.get(pk, {}).update((FIELD + name, value) for name, value in own.items())


def _add_estimates(rows: QuerySet[Any], values: dict[int, Values]) -> None:
    """A run's estimates are audited together, by their hash."""
    for method in rows.exclude(kind=models.Method.Kind.DEVICE):
        estimates = method.estimates.order_by("measurement").values_list("measurement", "sbp", "dbp", "held_back")
        values.get(method.pk, {})["estimates_sha256"] = hashlib.sha256(repr(list(estimates)).encode()).hexdigest()


_PARTS: dict[type[Model], Callable[[QuerySet[Any], dict[int, Values]], None]] = {
    models.Reference: _add_observers,
    models.Measurement: _add_test_data,
    models.FieldEntry: _add_field_values,
    models.Method: _add_estimates,
}
