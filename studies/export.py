"""The whole study as a zip that imports again to the same report."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import PurePosixPath
from typing import IO, Any

from django.conf import settings as installation
from django.db.models import QuerySet

from studies import files
from studies.actions.audit import Actor, changing
from studies.actions.hidden_results import is_exported_report
from studies.actions.studies import SETTINGS
from studies.boards.entries import logs_among
from studies.events import ask, exporting
from studies.formats.archive import TABLE, write_archive
from studies.formats.tables.headers import COLUMNS, COVARIATE
from studies.formats.tables.layout import Layout
from studies.formats.tables.recording_columns import RecordingName, RecordingUse
from studies.formats.tables.table_writer import csv_bytes, log_bytes, study_table_bytes
from studies.formats.trial_record import trial_settings
from studies.loading import load_device_readings, load_fields, load_study
from studies.models import Method, ObserverReading, QueryMessage, RecordingSpan, Session, Study
from studies.models.monitoring import hides_results
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_json
from studies.reports.report import SIMULATED_NOTICE
from studies.trail.corrections import load_corrections
from studies.validation.protocol.plans import name_key
from studies.validation.protocol.records import Pressure
from studies.validation.protocol.trial import FieldRecord, TrialRecord
from studies.version import __version__

_AUDIT = ("number", "at", "actor", "action", "target", "description", "old", "new", "reason", "sha256")
_QUERIES = ("query", "query__subject__code", "at", "author__username", "state", "text", "query__value_name")
_SIGNATURES = ("id", "method__title", "name", "signed_at", "meaning", "report_sha256", "voided_at", "void_reason")
_UPLOADS = (
    *("id", "device__name", "received_at", "subject_code", "session_label", "step", "time", "sbp", "dbp"),
    *("covariates", "recording", "measurement", "unmatched_reason", "set_aside_reason", "map", "test_name"),
)


def export_study(study: Study, file: IO[bytes], *, by: Actor) -> None:
    # The rows are read while writers wait, so that they agree. Files never change, and are copied afterwards.
    with changing(study, by, even_if_locked=True) as trail:
        trail.note("export study", study, study.title)
        trail.save()
        study = Study.objects.get(pk=study.pk)
        recordings = {each: _path("recordings", each.pk, each.name) for each in study.recordings.order_by("pk")}
        layout = _layout(study, {each.pk: replace(each.as_name(), path=path) for each, path in recordings.items()})
        documents = {
            TABLE: study_table_bytes(layout, _notes(study, layout), SIMULATED_NOTICE * study.simulated),
            **dict(_record(study)),
            **_logs(layout.study.trial),
        }
        stored = {path: each.sha256 for each, path in recordings.items()} | _other_files(study)
        settings = {
            "software_version": __version__,
            **{
                name: getattr(study, name)
                for name in ("slug", "title", "simulated", "locked_at", "audit_sha256", *SETTINGS, "planned")
            },
            "cuffs": [cuff.name for cuff in layout.study.cuffs],
            "seated_at": [
                (each.subject, each.label, each.seated_at) for each in layout.study.sessions if each.seated_at
            ],
            "sleep": _of_sessions(study, "sleep"),
            "session_tests": _of_sessions(study, "planned_tests"),
            "corrections": [asdict(each) for each in load_corrections(study, layout.study)],
            "reviews": {path: (each.review, each.review_reason) for each, path in recordings.items() if each.review},
            **trial_settings(layout.study, study.time_zone, installation.TIME_ZONE),
        }
        for part in ask(exporting, study=study, recordings=recordings):
            settings |= part.settings
            documents |= part.documents
            stored |= part.stored

    def members() -> Iterator[tuple[str, bytes]]:
        yield from documents.items()
        yield from ((path, files.load(sha256)) for path, sha256 in stored.items())

    write_archive(file, settings, members())


def _of_sessions(study: Study, field: str) -> list[tuple[Any, ...]]:
    sessions = Session.objects.filter(subject__study=study, **{f"{field}__isnull": False}).order_by("pk")
    return list(sessions.values_list("subject__code", "label", field))


def _logs(trial: TrialRecord) -> dict[str, bytes]:
    logs = enumerate(logs_among(trial.fields), 1)
    return {_path("logs", number, f"{name_key(log)}.csv"): log_bytes(trial, log) for number, log in logs}


def data_dictionary(fields: Sequence[FieldRecord]) -> bytes:
    meanings = COLUMNS | {f"{COVARIATE}NAME": "A number that the device measured besides, such as a diameter."}
    meanings |= {each.column: f"{each.description}." for each in fields}
    return csv_bytes(("column", "meaning"), ({"column": name, "meaning": text} for name, text in meanings.items()))


def _path(folder: str, pk: int, name: str) -> str:
    """Safe on any system; the number keeps files of one name apart."""
    return f"{folder}/{pk}/" + (re.sub(r"[^\w.-]", "_", PurePosixPath(name).name)[-100:].strip(".") or "file")


def _layout(study: Study, names: dict[int, RecordingName]) -> Layout:
    uses: dict[int, tuple[RecordingUse, ...]] = defaultdict(tuple)
    for span in RecordingSpan.objects.filter(recording__study=study).order_by("pk"):
        uses[span.measurement_id] += (RecordingUse(names[span.recording_id], span.window_s),)
    readings = {key: each for key, each in load_device_readings(study).items() if isinstance(each, Pressure)}
    return Layout(load_study(study), readings, dict(uses))


def _notes(study: Study, layout: Layout) -> dict[tuple[int, int], str]:
    notes: dict[tuple[int, int], list[str]] = defaultdict(list)
    readings = ObserverReading.objects.filter(reference__session__subject__study=study).order_by("seat")
    for session, position, seat, observer, transcriber in readings.values_list(
        "reference__session", "reference__position", "seat", "observer__username", "transcribed_by__username"
    ):
        notes[session, position] += [f"observer {seat} is {observer}"] * bool(observer)
        notes[session, position] += [f"obs{seat} transcribed from paper by {transcriber}"] * bool(transcriber)
    for visit in layout.study.sessions:  # the columns take both observers or neither
        for lone in (each for each in visit.references if each.awaits_observer):
            notes[visit.key, lone.position].append(f"one observer entered {lone.observers[0]}")
    return {place: "; ".join(parts) for place, parts in notes.items() if parts}


def _record(study: Study) -> Iterator[tuple[str, bytes]]:
    def table(rows: QuerySet, fields: tuple[str, ...]) -> bytes:
        header = [field.replace("__", "_") for field in fields]
        return csv_bytes(
            header, (dict(zip(header, row, strict=True)) for row in rows.order_by("pk").values_list(*fields))
        )

    if study.simulated:
        yield "SIMULATED.txt", f"{SIMULATED_NOTICE}\n".encode()
    yield "data-dictionary.csv", data_dictionary(load_fields(study))
    yield "audit-trail.csv", table(study.audit_events.all(), _AUDIT)
    yield "queries.csv", table(QueryMessage.objects.filter(query__subject__study=study), _QUERIES)
    yield "signatures.csv", table(study.signatures.all(), _SIGNATURES)
    yield "uploads.csv", table(study.uploads.all(), _UPLOADS)
    for method in () if hides_results(study) else study.methods.exclude(kind=Method.Kind.BASELINE):
        yield _path("reports", method.pk, f"{method.name}.json"), report_json(report_of_method(method)).encode()


def _other_files(study: Study) -> dict[str, str]:
    paths = {_path("imported", each.pk, each.name): each.sha256 for each in study.imports.all()}
    for signature in study.signatures.all():
        name = "void-report" if signature.voided_at else "report"
        for extension, sha256 in signature.files.items():
            paths[_path("signed", signature.pk, f"{name}.{extension}")] = sha256
    if hides_results(study):
        return {path: sha256 for path, sha256 in paths.items() if not is_exported_report(path)}
    return paths
