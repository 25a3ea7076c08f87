"""A table's first rows as they were understood, for the import's preview."""

from dataclasses import dataclass
from heapq import nsmallest

from studies.formats.tables.reading_columns import Reading
from studies.formats.tables.study_table import StudyTable, TableSession
from studies.validation.protocol.records import Pressure, Role, SubjectRecord

_MOST_READINGS, _MOST_SUBJECTS = 10, 5


@dataclass(frozen=True, slots=True)
class Excerpt:
    title: str
    header: list[str]
    rows: list[list[str]]


def first_rows(table: StudyTable) -> list[Excerpt]:
    readings = [(session, reading) for session in table.sessions for reading in session.readings]
    first = nsmallest(_MOST_READINGS, readings, key=lambda each: each[1].row)
    excerpts = [
        _excerpt("readings", [_reading(*each) for each in first], len(readings)),
        _excerpt("subjects", [_subject(each) for each in table.subjects[:_MOST_SUBJECTS]], len(table.subjects)),
    ]
    return [each for each in excerpts if each.rows]


def _excerpt(noun: str, rows: list[dict[str, str]], total: int) -> Excerpt:
    header = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    title = f"The first {len(rows)} of {total:,} {noun}, as read" if len(rows) < total else f"The {noun}, as read"
    return Excerpt(title, header, [[row[name] for name in header] for row in rows])


def _reading(session: TableSession, reading: Reading) -> dict[str, str]:
    first, second = reading.observers or (None, None)
    return {
        "Row": str(reading.row),
        "Subject": session.subject,
        "Session": session.label,
        "Step": f"{reading.step.letter}{reading.step.number}" if reading.step else "",
        "Pair": _number(reading.pair),
        "Time": reading.time.isoformat(" ", "seconds") if reading.time else "",
        "Role": "" if reading.role is Role.TEST else reading.role.value,
        "Condition": reading.condition,
        "Observer 1": _pressure(first),
        "Observer 2": _pressure(second),
        "Reference": _pressure(reading.reference),
        "Device": _pressure(reading.device),
        "Recordings": ", ".join(use.name.path for use in reading.recordings),
        "Covariates": ", ".join(f"{name} {value:g}" for name, value in reading.covariates.items()),
        "Excluded": "; ".join(filter(None, (reading.reference_excluded, reading.test_excluded))),
    }


def _subject(subject: SubjectRecord) -> dict[str, str]:
    return {
        "Subject": subject.code,
        "Site": subject.site or "",
        "Sex": subject.sex or "",
        "Age": _number(subject.age),
        "Height, cm": _number(subject.height_cm),
        "Weight, kg": _number(subject.weight_kg),
        "Arm, cm": _number(subject.arm_cm),
        "Cuff": subject.cuff.name if subject.cuff else "",
        "Hypertension": {True: "yes", False: "no", None: ""}[subject.hypertension],
        "Skin tone": subject.skin_tone or "",
        "Withdrawn": str(subject.participation.withdrawn or ""),
        "Excluded": subject.excluded_reason,
    }


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:g}"


def _pressure(pressure: Pressure | None) -> str:
    if pressure is None:
        return ""
    text = f"{pressure.sbp:g}/{_number(pressure.dbp) or '–'}"
    return text if pressure.map is None else f"{text} ({pressure.map:g})"
