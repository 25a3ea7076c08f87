"""A study as a study table that reads back to the same pairs."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from itertools import groupby

from studies.formats.tables.grid import as_spreadsheet_text
from studies.formats.tables.headers import COLUMNS, COVARIATE
from studies.formats.tables.layout import Layout
from studies.formats.tables.recording_columns import RecordingUse, channel_kinds_text
from studies.formats.tables.subject_columns import SUBJECT_FACTS
from studies.validation.protocol.guide import Entry, entries_of, letter_of
from studies.validation.protocol.records import (
    MeasurementRecord,
    Pressure,
    ReferenceRecord,
    SessionRecord,
    SubjectRecord,
)
from studies.validation.protocol.references import AWAITS_OBSERVER
from studies.validation.protocol.trial import FIELD, TrialRecord, Value, values_at

_Row = dict[str, object]


def csv_bytes(header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """With the byte-order mark that spreadsheets need to read UTF-8."""
    writer = csv.DictWriter(text := io.StringIO(), header)
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime):
        return value.isoformat(sep=" ")
    return as_spreadsheet_text(value) if isinstance(value, str) else value


def study_table_bytes(layout: Layout, notes: Mapping[tuple[int, int], str], note_for_all: str = "") -> bytes:
    """`notes` are keyed by session and position."""
    sessions_of: dict[str, list[SessionRecord]] = {}
    for session in layout.study.sessions:
        sessions_of.setdefault(session.subject, []).append(session)
    rows, by_place = [], layout.study.trial.values_by_place()
    for subject in layout.study.subjects:
        own = [row for session in sessions_of.get(subject.code, []) for row in _session_rows(layout, session, notes)]
        for row in own or [{}]:
            values = values_at(by_place, subject.code, str(row.get("session", "")), str(row.get("test", "")))
            rows.append({"subject": subject.code, **_subject(subject), **row, **_field_cells(values)})
    for row in rows if note_for_all else ():
        row["note"] = f"{note_for_all} {row.get('note') or ''}".strip()
    covariates = sorted({name for row in rows for name in row if name.startswith(COVARIATE)})
    return csv_bytes([*COLUMNS, *covariates, *(each.column for each in layout.study.trial.fields_of(""))], rows)


def log_bytes(trial: TrialRecord, log: str) -> bytes:
    """A study table too, with a row for each entry."""
    rows = (
        {"subject": each.subject, "session": each.session, **_field_cells(each.values)}
        for each in trial.entries_in(log)
    )
    return csv_bytes(["subject", "session", *(each.column for each in trial.fields_of(log))], rows)


def _field_cells(values: Mapping[str, Value]) -> _Row:
    return {FIELD + name: value for name, value in values.items()}


def _subject(subject: SubjectRecord) -> _Row:
    facts = {name: getattr(subject, name) for name in SUBJECT_FACTS}
    facts |= {"site": subject.site, "withdrawn": subject.participation.withdrawn}
    return facts | {"cuff": subject.cuff and subject.cuff.name, "subject_excluded": subject.excluded_reason}


def _session_rows(layout: Layout, session: SessionRecord, notes: Mapping[tuple[int, int], str]) -> Iterator[_Row]:
    for position, together in groupby(entries_of(session), lambda entry: entry.position):
        entries = list(together)
        parts = [_reference(each) if isinstance(each, ReferenceRecord) else _test(layout, each) for each in entries]
        # A numbered row with a reference and nothing of the test's would read as a reference alone.
        has_test = any(value for name, value in parts[-1].items() if name != "condition")
        if len(parts) == 2 and (has_test or entries[0].step is None):
            entries, parts = entries[:1], [parts[0] | parts[1]]
        for entry, part in zip(entries, parts, strict=True):
            yield {
                "session": session.label,
                **_place(layout, entry),
                **part,
                "note": notes.get((session.key, position)),
            }


def _place(layout: Layout, entry: Entry) -> _Row:
    place: _Row = {"time": entry.time, "role": entry.role.value, "test": entry.test}
    if not layout.study.protocol.alternates:
        return place | {"pair": entry.step}
    return place | {"step": None if entry.step is None else f"{letter_of(entry)}{entry.step}"}


def _pressure(source: str, pressure: Pressure | None) -> _Row:
    values = asdict(pressure) if pressure else {}
    return {f"{source}_{name}": value for name, value in values.items() if value is not None}


def _reference(reference: ReferenceRecord) -> _Row:
    row = {"ref_kind": reference.kind and reference.kind.value, "ref_excluded": reference.excluded_reason}
    row["ref_arm"] = reference.arm and reference.arm.value
    if reference.awaits_observer:
        return {**row, "ref_excluded": reference.excluded_reason or AWAITS_OBSERVER}
    observers = (_pressure(f"obs{seat}", each) for seat, each in enumerate(reference.observers, 1))
    return {
        **row,
        **_pressure("ref", reference.value),
        **{name: value for each in observers for name, value in each.items()},
    }


def _test(layout: Layout, measurement: MeasurementRecord) -> _Row:
    return {
        "condition": measurement.condition,
        "test_excluded": measurement.excluded_reason,
        **_pressure("device", layout.device_readings.get(measurement.key)),
        **_recordings(layout.recordings.get(measurement.key, ())),
        **{COVARIATE + name: float(value) for name, value in measurement.covariates.items()},
    }


def _recordings(uses: Sequence[RecordingUse]) -> _Row:
    columns = {
        "recording": [use.name.path for use in uses],
        "rate_hz": [str(_cell(use.name.rate_hz) or "") for use in uses],
        "signal": [use.name.signal or "" for use in uses],
        "channels": [channel_kinds_text(use.name.kinds) for use in uses],
        "window_s": [" to ".join(str(_cell(edge)) for edge in use.window_s or ()) for use in uses],
    }
    return {name: "|".join(values) for name, values in columns.items() if any(values)}
